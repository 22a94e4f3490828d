"""Proof that the cross-compiled core gives the workstation's answers, in time and in memory."""

from edgeecg.target.verify.budgets import Limits
from edgeecg.target.verify.core import verify, verify_library
from edgeecg.target.verify.excerpt import first_seconds

__all__ = ["Limits", "first_seconds", "verify", "verify_library"]

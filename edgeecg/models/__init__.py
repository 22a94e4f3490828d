"""Trained bundles: their format, the shipped ones, and which of them a profile runs."""

from edgeecg.models.bundle import Bundle, load_bundle, save_bundle
from edgeecg.models.profiles import (
    ModelChoice,
    Profile,
    ProfileChoice,
    StageChoice,
    choose_profile,
    select_models,
)

__all__ = [
    "Bundle",
    "ModelChoice",
    "Profile",
    "ProfileChoice",
    "StageChoice",
    "choose_profile",
    "load_bundle",
    "save_bundle",
    "select_models",
]

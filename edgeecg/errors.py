"""The errors that users see."""

from importlib import import_module
from types import ModuleType


class EdgeEcgError(ValueError):
    """Bad input or usage. The message is one line: what was found, and what to do."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EdgeEcgError(
            f"this needs {module}, which comes with the '{extra}' extra. "
            f'In the edgeecg folder, run: pip install ".[{extra}]"'
        ) from error

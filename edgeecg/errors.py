"""The errors and warnings that users see."""

from importlib import import_module
from types import ModuleType


class EdgeEcgError(ValueError):
    """Bad input or usage. The message is one line: what was found, and what to do."""


class WriteError(EdgeEcgError, OSError):
    """The system refused a write. The message names the file."""


class VersionError(EdgeEcgError):
    """An installed package is of a version that edgeecg does not allow."""


class UnitWarning(UserWarning):
    """A signal is far too large or too small for an ECG in millivolts."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        from edgeecg.requirements import install_command, requirements

        needed = requirements(extra)
        absent = isinstance(error, ModuleNotFoundError)
        cause = "" if absent else f" Importing it failed: {' '.join(str(error).split())}."
        advice = f"Run: {install_command(needed)}" if needed else "Install that package."
        raise EdgeEcgError(
            f"this needs {module}, which comes with the '{extra}' extra.{cause} {advice}"
        ) from error


def check_versions(*packages: str) -> None:
    """Refuse a version of these packages, or with none of any, that edgeecg does not allow."""
    from edgeecg.requirements import install_command, unmet  # not at start-up, which it would slow

    found = unmet(packages)
    if found:
        raise VersionError(
            f"edgeecg cannot be relied on with {' and '.join(found.values())}. "
            f"Run: {install_command(list(found))}"
        )

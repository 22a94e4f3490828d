"""The packages that edgeecg declares, whether those installed agree, and how to install them."""

import os
import re
import sys
from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_PROJECT = "edgeecg"
_PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def requirements(extra: str = "") -> list[str]:
    """Those of an extra, or of the base. Never edgeecg: on an index that is a stranger's name."""
    found = []
    for requirement in map(Requirement, _declared()):
        if not _belongs(requirement, extra):
            continue
        if requirement.name == _PROJECT:
            found += [each for inner in sorted(requirement.extras) for each in requirements(inner)]
        else:
            requirement.marker = None
            found.append(str(requirement))
    return found


def _belongs(requirement: Requirement, extra: str) -> bool:
    """Whether this system needs it for the base, or else beside the base for `extra`."""
    marker = requirement.marker
    in_base, in_extra = (not marker or marker.evaluate({"extra": name}) for name in ("", extra))
    return in_extra and in_base != bool(extra)


@cache
def _declared() -> list[str]:
    """As metadata has them. A checkout's own list comes first, since its metadata may be older."""
    import tomllib
    from importlib import metadata

    if _PYPROJECT.is_file():
        project = tomllib.loads(_PYPROJECT.read_text("utf-8")).get("project", {})
        if project.get("name") == _PROJECT:
            return project["dependencies"] + [
                f"{line}{' and' if ';' in line else ';'} extra == '{extra}'"
                for extra, lines in project["optional-dependencies"].items()
                for line in lines
            ]
    try:
        return metadata.requires(_PROJECT) or []
    except metadata.PackageNotFoundError:
        return []


def unmet(packages: Collection[str] = ()) -> dict[str, str]:
    """The base's broken requirements, each with the name and version that is installed."""
    found = {}
    for requirement in _base():
        name = canonicalize_name(requirement.name)
        version = None if packages and name not in packages else _installed(name)
        if version and not requirement.specifier.contains(version, prereleases=True):
            found[str(requirement)] = f"{name} {version}"
    return found


@cache
def _base() -> list[Requirement]:
    return list(map(Requirement, requirements()))


@cache
def _installed(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def install_command(needed: Sequence[str]) -> str:
    """A shell command that installs them for the running interpreter."""
    import shlex
    import shutil
    from importlib.util import find_spec

    def line(*words: str) -> str:
        if os.name == "nt":
            return " ".join(f'"{word}"' if re.search(r"[ <>&]", word) else word for word in words)
        return shlex.join(words)

    with_pip = line(sys.executable, "-m", "pip", "install", *needed)
    if find_spec("pip"):
        return with_pip
    if shutil.which("uv"):
        return line("uv", "pip", "install", "--python", sys.executable, *needed)
    return f"{line(sys.executable, '-m', 'ensurepip')} && {with_pip}"

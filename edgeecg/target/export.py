"""The library as one folder that CMake, Arduino, PlatformIO and Zephyr each accept."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from edgeecg import __version__
from edgeecg.errors import EdgeEcgError
from edgeecg.files import staged, write_atomically
from edgeecg.sources import FIRMWARE
from edgeecg.target.library import compiler_goal
from edgeecg.target.recipe import Recipe
from edgeecg.target.selftest import self_test_fields
from edgeecg.target.toolchain import is_source

MANIFEST = "edgeecg-export.json"
MANIFEST_VERSION = 1

_TEMPLATES = Path(__file__).resolve().parent / "templates" / "export"
_BIOMETRIC = "gallery.c"


def export_files(recipe: Recipe) -> dict[str, str]:
    files = {f"src/{path}": text for path, text in recipe.library().items()}
    files["src/core/crc32.h"] = (FIRMWARE / "crc32.h").read_text()
    templates = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    paths = {name.removesuffix(".j2"): name for name in templates.list_templates()}
    fields = {
        "version": __version__,
        "recipe": recipe,
        "goal": compiler_goal(recipe.profile, recipe.optimize),
        "credits": _credits(recipe),
        "sources": sorted(p for p in [*files, *paths] if p.startswith("src/") and is_source(p)),
        **self_test_fields(recipe),
    }
    return files | {
        path: templates.get_template(name).render(fields) for path, name in paths.items()
    }


def export_library(recipe: Recipe, folder: Path) -> list[str]:
    """Write the folder, or update an earlier export in it, and return the paths within it."""
    files = export_files(recipe)
    hashes = {path: _hash(files[path].encode()) for path in sorted(files)}
    manifest = {"format_version": MANIFEST_VERSION, "edgeecg": __version__, "files": hashes}
    files[MANIFEST] = json.dumps(manifest, indent=1) + "\n"
    if folder.exists():
        stale = _replaceable(folder, hashes) - files.keys()
        _write(folder, files, recipe)
        for path in stale:
            (folder / path).unlink(missing_ok=True)
    else:
        with staged(folder) as fresh:
            _write(fresh, files, recipe)
    return sorted(files)


def _credits(recipe: Recipe) -> list[str]:
    """The weights go wherever the folder goes, and their data's credit with them."""
    cards = (bundle.card for bundle in recipe.bundles.values())
    return sorted({str(credit) for card in cards for credit in card.get("credits") or ()})


def _write(folder: Path, files: Mapping[str, str], recipe: Recipe) -> None:
    for path, text in files.items():
        private = recipe.gallery is not None and path.endswith(_BIOMETRIC)
        write_atomically(folder / path, text, private=private)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _replaceable(folder: Path, hashes: Mapping[str, str]) -> set[str]:
    """The files of an earlier export. Refuses where writing would lose the user's own work."""
    if not folder.is_dir():
        raise EdgeEcgError(f"{folder} is a file, and an export is a folder. Choose another --out.")
    earlier = _earlier_hashes(folder)
    for path in sorted({*earlier, *hashes}):
        file = folder / path
        if file.exists() and _hash(file.read_bytes()) not in (earlier.get(path), hashes.get(path)):
            cause = "was edited since the last export" if path in earlier else "is in the way"
            raise EdgeEcgError(f"{file} {cause}. Move it elsewhere, or choose another --out.")
    return set(earlier)


def _earlier_hashes(folder: Path) -> dict[str, str]:
    if not (folder / MANIFEST).exists():
        return {}
    try:
        hashes = dict(json.loads((folder / MANIFEST).read_bytes())["files"])
        if all((folder / path).resolve().is_relative_to(folder.resolve()) for path in hashes):
            return hashes
    except (ValueError, KeyError, TypeError):
        pass
    raise EdgeEcgError(f"{folder / MANIFEST} is damaged. Choose another --out.")

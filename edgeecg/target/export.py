"""The library as one folder that CMake, Arduino, PlatformIO, Zephyr and ESP-IDF each accept."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from edgeecg import __version__
from edgeecg.atomic_write import exclusive, holds, staged, sweep, update_sources, write_draft
from edgeecg.errors import EdgeEcgError
from edgeecg.target.exported import MANIFEST, describe_recipe
from edgeecg.target.library import compiler_goal
from edgeecg.target.mixed_export import left_unfinished
from edgeecg.target.recipe import Recipe
from edgeecg.target.selftest import self_test_fields
from edgeecg.target.toolchain import is_source

MANIFEST_VERSION = 1
EXPORT_SYMBOL = "edgeecg_export_"  # begins the name by which firmware shows its export

_TEMPLATES = Path(__file__).resolve().parent / "templates" / "export"
_BIOMETRIC = "gallery.c"
_NAMING = Template((_TEMPLATES.parent / "export_name.c.j2").read_text(), keep_trailing_newline=True)
# A later export knows these by their text, so it must not change.
_UNFINISHED = "edgeecg export was interrupted, and this library is incomplete. Export it again."
_GUARDS = {
    "src/edgeecg.h": f'#error "{_UNFINISHED}"\n',
    "sources.cmake": f'message(FATAL_ERROR "{_UNFINISHED}")\n',
}


def export_files(recipe: Recipe) -> dict[str, str]:
    files = {f"src/{path}": text for path, text in recipe.library().items()}
    files["src/edgeecg_setup.c"] += _NAMING.render(name=EXPORT_SYMBOL + recipe.name)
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
    name = EXPORT_SYMBOL + recipe.name
    files[MANIFEST] = _manifest(name=name, recipe=describe_recipe(recipe, folder), files=hashes)
    private = [path for path in files if recipe.gallery is not None and path.endswith(_BIOMETRIC)]
    if folder.exists():
        with exclusive(folder):
            _update(folder, files, hashes, private)
        return sorted(files)
    with staged(folder) as fresh:
        for path, text in files.items():
            (fresh / path).parent.mkdir(parents=True, exist_ok=True)
            write_draft(fresh / path, text, private=path in private)
    return sorted(files)


def _credits(recipe: Recipe) -> list[str]:
    """The weights go wherever the folder goes, and their data's credit with them."""
    cards = (bundle.card for bundle in recipe.bundles.values())
    return sorted({str(credit) for card in cards for credit in card.get("credits") or ()})


def _manifest(**entries: object) -> str:
    manifest = {"format_version": MANIFEST_VERSION, "edgeecg": __version__, **entries}
    return json.dumps(manifest, indent=1) + "\n"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _update(
    folder: Path, files: Mapping[str, str], hashes: Mapping[str, str], private: list[str]
) -> None:
    if not folder.is_dir():
        raise EdgeEcgError(f"{folder} is a file, and an export is a folder. Choose another --out.")
    earlier = _read_manifest(folder, hashes)
    present = _replaceable(folder, earlier, hashes)
    _sweep(folder, {*earlier, *present, *files, f"src/edgeecg_{_BIOMETRIC}"})
    # While files change, the manifest owns both forms of each, so a later export can take over.
    guards = {**_GUARDS, MANIFEST: _manifest(files=present, pending=hashes)}
    update_sources(folder, files, guards, stale=sorted(present.keys() - files), private=private)
    _prune(folder, earlier.keys() - files)


def _replaceable(
    folder: Path, earlier: Mapping[str, list[str]], hashes: Mapping[str, str]
) -> dict[str, str]:
    """The exported files that are there, with their hashes. Refuses to lose the user's work."""
    guarded = [path for path, text in _GUARDS.items() if holds(folder / path, text)]
    unfinished = left_unfinished(folder / MANIFEST, earlier, guarded)
    present = {}
    for path in sorted({*earlier, *hashes, *unfinished}):
        file = folder / path
        if not file.exists():
            continue
        present[path] = _hash(file.read_bytes()) if file.is_file() else ""
        known = (*earlier.get(path, ()), hashes.get(path))
        if present[path] not in known and path not in (*guarded, *unfinished):
            cause = "was edited since the last export" if path in earlier else "is in the way"
            raise EdgeEcgError(f"{file} {cause}. Move it elsewhere, or choose another --out.")
    return present


def _read_manifest(folder: Path, written: Iterable[str]) -> dict[str, list[str]]:
    """The hashes that each file of the earlier export may have."""
    if not (folder / MANIFEST).exists():
        return {}
    # The user may have linked a part of the export elsewhere, but a manifest may not lead there.
    homes = {(folder / parent).resolve() for path in written for parent in Path(path).parents}
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        hashes: dict[str, list[str]] = {}
        for path, digest in (*manifest["files"].items(), *manifest.get("pending", {}).items()):
            hashes.setdefault(path, []).append(digest)
        places = [(folder / path).parent.resolve() for path in hashes]
        if all(homes & {place, *place.parents} for place in places):
            return hashes
    raise EdgeEcgError(f"{folder / MANIFEST} is damaged. Choose another --out.")


def _sweep(folder: Path, paths: set[str]) -> None:
    """A killed first export leaves its draft beside the folder, and a later one within it."""
    real = folder.resolve()
    sweep(real.parent, [real.name])
    names = {Path(path).name for path in paths}
    for parent in {parent for path in paths for parent in Path(path).parents}:
        sweep(folder / parent, names)


def _prune(folder: Path, stale: Iterable[str]) -> None:
    """Remove the folders that a killed export emptied, or made and never filled."""
    parents = {parent for path in stale for parent in Path(path).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()

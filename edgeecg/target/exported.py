"""What an exported folder was made of, as its manifest records it."""

import json
import os
from collections.abc import Container
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from edgeecg import __version__
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle, ModelChoice, choose_profile, load_bundle
from edgeecg.models.bundle import CARD, SHIPPED
from edgeecg.models.own import BEAT_SLOT
from edgeecg.models.profiles import SLOT_OF_KIND, load_bundles
from edgeecg.progress import note
from edgeecg.target.recipe import Recipe
from edgeecg.thresholds import Thresholds

MANIFEST = "edgeecg-export.json"


@dataclass(frozen=True)
class Exported:
    folder: Path
    name: str
    recipe: Recipe

    def sources(self) -> dict[str, bytes]:
        """As they now are."""
        root = self.folder / "src"
        paths = sorted(path for path in root.rglob("*.[chS]") if not path.name.startswith("."))
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def describe_recipe(recipe: Recipe, folder: Path) -> dict[str, Any]:
    """Paths lead from `folder`, so that it can move along with the models."""

    def place(path: Path) -> str:
        if path.parent == SHIPPED:
            return path.name
        return "./" + Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()

    return {
        "fs": recipe.fs,
        "gain": recipe.gain,
        "stages": recipe.chosen.stages,
        "optimize": recipe.optimize,
        "every_beat": recipe.every_beat,
        "thresholds": asdict(recipe.thresholds),
        "models": {slot: place(bundle.path) for slot, bundle in recipe.bundles.items()},
        "model_hashes": recipe.model_hashes,
        "gallery": recipe.gallery and place(recipe.gallery),
        "gallery_hash": recipe.gallery_hash,
    }


def open_export(folder: Path, model: ModelChoice = None, gallery: Path | None = None) -> Exported:
    """`model` and `gallery` stand in for those that are no longer where they were."""
    if not (folder / MANIFEST).is_file():
        raise EdgeEcgError(f"{folder} has no {MANIFEST}. Give the folder that export wrote.")
    bundles = load_bundles(model)
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        made = manifest["recipe"]
        given = [(_slot_of(bundle, made["models"]), bundle) for bundle in bundles]
        recipe = _recipe(made, folder, given, gallery)
        hashes = {**made["model_hashes"], "gallery": made["gallery_hash"]}
        exported = Exported(folder, str(manifest["name"]), recipe)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise EdgeEcgError(
            f"{folder / MANIFEST} does not say what the library was made of: it is damaged, "
            "unfinished or from an earlier release. Export it again."
        ) from error
    found: dict[str, str | None] = {slot: bundle.path.name for slot, bundle in given}
    found |= {**recipe.model_hashes, "gallery": recipe.gallery_hash}
    for name in sorted({*hashes, *found}):
        if hashes.get(name) != found.get(name):
            what, option = (
                ("gallery", "--gallery") if name == "gallery" else (f"{name} model", "--model")
            )
            raise EdgeEcgError(
                f"the {what} of {folder} is {hashes.get(name) or 'absent'}, and the host's is "
                f"{found.get(name) or 'absent'}. Give the {option} that it was exported with, or "
                "export it again."
            )
    if manifest.get("edgeecg") != __version__:
        note(f"warning: {folder} is from edgeecg {manifest.get('edgeecg')}, so it may differ.")
    return exported


def _slot_of(bundle: Bundle, slots: Container[str]) -> str:
    if bundle.own and bundle.own.window.per_beat and BEAT_SLOT in slots:
        return BEAT_SLOT
    return SLOT_OF_KIND.get(bundle.kind, bundle.kind)


def _recipe(
    made: dict[str, Any], folder: Path, given: list[tuple[str, Bundle]], gallery: Path | None
) -> Recipe:
    profile = choose_profile(None, made["stages"])
    bundles = [bundle for slot, bundle in given if slot in made["models"]]
    for slot, place in made["models"].items():
        path = folder / place if place.startswith(".") else SHIPPED / place
        if slot not in dict(given) and (path / CARD).is_file():
            bundles.append(load_bundle(path))
    if gallery is None and made["gallery"] and (folder / made["gallery"]).is_file():
        gallery = folder / made["gallery"]
    fs, gain, every_beat = float(made["fs"]), float(made["gain"]), bool(made["every_beat"])
    thresholds = Thresholds(**made.get("thresholds", {}))
    return Recipe(fs, gain, profile, bundles, made["optimize"], gallery, every_beat, thresholds)

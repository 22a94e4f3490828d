"""What each kind of bundle is made from, and the hashes of that which its card records."""

import glob
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import BlankModel, Pipeline
from edgeecg.io import physionet
from edgeecg.models import Bundle, load_bundle
from edgeecg.models.bundle import SHIPPED
from edgeecg.models.profiles import SLOT_OF_KIND
from edgeecg.stage_table import NETWORKS
from edgeecg.target.selftest_tour import OTHER_RATE_HZ, RATE_HZ, tour_counts
from edgeecg.train.building.code_hash import code_hash
from edgeecg.train.card import database_name


class Trainer(NamedTuple):
    module: str
    function: str
    behind: tuple[str, ...] = ()  # the slots whose shipped networks run while its inputs are cut


_BEATS = ("confirm", "classify", "delineate")
# The slow ones that others wait for come first.
TRAINERS = {
    "qrs-confirm": Trainer("edgeecg.train.confirm.training", "train_confirm"),
    "beat-cnn": Trainer("edgeecg.train.beat_cnn.training", "train_beat_cnn", ("confirm",)),
    "wave-net": Trainer("edgeecg.train.wave_net.training", "train_wave_net", ("confirm",)),
    "ventricular": Trainer("edgeecg.train.rhythm.ventricular", "train_ventricular", _BEATS),
    "af": Trainer("edgeecg.train.rhythm.af", "train_af", _BEATS),
    "verdict": Trainer("edgeecg.train.rhythm.verdict", "train_verdict", _BEATS),
    "af-alone": Trainer("edgeecg.train.rhythm.af", "train_af", ("confirm",)),
    "id-embedding": Trainer("edgeecg.train.id_embedding.training", "train_embedding", ("confirm",)),
    "pvc-mlp": Trainer("edgeecg.train.pvc_mlp", "train_pvc_mlp", ("confirm",)),
    "qrs-cnn": Trainer("edgeecg.papers.hurr.training", "train"),
}
# The rest of the package is the product, which the tour through the core speaks for.
RECIPE_PACKAGES = ("edgeecg.train", "edgeecg.papers", "edgeecg.evaluate", "edgeecg.io.synthetic")


def trainer_of(bundle: Bundle) -> str:
    return "af-alone" if bundle.card.get("alone") else bundle.kind


def upstream(trainer: str) -> dict[str, Bundle]:
    """The shipped bundle of each slot that `trainer` works behind."""
    return {slot: load_bundle(SHIPPED / NETWORKS[slot].kind) for slot in TRAINERS[trainer].behind}


def product_hashes(trainer: str, network: Int8Model) -> dict[str, Any]:
    """Of all that makes a bundle, except for its data."""
    module, function, _ = TRAINERS[trainer]
    return {
        "behind": {bundle.kind: bundle.sha256 for bundle in upstream(trainer).values()},
        "recipe": code_hash(module, function, RECIPE_PACKAGES),
        "core": _core_hash(trainer, network),
    }


def _core_hash(trainer: str, network: Int8Model) -> str | None:
    """Of the inputs that the core cuts for the network, on the self-test's tour of the rhythms."""
    slot = SLOT_OF_KIND.get(trainer.removesuffix("-alone"))
    if slot is None:
        return None
    inputs, outputs = network.graph.inputs, network.graph.outputs
    blank = BlankModel(len(inputs), *(sum(t.size for t in ports) for ports in (inputs, outputs)))
    digest = hashlib.sha256()
    # The confirming network alone is trained on what its own answers lead to.
    for model in (blank, network) if slot == "confirm" else (blank,):
        for fs in (RATE_HZ, OTHER_RATE_HZ):
            pipeline = Pipeline(fs, {**upstream(trainer), slot: model}, [f"{slot}_input"])
            pipeline.push(tour_counts())
            digest.update(pipeline.tap(f"{slot}_input").tobytes())
    return digest.hexdigest()


def data_hashes(folders: Iterable[str | Path]) -> dict[str, str]:
    """By the folders' names. Two of one name share a hash."""
    digests: dict[str, Any] = {}
    for folder in folders:
        digest = digests.setdefault(database_name(folder), hashlib.sha256())
        if physionet.is_address(folder):  # a published version never changes
            digest.update(str(folder).encode())
        for name, path in _files(Path(folder)).items():
            digest.update(os.fsencode(name))
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return {name: digest.hexdigest() for name, digest in digests.items()}


def _files(given: Path) -> dict[str, Path]:
    """Those of a folder, or else one recording's and its labels', by their names within it."""
    if given.is_dir():
        home, walk = given, os.walk(given, followlinks=True)
        paths = [Path(parent, name) for parent, _, names in walk for name in names]
    else:
        home = given.parent
        paths = list(home.glob(f"{glob.escape(given.name.partition('.')[0])}*"))
    shown = (path for path in sorted(paths) if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(home).as_posix(): path for path in shown}


def why_stale(bundle: Bundle, data: Path | None = None) -> list[str]:
    """What has changed since it was trained. Its databases are checked if `data` holds them."""
    recorded = bundle.card.get("build")
    if not recorded:
        return ["its card does not say what it was made from"]
    present = product_hashes(trainer_of(bundle), Int8Model(bundle.tflite))
    present["data"] = data_hashes(data / name for name in recorded["data"]) if data else {}
    changed = [
        name
        for group in ("data", "behind")
        for name, digest in present[group].items()
        if digest != recorded[group].get(name)
    ]
    subjects = {"recipe": "the trainer's code", "core": "what the core cuts for it"}
    changed += [words for key, words in subjects.items() if present[key] != recorded[key]]
    return [f"{subject} has changed" for subject in changed]

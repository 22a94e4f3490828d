"""A bundle is a folder: `card.json`, and the model files whose hashes the card lists."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from edgeecg.atomic_write import check_folder, staged
from edgeecg.errors import EdgeEcgError
from edgeecg.late_imports import import_late
from edgeecg.models import own as own_network
from edgeecg.models.layouts import EXPECTED, check_against_stage

FORMAT_VERSION = 1
CARD = "card.json"
INT8_MODEL = "model.tflite"
FLOAT_MODEL = "model.keras"
SHIPPED = Path(__file__).resolve().parent

_fitting: set[tuple[str, str]] = set()  # the kinds and hashes that have passed their check


@dataclass(frozen=True, eq=False)
class Bundle:
    path: Path
    card: dict[str, Any]

    @property
    def kind(self) -> str:
        return str(self.card["kind"])

    @property
    def tflite(self) -> Path:
        return self.file(INT8_MODEL)

    @property
    def sha256(self) -> str:
        """Identifies the int8 model."""
        return str(self.card["files"][self.tflite.name])

    @cached_property
    def own(self) -> own_network.Own | None:
        """The window and the labels of a user's own network. None for any other kind."""
        if self.kind != own_network.KIND:
            return None
        graph = import_late("graph of a network")(self.tflite)
        with _misfit(self):
            return own_network.read_own(self.card, graph)

    @property
    def fingerprint(self) -> str:
        """Identifies all that decides the answers: the model, and how a user's own is run."""
        if not self.own:
            return self.sha256
        return hashlib.sha256((self.sha256 + self.own.description).encode()).hexdigest()

    def file(self, name: str) -> Path:
        if name not in self.card["files"]:
            raise EdgeEcgError(f"bundle {self.path} has no {name}. Train it again.")
        return self.path / name


def shipped_names() -> list[str]:
    return sorted(card.parent.name for card in SHIPPED.glob(f"*/{CARD}"))


def load_bundle(name: str | Path | Bundle) -> Bundle:
    """Open a bundle folder, or else the shipped bundle of that name.

    Its files are checked against its card, and its network against the stage that runs it.
    """
    bundle = name if isinstance(name, Bundle) else _open(name)
    # Reading a graph takes longer than analysing a short recording. Tests check the shipped ones.
    unchecked = not bundle.own and bundle.kind in EXPECTED and bundle.path.parent != SHIPPED
    if unchecked and (bundle.kind, bundle.sha256) not in _fitting:
        graph = import_late("graph of a network")(bundle.tflite)
        with _misfit(bundle):
            check_against_stage(bundle.kind, graph)
        _fitting.add((bundle.kind, bundle.sha256))
    return bundle


@contextmanager
def _misfit(bundle: Bundle) -> Iterator[None]:
    try:
        yield
    except EdgeEcgError as error:
        raise EdgeEcgError(f"bundle {bundle.path} does not fit its stage: {error}") from error


def _open(name: str | Path) -> Bundle:
    path = Path(name)
    if not (path / CARD).is_file() and str(name) in shipped_names():
        path = SHIPPED / path
    if path.is_file() and path.suffix in (".tflite", ".keras", ".h5"):
        raise EdgeEcgError(
            f"{path} is a network, and has no {CARD} to say how it is run. Give its bundle's "
            "folder, or make one with `edgeecg import`."
        )
    if not (path / CARD).is_file():
        found = f"has no {CARD}" if path.exists() else "does not exist"
        raise EdgeEcgError(
            f"bundle {path} {found}. Give a folder written by `edgeecg train` or `edgeecg import`, "
            f"or one of: {', '.join(shipped_names())}."
        )
    card = _read_card(path)
    for file, digest in card["files"].items():
        if Path(file).name != file or not (path / file).is_file():
            raise _damaged(path, f"{file} is missing")
        if hashlib.sha256((path / file).read_bytes()).hexdigest() != digest:
            raise _damaged(path, f"{file} does not match the hash in its card")
    return Bundle(path, card)


def _read_card(path: Path) -> dict[str, Any]:
    try:
        card = json.loads((path / CARD).read_bytes())
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"{CARD} is not JSON") from error
    for key, kind in (("format_version", int), ("kind", str), ("files", dict)):
        if not isinstance(card, dict) or not isinstance(card.get(key), kind):
            raise _damaged(path, f"{CARD} has no valid '{key}'")
        if card["format_version"] > FORMAT_VERSION:
            raise EdgeEcgError(
                f"bundle {path} has format {card['format_version']}, and this edgeecg reads up "
                f"to {FORMAT_VERSION}. Upgrade edgeecg."
            )
    return dict(card)


def _damaged(path: Path, cause: str) -> EdgeEcgError:
    return EdgeEcgError(f"bundle {path} is damaged: {cause}. Copy or train it again.")


def check_destination(path: Path) -> None:
    """Refuse a place where saving would lose anything but an older bundle. Call before training."""
    check_folder(path.resolve().parent)
    if not path.exists():
        return
    if not path.is_dir():
        raise EdgeEcgError(f"{path} is a file, and a bundle is a folder. Choose another --out.")
    owned = {CARD, *_read_card(path)["files"]} if (path / CARD).is_file() else set()
    others = sorted(entry.name for entry in path.iterdir() if entry.name not in owned)
    if others:
        raise EdgeEcgError(
            f"{path} holds {others[0]}, which is no part of a bundle. Choose another --out."
        )


def save_bundle(
    path: Path, kind: str, files: Mapping[str, bytes], facts: Mapping[str, Any]
) -> Bundle:
    """Write `files` and a card that holds `facts`, all or nothing."""
    check_destination(path)
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    card = {"format_version": FORMAT_VERSION, "kind": kind, **facts, "files": hashes}
    with staged(path) as fresh:
        fresh.mkdir()
        for name, content in files.items():
            (fresh / name).write_bytes(content)
        (fresh / CARD).write_text(json.dumps(card, indent=1) + "\n")
    return _open(path)

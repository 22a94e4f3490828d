"""A folder of people: a subfolder of recordings for each, or else one recording for each."""

import re
from collections.abc import Sequence
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.io.database import expand_names, list_records, may_be_recording

SUFFIXES = (".csv", ".tsv", ".txt", ".edf", ".bdf", ".npy", ".mat")


def list_people(folder: str | Path, names: Sequence[str] | None = None) -> dict[str, list[Path]]:
    """The recordings of the named people, or of all. `rec_2` comes before `rec_10`."""
    root = Path(folder)
    people: dict[str, list[Path]] = {}
    for path in sorted(_recordings(root), key=_natural_order):
        parts = path.relative_to(root).parts if path.is_relative_to(root) else (path.name,)
        single = path.stem if path.suffix.lower() in SUFFIXES else path.name
        people.setdefault(parts[0] if len(parts) > 1 else single, []).append(path)
    if not names:
        return people
    wanted = expand_names(names)
    for name in wanted:
        if name not in people:
            raise EdgeEcgError(f"{folder} has no record or subfolder {name}. Check --records.")
    return {name: people[name] for name in wanted}


def _recordings(folder: Path) -> list[Path]:
    if not folder.is_dir() or any(folder.rglob("*.hea")):
        return list_records(folder)
    files = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in SUFFIXES and may_be_recording(path)
    ]
    if not files:
        raise EdgeEcgError(
            f"{folder} holds no recordings. Give a folder with a subfolder for each person."
        )
    return files


def _natural_order(path: Path) -> list[str | int]:
    pieces = re.split(r"(\d+)", path.as_posix())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

"""The recordings that windows are cut from, and what their annotations say of each window."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS
from edgeecg.core.pipeline import as_signal
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.answers import rhythms_of
from edgeecg.io import physionet
from edgeecg.io.beat_labels import find_labels
from edgeecg.io.database import expand_names, list_labelled, may_be_recording
from edgeecg.io.record_labels import read_verdicts
from edgeecg.io.recording import Recording, Source, open_recording
from edgeecg.io.results import result_names
from edgeecg.models.window import Window
from edgeecg.train.data.labelled_beats import UNKNOWN, Detections

Data = str | PathLike[str] | Recording | Sequence[str | PathLike[str] | Recording]


@dataclass(frozen=True)
class Reading:
    """What `read` is told of every file."""

    fs: float | None = None
    lead: str | int | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Record:
    name: str
    given: Path | Recording
    reading: Reading = Reading()
    verdict: str | None = None  # from its folder's table

    def open(self) -> Source:
        given, reading = self.given, self.reading
        if isinstance(given, Recording):
            signal = as_signal(given.signal)
            facts = len(signal), given.fs, self.name, given.lead, given.calibrated
            return Source(lambda: iter([signal]), *facts)
        try:
            source = open_recording(given, reading.fs, reading.lead, reading.unit, quiet=True)
        except EdgeEcgError as error:
            # Here --fs is the network's rate.
            raise EdgeEcgError(str(error).replace(" --fs", " --data-fs")) from error
        source.warn_of_unit()
        return source

    def labels(
        self, samples: NDArray[np.int64], source: Source, window: Window
    ) -> tuple[NDArray[np.str_], NDArray[np.bool_]]:
        """Of the windows at `samples`, and which of them the annotations speak for."""
        every_one, fs = np.ones(len(samples), bool), source.fs
        if (
            isinstance(self.given, Path)
            and (window.per_beat or not self.verdict)
            and (reference := find_labels(self.given, source))
        ):
            if not window.per_beat:
                return rhythms_of(reference, samples, window.seconds * fs), every_one
            if len(reference.samples):
                truth = Detections(reference, fs, samples, every_one, np.empty(0)).truth()
                return np.array(LABELS)[truth], truth != UNKNOWN
        return np.full(len(samples), self.verdict or ""), every_one


def find_records(
    data: Data, names: str | Sequence[str] | None = None, reading: Reading | None = None
) -> list[Record]:
    """Each of `names` must be in at least one of the folders."""
    given = [data] if isinstance(data, str | PathLike | Recording) else list(data)
    wanted = expand_names(names) if names else None
    found: list[tuple[Path | Recording, str | None]] = []
    for item in given:
        if isinstance(item, Recording):
            found.append((item, None))
        else:
            verdicts = read_verdicts(Path(item) if Path(item).is_dir() else Path(item).parent)
            paths = _recordings_in(item, wanted if len(given) == 1 else None)
            found += [(path, verdicts.get(_name_of(path))) for path in paths]
    if wanted:
        found = [(item, verdict) for item, verdict in found if _is_among(item, wanted)]
        for name in wanted:
            if not any(_is_among(item, [name]) for item, _ in found):
                raise EdgeEcgError(f"the data has no record {name}. Check --records.")
    if not found:
        raise EdgeEcgError("there are no recordings to cut windows from. Give a folder of them.")
    shown = result_names(
        [item.name if isinstance(item, Recording) else str(item) for item, _ in found]
    )
    return [
        Record(name, item, reading or Reading(), verdict)
        for name, (item, verdict) in zip(shown, found, strict=True)
    ]


def _recordings_in(item: str | PathLike[str], wanted: Sequence[str] | None) -> list[Path]:
    path = Path(item)
    if physionet.is_address(str(item)) and not physionet.names_database(str(item)):
        return [physionet.fetch_record(str(item))]
    if physionet.is_address(str(item)) or (path.is_dir() and any(path.rglob("*.hea"))):
        return list_labelled(str(item), wanted)
    if not path.is_dir():
        return [path.with_suffix("") if path.suffix == ".hea" else path]
    return list(filter(may_be_recording, sorted(path.iterdir())))


def _name_of(item: Path | Recording) -> str:
    return item.name if isinstance(item, Recording) else result_names([str(item)])[0]


def _is_among(item: Path | Recording, names: Sequence[str]) -> bool:
    """A name may include the record's subfolder."""
    return _name_of(item) in (Path(name).name for name in names)

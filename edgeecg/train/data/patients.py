"""Annotated records for the beat classifiers: choosing, splitting and reading them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io import Source, locate, read
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.database import Reference, expand_names, is_wfdb, list_labelled
from edgeecg.io.formats.wfdb_record import read_header
from edgeecg.io.leads import is_other_signal
from edgeecg.progress import note, track
from edgeecg.train.card import database_name
from edgeecg.train.data.splits import held_out_of

HOLD_OUT_EVERY = 4
NONE = "none"


@dataclass(frozen=True)
class Selection:
    """Which records a training reads, and which of those it only scores."""

    data: Sequence[str | Path]
    records: Sequence[str] = ()
    exclude: Sequence[str] = ()
    hold_out: Sequence[str] = ()
    lead: str | None = None
    fs: float | None = None  # for files that state none
    unit: str | None = None

    def options(self) -> dict[str, Any]:
        """As on the command line."""
        lists = {"--records": self.records, "--exclude": self.exclude, "--hold-out": self.hold_out}
        reading = {"--lead": self.lead, "--fs": self.fs, "--unit": self.unit}
        return {**{flag: list(names) for flag, names in lists.items()}, **reading}

    def read(self, records: Sequence[Path], every_lead: bool = False) -> list["Patient"]:
        return read_patients(records, self.lead, every_lead, self.fs, self.unit)


@dataclass(frozen=True, eq=False)
class Patient:
    name: str  # such as mitdb/101
    leads: np.ndarray  # mV, one in each column; the first is the one that `analyze` would take
    fs: float
    reference: Reference


def choose_records(selection: Selection) -> list[Path]:
    """Names apply to the folders that hold any of them. Other folders are taken whole."""
    folders = [list_labelled(folder) for folder in selection.data]
    everything = [record for records in folders for record in records]
    wanted = _named(everything, selection.records, "--records")
    excluded = _named(everything, selection.exclude, "--exclude")
    chosen: dict[Path, Path] = {}
    for folder, records in zip(selection.data, folders, strict=True):
        named = [record for record in records if record in wanted]
        if wanted and not named:
            note(f"--records names no record of {folder}, so all of them are used")
        chosen |= {r.resolve(): r for r in named or records if r not in excluded}
    if not chosen:
        raise EdgeEcgError("--exclude leaves no record to train on. Exclude fewer.")
    return list(chosen.values())


def split_records(selection: Selection) -> tuple[list[Path], list[Path]]:
    """The records to train on, and those held out: every fourth, unless some are named."""
    records = choose_records(selection)
    if [name.lower() for name in selection.hold_out] == [NONE]:
        held = []
    elif selection.hold_out:
        held = _named(records, selection.hold_out, "--hold-out")
    else:
        held = held_out_of(records, HOLD_OUT_EVERY)
    if len(held) == len(records):
        raise EdgeEcgError("--hold-out leaves no record to train on. Hold out fewer.")
    return [record for record in records if record not in held], held


def _named(records: Sequence[Path], names: Sequence[str], option: str) -> list[Path]:
    """A name may start with its folder's, as in mitdb/101, where two folders share it."""
    found = []
    for name in expand_names(names) if names else []:
        matches = [record for record in records if record.as_posix().endswith(f"/{name}")]
        matches += [record for record in records if record_name(record).endswith(f"/{name}")]
        matches += [record for record in records if name in (str(record), record_name(record))]
        if not matches:
            raise EdgeEcgError(
                f"{option} names record {name}, which is not among the records given. "
                "Check the name and --data."
            )
        found += matches
    return list(dict.fromkeys(found))


def record_name(record: Path) -> str:
    return f"{database_name(record.parent)}/{locate.record_name(str(record))}"


def read_patients(
    records: Sequence[Path],
    lead: str | None = None,
    every_lead: bool = False,
    fs: float | None = None,
    unit: str | None = None,
) -> list[Patient]:
    """With `every_lead`, a record's other ECG leads come too, unless a `lead` is named."""
    patients = []
    for record in track(records, "reading records"):
        source = open_record(record, lead, fs, unit)
        reference = read_labels(record, source)
        signals = [source.read().signal]
        if every_lead and lead is None:
            signals += other_leads(record, source)
        leads = np.stack(signals, axis=1, dtype=np.float32)
        patients.append(Patient(record_name(record), leads, source.fs, reference))
    return patients


def other_leads(record: Path, main: Source) -> list[np.ndarray]:
    """A WFDB record's further ECG leads. Other files may hold anything in their other columns."""
    names = (read_header(record).sig_name or []) if is_wfdb(record) else []
    chosen = names.index(main.lead) if main.lead in names else 0
    signals = [
        read(record, lead=index, quiet=True).signal
        for index, name in enumerate(names)
        if index != chosen and not is_other_signal(name or "")
    ]
    return [signal for signal in signals if len(signal) == main.length]

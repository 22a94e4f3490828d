"""The beat labels of any recording: a table beside it, a .atr file, or its own notes."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.annotations import AAMI, Reference, read_reference, reference_of
from edgeecg.io.database import is_wfdb, label_files
from edgeecg.io.record_labels import read_cells
from edgeecg.io.recording import Source, open_recording
from edgeecg.progress import note

COLUMNS = ("time_s", "label")
FIBRILLATION_MARKS = ("[", "]")
OTHER_MARKS = tuple("+~|x!\"()ptu`'^*=@")  # PhysioNet's, which are no beats
PAST_THE_END_S = 1.0


def open_record(
    record: Path, lead: str | int | None = None, fs: float | None = None, unit: str | None = None
) -> Source:
    """A WFDB record keeps its own rate and unit, so that it can lie among files that state none."""
    fs, unit = (None, None) if is_wfdb(record) else (fs, unit)
    return open_recording(record, fs, lead, unit, quiet=True)


def find_labels(record: Path, source: Source) -> Reference | None:
    """At the rate of `source`. What edgeecg wrote itself comes last, as it may be uncorrected."""
    table, annotations, corrected = label_files(record)
    if table.exists():
        return _reference(table, list(_table_marks(table)), source)
    if annotations.exists():
        return read_reference(annotations.with_suffix("")).at_rate(source.fs)
    marks = [(time_s, text.strip()) for time_s, text in source.notes()]
    if any(text in AAMI for _, text in marks):
        known = (*AAMI, *FIBRILLATION_MARKS)
        return _reference(record, [mark for mark in marks if mark[1] in known], source)
    if corrected.exists() and (marks := list(_table_marks(corrected))):
        note(f"the labels are those of {corrected}, which are edgeecg's own unless corrected")
        return _reference(corrected, marks, source)
    return None


def read_labels(record: Path, source: Source) -> Reference:
    reference = find_labels(record, source)
    if reference is None:
        table, annotations, _ = label_files(record)
        raise EdgeEcgError(
            f"{annotations if is_wfdb(record) else table} does not exist, so the record has no "
            f"reference annotations. Give each beat's time_s and label in {table.name}."
        )
    return reference


def _table_marks(path: Path) -> Iterator[tuple[float, str]]:
    (_, header), *rows = read_cells(path) or [(0, [])]
    names = [name.lower() for name in header]
    if not set(COLUMNS) <= set(names):
        raise EdgeEcgError(f"{path} needs a first line that names the columns time_s and label.")
    for line, cells in rows:
        row = dict(zip(names, cells, strict=False))
        time, label = (row.get(column, "") for column in COLUMNS)
        try:
            time_s = float(time.replace(",", "."))
        except ValueError:
            time_s = math.nan
        if not math.isfinite(time_s):
            raise EdgeEcgError(f"{path}, line {line}: {time[:40]!r} is no time in seconds.")
        if label in (*AAMI, *FIBRILLATION_MARKS):
            yield time_s, label
        elif label not in OTHER_MARKS:
            raise EdgeEcgError(
                f"{path}, line {line}: {label[:40]!r} is no label. Give N, S, V, F or Q, or one of "
                "PhysioNet's symbols."
            )


def _reference(origin: Path, marks: list[tuple[float, str]], source: Source) -> Reference:
    if not marks:
        raise EdgeEcgError(f"{origin} labels no beat. Give a line for each.")
    times_s, symbols = zip(*sorted(set(marks)), strict=True)
    duration_s = source.length / source.fs
    if outside := [at for at in times_s if not 0 <= at <= duration_s + PAST_THE_END_S]:
        raise EdgeEcgError(
            f"{origin} has a label at {outside[0]:g} s, and the recording lasts {duration_s:g} s. "
            "Give times in seconds from its first sample."
        )
    reference = reference_of(np.rint(np.array(times_s) * source.fs), symbols, source.fs)
    if len(twice := reference.samples[1:][np.diff(reference.samples) == 0]):
        raise EdgeEcgError(f"{origin} has two labels at {twice[0] / source.fs:g} s. Keep one.")
    return reference

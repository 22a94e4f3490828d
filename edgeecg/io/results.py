"""The files that results go to: their names and their content."""

import csv
import io
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Protocol

import numpy as np

from edgeecg.atomic_write import Writer as Writer
from edgeecg.atomic_write import write_together as write_together
from edgeecg.errors import EdgeEcgError
from edgeecg.io.annotations import END, WaveAnnotations, encode_beats, header
from edgeecg.io.channel import spans
from edgeecg.io.formats.wfdb_record import header_path
from edgeecg.io.locate import WFDB_SUFFIXES, record_name
from edgeecg.io.recording import Source
from edgeecg.io.rhythm_marks import Mark

BEATS_CSV = "beats.csv"
ANSWERS_CSV = "answers.csv"
ROWS_AT_ONCE = 4096
_DECIMALS = {"time_s": 4, "confidence": 3, "qr_mv": 3, "rs_mv": 3}
_FORMULA_STARTS = tuple("=+-@")


class Table(Protocol):
    def columns(self) -> Mapping[str, np.ndarray]: ...


def result_names(records: Sequence[str]) -> list[str]:
    """A name for each record's results. Namesakes get their folder's name, and then a number."""
    own = [record_name(record) for record in records]
    # Compared without case, as macOS and Windows compare them.
    uses = Counter(name.casefold() for name in own)
    taken = {name for name, count in uses.items() if count == 1}
    names = []
    for record, name in zip(records, own, strict=True):
        if uses[name.casefold()] > 1:
            folder = Path(os.path.abspath(record)).parent.name  # noqa: PTH100 (keeps symlinks)
            name = stem = f"{folder}_{name}"
            number = 1
            while name.casefold() in taken:
                number += 1
                name = f"{stem}_{number}"
            taken.add(name.casefold())
        names.append(name)
    return names


def beat_writers(
    beats: np.ndarray,
    fs: float,
    calibrated: bool = True,
    marks: Sequence[Mark] = (),
    tables: Callable[[], Iterable[np.ndarray]] | None = None,
) -> dict[str, Writer]:
    """For each extension, the function that writes that file.

    Where `beats` lacks columns, `tables` gives the same rows whole, in one part or more.
    """
    size = 8 * ROWS_AT_ONCE
    parts = tables or (lambda: (beats[at:stop] for at, stop in spans(len(beats) or 1, size)))

    def write_waves(path: Path) -> None:
        waves, ending = WaveAnnotations(fs), END
        with path.open("wb") as file:
            file.write(header(fs))
            for part in filter(len, parts()):
                settled, ending = waves.add(part)
                file.write(settled)
            file.write(ending)

    def lines() -> Iterator[str]:
        for index, part in enumerate(parts()):
            yield from islice(beat_lines(part, calibrated), int(index > 0), None)

    return {
        "qrs": lambda path: path.write_bytes(encode_beats(beats, fs, marks)),
        "waves": write_waves,
        BEATS_CSV: lambda path: write_lines(path, lines()),
    }


def beat_lines(beats: np.ndarray, calibrated: bool = True) -> Iterator[str]:
    """CSV lines. What is absent is empty, and so are millivolts that are only nominal."""
    names = beats.dtype.names or ()
    yield ",".join(names)
    for start, stop in spans(len(beats), ROWS_AT_ONCE):
        rows = beats[start:stop]
        columns = [
            _cells(rows[name], _DECIMALS.get(name, 1))
            if calibrated or not name.endswith("_mv")
            else [""] * len(rows)
            for name in names
        ]
        yield from map(",".join, zip(*columns, strict=True))


def answer_lines(answers: Table) -> Iterator[str]:
    """CSV lines of the answers of a user's own network. What is absent is empty."""
    columns = answers.columns()
    yield text_row(columns)
    sample, time_s, label, confidence, *outputs = columns.values()
    texts = {text: text and text_row([text]) for text in set(label.tolist())}
    for start, stop in spans(len(sample), ROWS_AT_ONCE):
        rows = slice(start, stop)
        cells = [
            _cells(sample[rows], 0),
            _cells(time_s[rows], _DECIMALS["time_s"]),
            [texts[text] for text in label[rows].tolist()],
            _cells(confidence[rows], _DECIMALS["confidence"]),
            *([f"{x:.6g}" if x == x else "" for x in each[rows].tolist()] for each in outputs),
        ]
        yield from map(",".join, zip(*cells, strict=True))


def text_row(texts: Iterable[str]) -> str:
    """An apostrophe keeps a spreadsheet from taking a user's text for a formula."""
    line = io.StringIO()
    cells = [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in texts]
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()


def _cells(column: np.ndarray, decimals: int) -> list[str]:
    distinct, order = np.unique(column, return_inverse=True)  # intervals repeat a great deal
    if column.dtype.kind == "f":
        form = f"%.{decimals}f"
        texts = [form % value if value == value else "" for value in distinct.tolist()]
    else:
        texts = [str(value) if value != -1 else "" for value in distinct.tolist()]
    return np.array(texts, object)[order].tolist()


def write_signal(path: Path, source: Source, chunks: Iterable[np.ndarray]) -> None:
    """A .npy file of millivolts, or else a table that also holds the time."""
    if path.suffix.lower() != ".npy":
        write_lines(path, _signal_lines(source, chunks))
        return
    with path.open("wb") as file:
        layout = {"descr": "<f8", "fortran_order": False, "shape": (source.length,)}
        np.lib.format.write_array_header_1_0(file, layout)
        file.writelines(chunk.astype("<f8").tobytes() for chunk in chunks)


def _signal_lines(source: Source, chunks: Iterable[np.ndarray]) -> Iterator[str]:
    yield "time_s,ecg_mv" if source.calibrated else "time_s,ecg_uncalibrated"
    done = 0
    for chunk in chunks:
        times = _cells((done + np.arange(len(chunk))) / source.fs, 6)
        yield from map(",".join, zip(times, _cells(chunk, 4), strict=True))
        done += len(chunk)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in lines)


def check_targets(targets: Iterable[Path], inputs: Iterable[Path], ours: bool = False) -> None:
    """Refuse to replace an input, or a file of a WFDB record beside it, unless that is `ours`."""
    present = [path for path in inputs if path.is_file()]
    for target in filter(Path.exists, targets):
        if target.is_dir():
            raise EdgeEcgError(f"{target} is a folder. Choose another --out.")
        if any(map(target.samefile, present)):
            raise EdgeEcgError(f"{target} is an input and would be lost. Choose another --out.")
        record = target.with_suffix("")
        is_result = target.suffix not in WFDB_SUFFIXES and Path(f"{record}.{BEATS_CSV}").exists()
        if header_path(record).exists() and not (ours or is_result or target.suffix == ".csv"):
            raise EdgeEcgError(
                f"{target} belongs to the record beside it and would be lost. Choose another --out."
            )

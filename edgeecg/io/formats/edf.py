"""EDF, EDF+ and BDF.

edfio decodes the signals. It is handed a few data records at a time under a copy of the header,
because it would otherwise map or load every channel of the whole file.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import LONGEST_GAPS_S, Channel, Opener, Request, Rival, gap_chunks, spans
from edgeecg.io.clock import stated_start
from edgeecg.io.failures import parsing
from edgeecg.io.leads import choose_lead
from edgeecg.io.units import find_unit

BLOCK_BYTES = 2 << 20
FIXED_HEADER_BYTES = 256
_RESERVED, _RECORDS, _SIGNALS = slice(192, 236), slice(236, 244), slice(252, 256)
_LABEL_BYTES, _BYTES_BEFORE_COUNTS = 16, 216  # for each signal
_ONSET = re.compile(rb"([-+][\d.]+)\x14")


def is_edf(start: bytes) -> bool:
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start[:256]


@dataclass(frozen=True)
class _Layout:
    header: bytes
    record_bytes: int
    records: int
    onset_at: int | None  # where in a record its start time is, if there may be gaps

    def decode(self, records: bytes) -> Any:
        import edfio

        count = f"{len(records) // self.record_bytes:<8}".encode()
        content = self.header[: _RECORDS.start] + count + self.header[_RECORDS.stop :] + records
        read = edfio.read_bdf if _is_bdf(self.header) else edfio.read_edf
        return read(content, header_encoding="latin-1")

    def blocks(self, file: BinaryIO, first: int, stop: int) -> Iterator[bytes]:
        file.seek(len(self.header) + first * self.record_bytes)
        for start, end in spans(stop - first, BLOCK_BYTES // self.record_bytes + 1):
            yield file.read((end - start) * self.record_bytes)


def open_edf(opener: Opener, request: Request) -> Channel:
    with opener() as file, parsing("EDF header"):
        layout = _read_layout(file)
        first = layout.decode(next(layout.blocks(file, 0, 1)))
        if not first.signals:
            raise EdgeEcgError("holds annotations only. Give the file that has the signals.")
        index = choose_lead([signal.label.strip() for signal in first.signals], request.lead)
        signal = first.signals[index]
        fs, per_record = signal.sampling_frequency, signal.samples_per_data_record
        has_gain = len({*signal.physical_range}) == len({*signal.digital_range}) == 2
        with warnings.catch_warnings(action="ignore"):  # of a date that is stated twice
            began = stated_start(lambda: first.starttime, lambda: first.startdate)
        runs = _runs(file, layout, fs, per_record)

    def chunks() -> Iterator[np.ndarray]:
        with opener() as file:
            for gap, start, stop in runs:
                yield from gap_chunks(gap)
                for block in layout.blocks(file, start, stop):
                    with parsing("EDF data"), warnings.catch_warnings(action="ignore"):
                        values = layout.decode(block).signals[index].data
                    yield values

    def rivals() -> list[Rival]:
        with opener() as file, parsing("EDF data"), warnings.catch_warnings(action="ignore"):
            signals = layout.decode(next(layout.blocks(file, 0, layout.records))).signals
            others = (other for at, other in enumerate(signals) if at != index)
            return [Rival(s.label.strip(), s.data, s.sampling_frequency) for s in others]

    def notes() -> Iterator[tuple[float, str]]:
        done = 0
        with opener() as file, parsing("EDF annotations"), warnings.catch_warnings(action="ignore"):
            for gap, start, stop in runs:
                done += gap
                for block in layout.blocks(file, start, stop):
                    # edfio counts from the first data record that it is given.
                    for one in layout.decode(block).annotations:
                        yield done / fs + one.onset, one.text
                    done += len(block) // layout.record_bytes * per_record

    length = layout.records * per_record + sum(gap for gap, _, _ in runs)
    unit = find_unit(signal.physical_dimension) if has_gain else None
    return Channel(
        signal.label.strip(), fs, unit, length, chunks, rivals=rivals, notes=notes, start=began
    )


def _is_bdf(header: bytes) -> bool:
    return header[0] == 0xFF


def _read_layout(file: BinaryIO) -> _Layout:
    header = file.read(FIXED_HEADER_BYTES)
    signals = int(header[_SIGNALS])
    header += (table := file.read(FIXED_HEADER_BYTES * max(signals, 0)))
    counts = table[_BYTES_BEFORE_COUNTS * signals :]
    sizes = [int(counts[8 * i : 8 * i + 8]) * (2 + _is_bdf(header)) for i in range(signals)]
    if min(sizes) < 0:
        raise ValueError("a negative number of samples")
    stated = int(header[_RECORDS])  # -1 while the recorder is still writing
    stored = (file.seek(0, 2) - len(header)) // sum(sizes)
    if stored < stated:
        raise EdgeEcgError(
            f"is cut short: it holds {stored:,} of {stated:,} data records. Copy it again."
        )
    if stored == 0:
        raise EdgeEcgError("has no samples.")
    onset_at = None
    if header[_RESERVED][3:5] == b"+D":
        notes = table.index(b"DF Annotations", 0, _LABEL_BYTES * signals) // _LABEL_BYTES
        onset_at = sum(sizes[:notes])
    return _Layout(header, sum(sizes), stated if stated > 0 else stored, onset_at)


def _runs(
    file: BinaryIO, layout: _Layout, fs: float, per_record: int
) -> list[tuple[int, int, int]]:
    """For each unbroken run: the samples missing before it, its first record, and its stop."""
    if layout.onset_at is None:
        return [(0, 0, layout.records)]
    onsets_s = [
        float(_ONSET.match(block, at)[1])  # type: ignore[index]
        for block in layout.blocks(file, 0, layout.records)
        for at in range(layout.onset_at, len(block), layout.record_bytes)
    ]
    late = np.round((np.array(onsets_s) - onsets_s[0]) * fs) - per_record * np.arange(
        layout.records
    )
    if late.max() > LONGEST_GAPS_S * fs:
        raise EdgeEcgError("has more than a day of gaps between its data records. Split it.")
    gaps = np.diff(np.maximum.accumulate(late), prepend=0).astype(int)
    starts = [0, *np.flatnonzero(gaps).tolist()]
    stops = [*starts[1:], layout.records]
    return [(int(gaps[start]), start, stop) for start, stop in zip(starts, stops, strict=True)]

"""WFDB records, with one segment or many, read a chunk at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import (
    CHUNK_SAMPLES,
    SAMPLE_ROWS,
    Channel,
    Request,
    Rival,
    gap_chunks,
    spans,
)
from edgeecg.io.clock import stated_start
from edgeecg.io.failures import parsing
from edgeecg.io.formats.wfdb_header import ABSENT as ABSENT
from edgeecg.io.formats.wfdb_header import header_path as header_path
from edgeecg.io.formats.wfdb_header import import_wfdb as import_wfdb
from edgeecg.io.formats.wfdb_header import read_header as read_header
from edgeecg.io.leads import choose_main_lead
from edgeecg.io.units import MILLIVOLTS, find_unit
from edgeecg.progress import note

DIFFERENCE_FORMAT = "8"
COMPRESSED_FORMATS = ("508", "516", "524")
BITS_PER_SAMPLE = {
    "8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32,
    "212": 12, "310": 32 / 3, "311": 32 / 3,
}  # fmt: skip


def open_wfdb(record: Path, request: Request) -> Channel:
    header = read_header(record)
    parts = [(record, header.sig_len or None)]  # 0 leaves the length to the signal file
    if hasattr(header, "seg_name"):
        parts = list(zip(map(record.with_name, header.seg_name), header.seg_len, strict=False))
    headers = {
        path: header if path == record else read_header(path)
        for path, _ in parts
        if path.name != ABSENT
    }
    if not headers:
        raise EdgeEcgError("has no samples.")
    # The first segment, which may be an empty layout, lists every signal.
    first = next(iter(headers.values()))
    names = _names(first)
    index = choose_main_lead(names, request.lead)
    per_frame, unit = first.samps_per_frame[index] or 1, find_unit(first.units[index])
    pieces: list[_Segment | int] = []
    for path, frames in parts:
        own = _names(headers[path]) if path in headers else []
        if frames != 0 and names[index] in own:
            position = index if own == names else own.index(names[index])
            pieces.append(_open_segment(path, headers[path], position))
        else:
            pieces.append((frames or 0) * per_frame)

    def chunks() -> Iterator[np.ndarray]:
        for piece in pieces:
            yield from gap_chunks(piece) if isinstance(piece, int) else piece.chunks(unit)

    def rivals() -> Iterator[Rival]:
        for piece in [each for each in pieces if isinstance(each, _Segment)][:1]:
            for other, name in enumerate(_names(piece.header)):
                with suppress(EdgeEcgError):
                    segment = _open_segment(piece.record, piece.header, other)
                    fs = header.fs * (piece.header.samps_per_frame[other] or 1)
                    if other != piece.index:
                        yield Rival(name, segment.read(0, min(segment.frames, SAMPLE_ROWS))[1], fs)

    length = sum(p if isinstance(p, int) else p.frames * per_frame for p in pieces)
    files = [path.parent / name for path, own in headers.items() for name in own.file_name]
    files += map(header_path, {record, *headers})
    facts = names[index], header.fs * per_frame, unit, length, chunks
    start = stated_start(lambda: header.base_time, lambda: header.base_date)
    return Channel(
        *facts, files=tuple(files), start=start, rivals=rivals if len(names) > 1 else None
    )


def _names(header: Any) -> list[str]:
    if len(getattr(header, "file_name", None) or ()) != header.n_sig:
        raise EdgeEcgError(
            f"is cut short: its header does not describe all {header.n_sig} signals. Copy it again."
        )
    return [name or f"signal {index}" for index, name in enumerate(header.sig_name)]


@dataclass(frozen=True)
class _Segment:
    record: Path
    header: Any
    index: int
    frames: int

    def chunks(self, unit: str | None) -> Iterator[np.ndarray]:
        header, index = self.header, self.index
        own_unit = find_unit(header.units[index])
        factor = MILLIVOLTS.get(own_unit, 1.0) / MILLIVOLTS.get(unit, 1.0)
        whole = header.fmt[index] == DIFFERENCE_FORMAT  # can only start at its first sample
        size = self.frames if whole else 2 * CHUNK_SAMPLES // sum(header.samps_per_frame) + 1
        checksum = 0
        for start, stop in spans(self.frames, size):
            counts, values = self.read(start, stop)
            checksum += int(counts.sum())
            yield values * factor if factor != 1 else values
        stated = header.checksum[index]
        if stated and not header.skew[index] and (checksum - stated) % 65536:
            note(f"warning: {self.record} does not match the checksum in its header.")

    def read(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The counts, and the values in the signal's unit."""
        wfdb, header, index = import_wfdb(), self.header, self.index
        # `rdrecord` would parse the header again by its narrower rules, and fails on format 61.
        from wfdb.io._signal import _rd_segment

        keys = "file_name fmt n_sig byte_offset samps_per_frame skew init_value"
        with parsing("signal file"):
            (counts,) = _rd_segment(
                **{key: getattr(header, key) for key in keys.split()},
                dir_name=str(self.record.parent.absolute()),
                pn_dir=None,
                sig_len=self.frames,
                sampfrom=start,
                sampto=stop,
                channels=[index],
                ignore_skew=False,
            )
            own = {key: [getattr(header, key)[index]] for key in ("fmt", "adc_gain", "baseline")}
            return counts, wfdb.Record(n_sig=1, e_d_signal=[counts], **own).dac(expanded=True)[0]


def _open_segment(record: Path, header: Any, index: int) -> _Segment:
    """Check that the signal file holds what the header promises, before any work is done."""
    name = header.file_name[index]
    if not (record.parent / name).is_file():
        raise EdgeEcgError(f"needs its signal file {name}. Put that beside the header.")
    if header.fmt[index] in COMPRESSED_FORMATS:
        return _Segment(record, header, index, header.sig_len or 0)
    if header.fmt[index] not in BITS_PER_SAMPLE:
        known = ", ".join([*BITS_PER_SAMPLE, *COMPRESSED_FORMATS])
        raise EdgeEcgError(f"has signal format {header.fmt[index]}. Convert it to one of: {known}.")
    frame_bits = BITS_PER_SAMPLE[header.fmt[index]] * sum(
        count or 1
        for count, file in zip(header.samps_per_frame, header.file_name, strict=True)
        if file == name
    )
    size = (record.parent / name).stat().st_size - (header.byte_offset[index] or 0)
    stored = max(int(8 * size / frame_bits + 1e-6), 0)
    if stored < (header.sig_len or 0):
        raise EdgeEcgError(
            f"is cut short: {name} holds {stored:,} of {header.sig_len:,} samples. Copy it again."
        )
    return _Segment(record, header, index, header.sig_len or stored)

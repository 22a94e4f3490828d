"""A signal as a WFDB record, a chunk at a time."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path

import numpy as np

from edgeecg.atomic_write import Writer
from edgeecg.io.recording import Source

_WIDTHS_BITS = (16, 32)


def record_name_for(name: str) -> str:
    """WFDB's programs know a record only by letters, digits, hyphens and underscores."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", name) or "record"


def signal_writers(
    name: str, source: Source, gain: float, start: datetime | None = None
) -> dict[str, Writer]:
    """For each extension, the function that writes that file. Call them in this order."""
    facts: list[int] = []

    def write_samples(path: Path) -> None:
        facts.extend(
            next(filter(None, (_write(path, source.tracked_chunks, gain, b) for b in _WIDTHS_BITS)))
        )

    def write_header(path: Path) -> None:
        bits, first, checksum = facts
        clock = (
            f" {start:%H:%M:%S}.{start.microsecond // 1000:03} {start:%d/%m/%Y}" if start else ""
        )
        path.write_text(
            f"{name} 1 {source.fs:.12g} {source.length}{clock}\n"
            f"{name}.dat {bits} {gain:.15g}(0)/mV {bits} 0 {first} {checksum} 0 {source.lead}\n"
        )

    return {"dat": write_samples, "hea": write_header}


def _write(
    path: Path, chunks: Callable[[], Iterable[np.ndarray]], gain: float, bits: int
) -> tuple[int, int, int] | None:
    """The width, the first value and the checksum; None when a sample needs a wider one."""
    missing, firsts, total = -(2 ** (bits - 1)), [], 0
    with path.open("wb") as file:
        for chunk in chunks():
            counts = np.rint(chunk * gain)
            if bits != _WIDTHS_BITS[-1] and np.any(np.abs(counts) >= -missing):
                return None
            stored = np.nan_to_num(counts.clip(missing + 1, -missing - 1), nan=missing)
            file.write(stored.astype(f"<i{bits // 8}").tobytes())
            firsts.append(int(stored[0]))
            total += int(stored.sum())
    return bits, firsts[0], (total + 2**15) % 2**16 - 2**15

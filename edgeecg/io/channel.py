"""What each format's reader is asked for, and what it hands back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

CHUNK_SAMPLES = 1 << 20
LONGEST_GAPS_S = 86_400  # in all, where time stamps imply them

Opener = Callable[[], BinaryIO]  # opens the content anew, unpacked and seekable


@dataclass(frozen=True)
class Request:
    """The user's options. None leaves the matter to the file."""

    fs: float | None = None
    lead: str | int | None = None


@dataclass(frozen=True)
class Channel:
    """One lead in the file's own unit, with NaN in gaps."""

    lead: str
    fs: float | None
    unit: str | None
    length: int
    chunks: Callable[[], Iterator[np.ndarray]]
    rate_origin: str = "header"
    files: tuple[Path, ...] = ()  # read besides the one that the user named
    warnings: tuple[str, ...] = ()


def spans(length: int, size: int = CHUNK_SAMPLES) -> Iterator[tuple[int, int]]:
    """The start and stop of each chunk."""
    return ((start, min(start + size, length)) for start in range(0, length, size))


def chunks_of(values: np.ndarray) -> Callable[[], Iterator[np.ndarray]]:
    return lambda: (values[start:stop].astype(float) for start, stop in spans(len(values)))


def gap_chunks(length: int) -> Iterator[np.ndarray]:
    return (np.full(stop - start, np.nan) for start, stop in spans(length))

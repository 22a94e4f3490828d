"""What each format's reader is asked for, and what it hands back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from edgeecg.io.clock import Start
from edgeecg.io.leads import choose_main_lead
from edgeecg.io.spill import Values

CHUNK_SAMPLES = 1 << 20
SAMPLE_ROWS = 20_000  # by which a signal is judged
LONGEST_GAPS_S = 86_400  # in all, where time stamps imply them

Opener = Callable[[], BinaryIO]  # opens the content anew, unpacked and seekable
Notes = Callable[[], Iterable[tuple[float, str]]]  # a file's own annotations: seconds, and text


@dataclass(frozen=True)
class Request:
    """The user's options. None leaves the matter to the file."""

    fs: float | None = None
    lead: str | int | None = None


class Rival(NamedTuple):
    """A signal that was not chosen, or another reading of the one that was."""

    name: str
    start: np.ndarray  # its first samples
    fs: float | None = None  # where it has a rate of its own
    remedy: str = "Choose it with --lead."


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
    rivals: Callable[[], Iterable[Rival]] | None = None
    notes: Notes = tuple
    log: object = None  # the recorder's, where the signal is from one
    start: Start = None


class Lead(NamedTuple):
    """One of the signals that a binary header lists."""

    name: str
    fs: float | None
    unit: str | None
    length: int
    read: Callable[[int, int], np.ndarray]  # from a start to a stop, in `unit`


def from_leads(leads: Sequence[Lead], request: Request, warnings: Sequence[str] = ()) -> Channel:
    lead = leads[choose_main_lead([each.name for each in leads], request.lead)]

    def chunks() -> Iterator[np.ndarray]:
        return (lead.read(start, stop) for start, stop in spans(lead.length))

    def rivals() -> Iterator[Rival]:
        for other in leads:
            if other is not lead:
                yield Rival(other.name, other.read(0, min(other.length, SAMPLE_ROWS)), other.fs)

    return Channel(*lead[:4], chunks, warnings=tuple(warnings), rivals=rivals)


def spans(length: int, size: int = CHUNK_SAMPLES) -> Iterator[tuple[int, int]]:
    """The start and stop of each chunk."""
    return ((start, min(start + size, length)) for start in range(0, length, size))


def chunks_of(values: Values) -> Callable[[], Iterator[np.ndarray]]:
    return lambda: (values[start:stop].astype(float) for start, stop in spans(len(values)))


def gap_chunks(length: int) -> Iterator[np.ndarray]:
    return (np.full(stop - start, np.nan) for start, stop in spans(length))

"""Analysis of a whole recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import LABELS, C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import as_signal, join_events, run
from edgeecg.core.stream import Stream
from edgeecg.models import ModelChoice


@dataclass(frozen=True, eq=False)
class Analysis:
    """`beats` has the columns of the CSV file; `events` has the changes of quality and episodes."""

    beats: NDArray[np.void] = field(repr=False)
    fs: float
    length: int
    events: NDArray[np.void] = field(repr=False)

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    @cached_property
    def unusable(self) -> list[tuple[int, int]]:
        """The stretches, as (start, stop) samples, that are missing or hold no readable ECG."""
        changes = events_of(self.events, C.EVENT_QUALITY)
        edges = [0, *changes["sample"].tolist(), self.length]
        states = [C.QUALITY_UNUSABLE, *changes["quality"].tolist()]
        spans: list[tuple[int, int]] = []
        for start, stop, state in zip(edges, edges[1:], states, strict=False):
            if state >= C.QUALITY_UNUSABLE and start < stop:
                joined = spans and spans[-1][1] == start
                spans.append((spans.pop()[0] if joined else start, stop))
        return spans

    @property
    def usable_fraction(self) -> float:
        lost = sum(stop - start for start, stop in self.unusable)
        return 1 - lost / self.length if self.length else 0.0

    @property
    def mean_hr_bpm(self) -> float | None:
        """Over the intervals in usable signal; None when there are none."""
        rr_ms = self.beats["rr_ms"]
        measured = rr_ms[~np.isnan(rr_ms)]
        return float(60_000 / measured.mean(dtype=np.float64)) if len(measured) else None

    @property
    def counts(self) -> dict[str, int]:
        return {label: int(np.count_nonzero(self.beats["label"] == label)) for label in LABELS}


def detect(signal_mv: ArrayLike, fs: float) -> NDArray[np.int64]:
    """The positions of the R peaks, by the minimal profile: Pan-Tompkins and no network.

    `signal_mv` is one lead in millivolts, with NaN for missing samples, at 100 to 2000 Hz.
    """
    events, _ = run(signal_mv, fs)
    return events["sample"][events["kind"] == C.EVENT_BEAT]


def analyze(
    signal_mv: ArrayLike, fs: float, profile: str = "full", model: ModelChoice = None
) -> Analysis:
    """Find the beats of one lead, mark their waves and classify them, as the firmware does.

    `model` names bundles that replace the profile's own.
    """
    return analyze_chunks([signal_mv], fs, profile, model)


def analyze_chunks(
    chunks: Iterable[ArrayLike], fs: float, profile: str = "full", model: ModelChoice = None
) -> Analysis:
    """As `analyze`, for a recording too long to hold in memory."""
    stream = Stream(fs, profile, model)
    beats, findings, length = [], [], 0

    def keep(completed: NDArray[np.void]) -> None:
        beats.append(completed)
        findings.append(events_of(stream.events, C.EVENT_QUALITY, C.EVENT_EPISODE))

    for signal in map(as_signal, chunks):
        length += len(signal)
        keep(stream.push(signal))
    keep(stream.flush())
    return Analysis(np.concatenate(beats), stream.fs, length, join_events(findings))

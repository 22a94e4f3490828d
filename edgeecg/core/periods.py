"""A long recording's figures for each hour, or for periods of any other length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.core import variability
from edgeecg.core.counted import Counted, median

HOUR_S = 3600


@dataclass(frozen=True)
class Period:
    """Each figure is defined as the summary's. One that the period cannot give is None."""

    start_s: float
    duration_s: float
    usable_percent: float
    beats: int
    mean_hr_bpm: float | None
    min_hr_bpm: float | None
    max_hr_bpm: float | None
    ventricular_beats: int | None
    supraventricular_beats: int | None
    pauses: int
    af_burden_percent: float | None
    qtc_ms: float | None
    sdnn_ms: float | None
    rmssd_ms: float | None


def periods_of(counted: Counted, length_s: float = HOUR_S) -> list[Period]:
    """One for each that has begun, from the start of the recording."""
    analysis, episodes = counted.analysis, counted.episodes
    count = math.ceil(analysis.duration_s / length_s)
    edges_s = np.minimum(length_s * np.arange(count + 1), analysis.duration_s)
    usable_s = np.diff(edges_s) - _overlaps_s(np.array(analysis.unusable) / analysis.fs, edges_s)
    af_s = _overlaps_s([(e.start_s, e.end_s) for e in episodes if e.kind == "af"], edges_s)
    pauses = np.bincount(
        [int(e.start_s // length_s) for e in episodes if e.kind == "pause"], minlength=count
    )
    firsts = np.searchsorted(counted.times_s, edges_s)
    periods = []
    for at in range(count):
        rows, duration_s = slice(firsts[at], firsts[at + 1]), float(edges_s[at + 1] - edges_s[at])
        labels, nn_ms = counted.beats["label"][rows], counted.sinus_ms[rows]
        has_burden = counted.sought_af and usable_s[at] > 0
        periods.append(
            Period(
                float(edges_s[at]),
                duration_s,
                max(100 * float(usable_s[at]) / duration_s, 0),
                len(labels),
                *counted.heart_rates_bpm(rows),
                int(np.sum(labels == "V")) if counted.is_classified else None,
                int(np.sum(labels == "S")) if counted.is_classified else None,
                int(pauses[at]),
                min(100 * float(af_s[at] / usable_s[at]), 100) if has_burden else None,
                median(counted.qtc_ms[rows]),
                variability.sdnn_ms(nn_ms),
                variability.rmssd_ms(nn_ms),
            )
        )
    return periods


def _overlaps_s(
    spans_s: ArrayLike | Sequence[tuple[float, float]], edges_s: np.ndarray
) -> np.ndarray:
    """How much of each period these spans cover. They are in order, and lie apart."""
    ends = np.reshape(spans_s, (-1, 2))
    if not len(ends):
        return np.zeros(len(edges_s) - 1)
    sums = np.cumsum(np.diff(ends, prepend=ends[:, :1]).ravel())
    return np.diff(np.interp(edges_s, ends.ravel(), sums))

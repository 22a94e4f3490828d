"""The wearer's typical beat: a robust average of the last few, free of gain and heart rate."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.reference.rounding import down, nearest, toward_zero
from edgeecg.reference.stage import TICK_MS, History, Qrs, Signal, clamp, ticks

_HALF_QRS = C.AVERAGE_QRS_POINTS // 2
_INDEX = np.arange(C.AVERAGE_POINTS) - C.AVERAGE_P_POINTS - _HALF_QRS
# Where a beat is sampled, in ticks from its centre, at the neutral heart rate.
POINT_TICKS = 2 * _INDEX - _INDEX.clip(-_HALF_QRS, _HALF_QRS)
QRS = slice(C.AVERAGE_P_POINTS, C.AVERAGE_P_POINTS + C.AVERAGE_QRS_POINTS)
_BASELINE = slice(QRS.start, QRS.start + C.AVERAGE_BASELINE_POINTS)


class Average:
    def __init__(self) -> None:
        self.beats: deque[Signal] = deque(maxlen=C.AVERAGE_BEATS)
        self._rr_ms: deque[float] = deque(maxlen=C.AVERAGE_BEATS)

    def add(self, history: History, qrs: Qrs) -> None:
        rr_ms = (qrs.rr_ticks + qrs.next_rr_ticks) // 2 * TICK_MS
        self._rr_ms.append(min(max(rr_ms, C.STRETCH_MIN_RR_MS), C.STRETCH_MAX_RR_MS))
        usual = _middle_half(self._rr_ms)
        stretch = down(np.sqrt(usual.sum() / (len(usual) * C.STRETCH_NEUTRAL_RR_MS)), 10)
        stretched = np.maximum(POINT_TICKS - ticks(C.STRETCH_FROM_MS), 0)
        points = _centre(history, qrs.tick) + POINT_TICKS - stretched + down(stretched * stretch, 6)
        reach, (whole, part) = ticks(C.AFTER_R_MS), np.divmod(points, 1)
        signal, at = history.window(qrs.tick, -reach, reach), reach + whole.astype(int)
        beat = signal[at] + toward_zero((signal[at + 1] - signal[at]) * part)
        self.beats.append(np.clip(beat - toward_zero(beat.mean()), -32767, 32767))

    def typical(self) -> Signal | None:
        """The average as `normalise` would leave it, or None if the beats disagree."""
        middle = _middle_half(self.beats)
        total, spread = middle.sum(axis=0), len(middle) * (middle[-1] - middle[0])
        if C.AVERAGE_AGREEMENT * (spread @ spread) >= len(self.beats) * (total @ total):
            return None
        level = total - toward_zero(total[_BASELINE].mean())
        level = toward_zero(2048 * level / max(np.abs(level).max(), 1))
        rms = max(down(np.sqrt(down(np.mean(level**2))), 2), 1 / 4)
        return np.asarray(np.clip(nearest(level * down(C.AVERAGE_RMS / rms, 16)), -127, 127))


def normalise(beats: NDArray[Any]) -> Signal:
    """Each beat with its PQ segment at zero and a fixed RMS."""
    level = beats - beats[..., _BASELINE].mean(axis=-1, keepdims=True)
    rms = np.sqrt(np.mean(level**2, axis=-1, keepdims=True))
    return np.clip(level * (C.AVERAGE_RMS / np.maximum(rms, 1e-9)), -127, 127)


def _middle_half(values: ArrayLike) -> Signal:
    ordered = np.sort(values, axis=0)
    quarter = len(ordered) // 4
    return ordered[quarter : len(ordered) - quarter]


def _centre(history: History, tick: int) -> float:
    """The centre of the squared slope, in ticks from the R peak."""
    width, shift = ticks(C.CENTRE_WINDOW_MS), ticks(C.CENTRE_SHIFT_MS)
    offsets = np.arange(-width - shift, width + shift + 1)
    signal = history.window(tick, offsets[0] - 1, offsets[-1] + 2)
    slopes = np.abs(signal[2:] - signal[:-2])
    energy = nearest(slopes * down(255 / max(slopes.max(), 1), 16)) ** 2
    centre = 0.0
    for _ in range(C.CENTRE_ROUNDS):
        weights = down(energy * down(np.maximum(width**2 - (offsets - centre) ** 2, 0)) / 256)
        pull = toward_zero(weights @ (offsets - centre) / (weights.sum() + 1), 6)
        centre = clamp(centre + float(pull), -shift, shift)
    return centre

"""The input in microvolts, at the rate of the user's network, and in its band if it has one."""

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.models.band import design_band
from edgeecg.models.window import Window
from edgeecg.reference.own.band import band_pass
from edgeecg.reference.rounding import down, nearest
from edgeecg.reference.signal.clock import millihz
from edgeecg.reference.signal.resample import share_of
from edgeecg.reference.stage import Signal

_FULL_SCALE_UV = 2.0**29


def track(samples_uv: Signal, fs: float, window: Window) -> Signal:
    """The input's first sample, and then the track until it has settled on the input's last."""
    rate, own_rate = millihz(fs), window.rate_millihz
    held = np.pad(nearest(samples_uv), (0, round(fs)), "edge")
    levels = _followed(np.clip(held, -_FULL_SCALE_UV, _FULL_SCALE_UV))
    converted = (_spread if own_rate < rate else _interpolated)(levels, rate, own_rate)
    levels = _followed(np.append(levels[0], nearest(converted[: len(levels) * own_rate // rate])))
    if not window.band:
        return levels
    steps = np.diff(levels)[: _written(len(samples_uv), rate, own_rate)]
    return _followed(np.append(0, band_pass(steps, design_band(window.band, window.fs))))


def _written(samples: int, rate: int, own_rate: int) -> int:
    """How much of the track so many samples of the input give. A filtered one is level after it."""
    if own_rate < rate:
        return max(((rate - own_rate) // 2 + samples * own_rate) // rate - 1, 0)
    return samples if own_rate == rate else max(-((2 - samples) * own_rate // rate), 0)


def _cubic(positions: NDArray[np.int64], unit: int) -> tuple[NDArray[np.int64], Signal]:
    """The four whole neighbours of each `position / unit`, and their weights by Catmull and Rom."""
    whole, part = np.divmod(positions, unit)
    t = down(share_of(part, unit), 15)
    both = nearest(t * (1 - t), 15)
    first, last = -nearest(both * (1 - t) / 2, 12), -nearest(both * t / 2, 12)
    third = nearest(t, 12) + first - 2 * last
    weights = np.column_stack([first, 1 - first - third - last, third, last])
    return whole[:, np.newaxis] + np.arange(-1, 3), weights


def _interpolated(levels: Signal, rate: int, own_rate: int) -> Signal:
    neighbours, weights = _cubic(np.arange(0, len(levels) * own_rate, rate), own_rate)
    return np.asarray((weights * levels.take(neighbours, mode="clip")).sum(axis=1))


def _spread(levels: Signal, rate: int, own_rate: int) -> Signal:
    """A step lies midway between two samples, at either rate."""
    neighbours, weights = _cubic(
        np.arange(1, len(levels)) * own_rate + (rate - own_rate) // 2, rate
    )
    shares = weights * np.diff(levels)[:, np.newaxis]
    steps = np.bincount(np.maximum(neighbours, 0).ravel(), shares.ravel())
    return np.asarray(levels[0] + np.cumsum(steps))


def _followed(levels: Signal) -> Signal:
    """No step is larger than the C can store."""
    longest = C.TRACK_LONGEST_STEP_UV
    if np.abs(np.diff(levels)).max() <= longest:
        return levels
    followed = levels.tolist()
    for at in range(1, len(followed)):
        followed[at] = min(
            max(followed[at], followed[at - 1] - longest), followed[at - 1] + longest
        )
    return np.array(followed)

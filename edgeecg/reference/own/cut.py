"""Cuts a window from the track, and scales it."""

import numpy as np

from edgeecg.constants import C
from edgeecg.models.window import Window
from edgeecg.reference.rounding import down, nearest, toward_zero
from edgeecg.reference.stage import Signal

_RANGE_UV = 2 ** (C.CUT_RANGE_BITS - 1)


def cut(track_uv: Signal, first: int, window: Window) -> Signal:
    """`first` counts from the track's sample 0, which is the second of `track_uv`."""
    levels = track_uv.take(1 + first + np.arange(window.length), mode="clip")
    start_uv = levels[0]
    levels = np.clip(levels - start_uv, -_RANGE_UV, _RANGE_UV - 1)
    centre = nearest(levels.mean(), 4)
    if window.scale == "zscore":
        deviation = np.sqrt(down(np.mean((levels - centre) ** 2), 8))
        spread = down(deviation, min(4, 16 - int(np.frexp(deviation)[1])))  # of at most 16 bits
    elif window.scale == "minmax":
        centre, spread = levels.min(), np.ptp(levels)
    else:
        has_offset = abs(start_uv + toward_zero(centre)) > C.CUT_OFFSET_UV
        centre, spread = centre if has_offset else -start_uv, 1000
    return np.asarray(nearest((levels - centre) * down(1 / max(spread, 1), 44), 16))

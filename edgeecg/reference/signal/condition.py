"""Conditioning: baseline removal, and a low-pass that nulls mains hum."""

from itertools import accumulate, count

import numpy as np
from scipy.signal import lfilter

from edgeecg.constants import C
from edgeecg.reference.rounding import down, nearest
from edgeecg.reference.stage import Signal, clamp

FULL_SCALE_UV = 2.0**15
LEAK = 2.0**-C.BASELINE_TICKS_LOG2
_HALF = [C.LOWPASS_4, C.LOWPASS_3, C.LOWPASS_2, C.LOWPASS_1]
LOWPASS = np.array([*_HALF, C.LOWPASS_0, *reversed(_HALF)]) / 256


def to_microvolts(changes: Signal, nanovolts_per_count: int) -> Signal:
    """The gain gets more bits until it is exact or has 11, and the changes lose as many."""
    gain = nanovolts_per_count / 1000
    more = next(n for n in count() if nanovolts_per_count % 125 == 0 or gain * 2**n >= 1023.5 / 64)
    return np.asarray(down(down(changes, 8 - more) * nearest(gain, 6 + more), 4))


def lowpass(levels_uv: Signal) -> Signal:
    return np.clip(nearest(lfilter(LOWPASS, 1, levels_uv)), -FULL_SCALE_UV, FULL_SCALE_UV - 1)


def highpass(changes_uv: Signal) -> Signal:
    """A leaky integrator. It saturates, so that it soon recovers from a huge step."""

    def step(level: float, change: float) -> float:
        return clamp(level - down(LEAK * level, 6) + change, -FULL_SCALE_UV, FULL_SCALE_UV - 1 / 64)

    return np.asarray(down(np.array([*accumulate(changes_uv.tolist(), step, initial=0.0)][1:])))

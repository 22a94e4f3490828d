"""Pan-Tompkins filters: band-pass, derivative, squaring and integration."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from edgeecg.constants import C
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import Signal

FRAME_STEPS = C.FRAME_TICKS // C.STEP_TICKS
_HALF = [C.BANDPASS_4, C.BANDPASS_3, C.BANDPASS_2, C.BANDPASS_1]
BANDPASS = np.array([*_HALF, -2 * sum(_HALF), *reversed(_HALF)]) / 16


class Filtered(NamedTuple):
    bandpass: Signal
    derivative: Signal
    energy: Signal


def filter_energy(conditioned: Signal) -> Filtered:
    band = down(lfilter(BANDPASS, 1, conditioned[:: C.STEP_TICKS]))
    slope = np.clip(np.diff(band, prepend=0.0), -C.SLOPE_LIMIT, C.SLOPE_LIMIT - 1)
    return Filtered(band, slope, lfilter(np.ones(FRAME_STEPS), 1, slope**2))


def decibels(value: float) -> float:
    """In the units of heights, which are 256 log2 of energy."""
    return value * C.DECIBEL

"""What a front end can do to a lead. Each takes a signal and its rate, and gives the same."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

Distortion = Callable[[np.ndarray, float], tuple[np.ndarray, float]]
RATES_HZ = (100, 125, 128, 130, 250, 256, 500, 511.68, 1000, 2000)


def _affine(gain: float, offset_mv: float = 0.0) -> Distortion:
    return lambda signal, fs: (gain * signal + offset_mv, fs)


def _hum(hz: float) -> Distortion:
    return lambda signal, fs: (signal + np.sin(2 * np.pi * hz / fs * np.arange(len(signal))), fs)


def _rate(hz: float) -> Distortion:
    def convert(signal: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
        ratio = Fraction(hz / fs).limit_denominator(1000)
        return resample_poly(signal, ratio.numerator, ratio.denominator, padtype="line"), hz

    return convert


DISTORTIONS: dict[str, Distortion] = {
    "inverted": _affine(-1),
    "gain 0.1": _affine(0.1),
    "gain 10": _affine(10),
    "offset 300 mV": _affine(1, 300),
    "1 mV of 50 Hz": _hum(50),
    "1 mV of 60 Hz": _hum(60),
    **{f"{hz} Hz": _rate(hz) for hz in RATES_HZ},
}

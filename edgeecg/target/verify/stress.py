"""Signals that cost the core more time than a heart at rest does."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.pipeline import MICROVOLT_GAIN, to_counts
from edgeecg.io.synthetic import render
from edgeecg.models.window import Window

SECONDS = 12
NOISE_MV = 0.5
FASTEST_BPM = 240
FAST_RHYTHM = f"{FASTEST_BPM} bpm"
QRS_BAND_HZ = (5, 25)


def seconds_for(sliding: Window | None) -> int:
    """Long enough for a sliding window to fill, and for its network to run."""
    return max(SECONDS, math.ceil(sliding.seconds) + 1) if sliding else SECONDS


def signals(
    fs: float, seconds: int = SECONDS, gain: float = MICROVOLT_GAIN
) -> dict[str, NDArray[np.int32]]:
    """Noise keeps the confirming network busy; a fast rhythm, the stages that run for each beat."""
    white = np.random.default_rng(0).standard_normal(round(seconds * fs))
    hertz = np.fft.rfftfreq(len(white), 1 / fs)
    in_band = (hertz > QRS_BAND_HZ[0]) & (hertz < QRS_BAND_HZ[1])
    banded = np.fft.irfft(np.fft.rfft(white) * in_band, len(white))
    times_s = np.arange(0.5, seconds - 0.5, 60 / FASTEST_BPM)
    return {
        "white noise": to_counts(NOISE_MV * white, gain),
        "noise in the QRS band": to_counts(NOISE_MV * banded / banded.std(), gain),
        FAST_RHYTHM: to_counts(render(times_s, "N" * len(times_s), seconds, fs).signal, gain),
    }

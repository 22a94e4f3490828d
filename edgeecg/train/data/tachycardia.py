"""A sudden tachycardia at any rate, laid into a real recording.

The databases' VT is nearly all fast, and a few people's. Their single V beats are of many people.
"""

import numpy as np
from scipy.signal import oaconvolve

# A shape is one beat at these times from its R peak.
SHAPE_S = np.arange(-0.14, 0.5, 0.004)
QRS_END_S = 0.09


def shape_at(signal: np.ndarray, fs: float, sample: int) -> np.ndarray:
    """With both ends at zero."""
    wave = np.interp(sample + SHAPE_S * fs, np.arange(len(signal)), signal)
    return np.asarray(wave - np.linspace(wave[0], wave[-1], len(wave)))


def made_up_wide_shape(rng: np.random.Generator) -> np.ndarray:
    """A broad wave, lesser ones beside it, and a T wave that opposes them. It is one high."""

    def bump(centre_s: float, width_s: float) -> np.ndarray:
        return np.asarray(np.exp(-0.5 * ((SHAPE_S - centre_s) / width_s) ** 2))

    width_s = rng.uniform(0.022, 0.05)
    shape = bump(0, width_s) - rng.uniform(0.15, 0.7) * bump(
        rng.uniform(0.2, 0.3), rng.uniform(0.045, 0.08)
    )
    for side in (-1, 1):
        apart_s = rng.uniform(0.035, 0.08)
        shape += rng.normal(-0.1, 0.3) * bump(side * apart_s, width_s * rng.uniform(0.5, 1))
    return np.asarray(shape / np.ptp(shape) * rng.choice([-1, 1]))


def lay_in(
    rng: np.random.Generator,
    signal: np.ndarray,
    fs: float,
    span: slice,
    shape: np.ndarray,
    interval_s: float,
) -> np.ndarray:
    """Put regular beats of `shape` in place of the signal in `span`. Returns their samples."""
    part = signal[span]
    count = round(len(part) / fs / interval_s * 1.2) + 2
    drift = np.cumsum(rng.normal(0, 0.003, count)) + rng.normal(0, rng.uniform(0.003, 0.03), count)
    beats = np.round(fs * (np.cumsum(interval_s * np.exp(drift)) - interval_s + 0.14)).astype(int)
    beats = beats[beats < len(part) - 0.3 * fs]
    # The T wave comes sooner at a higher rate.
    times_s = np.arange(SHAPE_S[0], SHAPE_S[-1], 1 / fs)
    hurry = max(rng.uniform(0.5, 0.8) / interval_s, 1) ** 0.6
    source_s = np.where(times_s > QRS_END_S, QRS_END_S + hurry * (times_s - QRS_END_S), times_s)
    impulses = np.zeros(len(part))
    breath = np.sin(2 * np.pi * rng.uniform(0.15, 0.4) * beats / fs) * rng.uniform(0, 0.15)
    impulses[beats] = 1 + breath + rng.normal(0, rng.uniform(0.01, 0.08), len(beats))
    waves = oaconvolve(impulses, np.interp(source_s, SHAPE_S, shape))[round(-SHAPE_S[0] * fs) :]
    hiss = rng.normal(0, np.ptp(shape) * 0.015 * rng.random(), len(part))
    part[:] = np.linspace(part[0], part[-1], len(part)) + waves[: len(part)] + hiss
    return np.asarray(span.start + beats)

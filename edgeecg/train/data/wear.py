"""What a wearable records besides a heart: a loose lead, lost packets and a pacemaker's spikes."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from edgeecg.train.data.augment import draw_noise
from edgeecg.train.data.motion import strides, wandering

Noises = Sequence[np.ndarray]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _electrode_noise(rng: np.random.Generator, count: int, fs: float, noises: Noises) -> np.ndarray:
    return draw_noise(rng, count, fs, noises) * log_uniform(rng, 0.04, 1.5)


def _swinging(rng: np.random.Generator, count: int, fs: float, _: Noises) -> np.ndarray:
    """Any faster, and nothing would tell it from VT."""
    return strides(rng, np.arange(count) / fs, fs, (0.3, 2.0)) * log_uniform(rng, 0.05, 2)


def _handling(rng: np.random.Generator, count: int, fs: float, _: Noises) -> np.ndarray:
    low = rng.uniform(0.7, 4)
    band = butter(2, (low, low * rng.uniform(2.5, 10)), "bandpass", fs=fs, output="sos")
    burst = sosfilt(band, rng.normal(size=count) * wandering(rng, np.arange(count) / fs, 0.6, 0.3))
    return np.asarray(burst / burst.std() * np.hanning(count) * log_uniform(rng, 0.3, 8))


def _taps(rng: np.random.Generator, count: int, fs: float, _: Noises) -> np.ndarray:
    taps = rng.normal(size=count) * (rng.random(count) < log_uniform(rng, 0.2, 3) / fs)
    rise, fall = np.exp(-1 / fs / np.array([rng.uniform(0.002, 0.04), rng.uniform(0.05, 1)]))
    return np.asarray(lfilter([1 - rise], np.poly([rise, fall]), taps) * log_uniform(rng, 0.2, 5))


def _drift(rng: np.random.Generator, count: int, fs: float, _: Noises) -> np.ndarray:
    return np.asarray(np.cumsum(rng.normal(size=count)) / np.sqrt(fs) * log_uniform(rng, 0.05, 2))


def _rocking(rng: np.random.Generator, count: int, fs: float, noises: Noises) -> np.ndarray:
    """The same electrode noise, or the same jumps that fade, at the rate of a heart."""
    seconds, period = np.arange(count) / fs, round(rng.uniform(0.6, 1.6) * fs)
    swing = draw_noise(rng, period, fs, noises[:1]) * np.hanning(period) ** 0.25
    if rng.random() < 0.5:
        since_s = (seconds[:period] - rng.random((rng.integers(1, 4), 1))) % (period / fs)
        rise_s, fall_s = rng.uniform(0.01, 0.05), rng.uniform(0.08, 0.4)
        jumps = -np.expm1(-((since_s / rise_s) ** 2)) * np.exp(-since_s / fall_s)
        swing = rng.normal(0.7, 0.5, len(jumps)) @ jumps
        swing = (swing - swing.mean()) / swing.std() * rng.choice([-2, 2])
    phase = np.cumsum(wandering(rng, seconds, rng.uniform(0.01, 0.08), 1))
    rocking = np.interp(phase, np.arange(period), swing, period=period)
    rocking *= wandering(rng, seconds, 0.3, 1)
    other = draw_noise(rng, count, fs, noises) * rng.uniform(0.4, 1.2)
    return np.asarray((rocking + other) * log_uniform(rng, 0.05, 0.8))


def _open_input(_rng: np.random.Generator, count: int, _fs: float, _: Noises) -> np.ndarray:
    return np.zeros(count)


# Each with its odds, and how many seconds it lasts.
_LOOSE = (
    (_electrode_noise, 0.3, (4, 60)),
    (_swinging, 0.11, (4, 60)),
    (_handling, 0.11, (1, 6)),
    (_taps, 0.07, (4, 60)),
    (_drift, 0.07, (4, 60)),
    (_rocking, 0.26, (4, 60)),
    (_open_input, 0.08, (4, 60)),
)


def loose_lead(rng: np.random.Generator, length: int, fs: float, noises: Noises = ()) -> np.ndarray:
    """Millivolts from a patch that lies on a table, is handled or hangs by one electrode."""
    signal, start = np.zeros(length), 0
    while start < length:
        make, _, seconds = _LOOSE[rng.choice(len(_LOOSE), p=[odds for _, odds, _ in _LOOSE])]
        count = round(fs * log_uniform(rng, *seconds))
        part = signal[start : start + count]
        part += make(rng, count, fs, noises)[: len(part)]
        if rng.random() < 0.5:
            cycles = rng.choice([50, 60]) * rng.uniform(0.995, 1.005) * np.arange(len(part)) / fs
            part += log_uniform(rng, 0.02, 1) * np.sin(2 * np.pi * cycles)
        start += count
    signal += rng.normal(0, log_uniform(rng, 0.002, 0.02), length)
    rail = log_uniform(rng, 1.5, 30)
    return np.clip(signal, -rail, rail)


def fill_losses(
    rng: np.random.Generator,
    signal: np.ndarray,
    fs: float,
    packets_s: tuple[float, float] = (0.02, 0.7),
) -> tuple[np.ndarray, np.ndarray]:
    """The signal with packets lost and filled in as drivers do, and a mask of those."""
    signal, lost = signal.copy(), np.zeros(len(signal), bool)
    way, packet = rng.integers(3), round(log_uniform(rng, *packets_s) * fs)
    for start in rng.integers(1, len(signal), rng.poisson(len(signal) / fs / rng.uniform(4, 15))):
        stop = min(start + packet * rng.choice([1, 1, 2]), len(signal) - 1)
        line = np.linspace(signal[start - 1], signal[stop], stop - start)
        signal[start:stop], lost[start:stop] = (signal[start - 1], 0, line)[way], True
    return signal, lost


def spikes(rng: np.random.Generator, at_s: np.ndarray, length: int, fs: float) -> np.ndarray:
    """A pacemaker's pulses, about one high, as one front end's filters leave them."""
    width_s, samples = rng.uniform(0.0005, 0.004), np.arange(-4, round(0.25 * fs))
    recharge = rng.choice([0, 0, log_uniform(rng, 0.01, 0.12)]) * (samples > 0)
    recharge = recharge * np.exp(-np.abs(samples) / fs / rng.uniform(0.01, 0.08))
    undershoot, sampled = rng.choice([0, 0, rng.uniform(0.1, 0.8)]), rng.random() < 0.5
    signal = np.zeros(length)
    for at in at_s * fs:
        # A pulse that falls between two samples is shared by them.
        apart = samples - (0 if sampled else at % 1)
        pulse = np.clip(0.5 + max(width_s * fs, 1) / 2 - np.abs(apart), 0, 1)
        shape = pulse - undershoot * np.roll(pulse, max(round(width_s * fs), 1)) - recharge
        where = int(at) + samples
        inside = (where >= 0) & (where < length)
        signal[where[inside]] += shape[inside]
    return np.asarray(signal * rng.choice([-1, 1]))

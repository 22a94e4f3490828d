"""The artefacts of a moving body, which can look very like a ventricular rhythm."""

import numpy as np

from edgeecg.train.data.augment import qrs_height

# Running, walking or waving, and a tremor or brushing.
CADENCES_HZ = ((2.2, 3.4), (0.6, 2.2), (3.4, 7.0))
CADENCE_ODDS = (0.55, 0.25, 0.2)


def wandering(
    rng: np.random.Generator, seconds: np.ndarray, spread: float, every_s: float
) -> np.ndarray:
    """A factor near 1 that takes a new course every so often."""
    knots = rng.normal(0, spread, 2 + int(seconds[-1] / every_s))
    return np.asarray(np.exp(np.interp(seconds / every_s, np.arange(len(knots)), knots)))


def strides(
    rng: np.random.Generator, seconds: np.ndarray, fs: float, cadences_hz: tuple[float, float]
) -> np.ndarray:
    """An artefact that repeats with each step, and swings by about 2.5."""
    pace_hz = rng.uniform(*cadences_hz) * wandering(rng, seconds, rng.uniform(0.01, 0.1), 0.7)
    phase, roughness = 2 * np.pi * np.cumsum(pace_hz) / fs, rng.uniform(0.1, 0.7)
    # The half is the difference between a left and a right step.
    sizes = {0.5: rng.uniform(0, 0.6), 1: 1}
    sizes |= {harmonic: roughness ** (harmonic - 1) * rng.random() for harmonic in (2, 3, 4)}
    waves = [
        size
        * wandering(rng, seconds, rng.uniform(0.05, 0.4), 0.5)
        * np.sin(harmonic * phase + rng.uniform(0, 7))
        for harmonic, size in sizes.items()
    ]
    return np.asarray(np.sum(waves, axis=0))


def add_motion(
    rng: np.random.Generator, signal: np.ndarray, fs: float, heights: tuple[float, float]
) -> np.ndarray:
    """Add strides that swing by `heights` of the QRS complex."""
    seconds = np.arange(len(signal)) / fs
    artefact = strides(rng, seconds, fs, CADENCES_HZ[rng.choice(len(CADENCES_HZ), p=CADENCE_ODDS)])
    artefact *= np.clip(seconds - rng.uniform(-10, seconds[-1] / 2), 0, 1)
    height = qrs_height(signal, fs)
    moved = signal + artefact * height * np.exp(rng.uniform(*np.log(heights))) / 2.5
    moved += rng.normal(0, height * 0.04 * rng.random() ** 2, len(signal))
    if rng.random() < 0.2:
        moved = np.clip(moved, *np.quantile(moved, rng.uniform(0, 0.15, 2) * (1, -1) + (0, 1)))
    return np.asarray(moved)


def add_overload(rng: np.random.Generator, signal: np.ndarray, fs: float) -> np.ndarray:
    """Add slow swings that drive the amplifier into its rails."""
    seconds, height = np.arange(len(signal)) / fs, qrs_height(signal, fs)
    phase = 2 * np.pi * np.cumsum(rng.uniform(0.2, 1.2) * wandering(rng, seconds, 0.4, 0.5)) / fs
    swings = np.sin(phase) ** rng.choice([1, 3]) * wandering(rng, seconds, 0.6, 1.5)
    rails = height * rng.uniform(0.9, 2.5, 2) * (-1, 1)
    muscle = rng.normal(0, height * 0.1 * rng.random(), len(signal)) * np.abs(swings)
    moved = signal - np.median(signal) + swings * height * rng.uniform(0.7, 3) + muscle
    return np.asarray(np.clip(moved, *rails) + rng.normal(0, height * 0.002, len(signal)))

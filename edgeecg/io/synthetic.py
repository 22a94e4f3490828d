"""A seeded synthetic ECG with known beats and wave limits, for the demo and for tests.

It resembles lead II closely enough to exercise every stage. It is no evidence of accuracy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import WAVES
from edgeecg.errors import EdgeEcgError

# A pattern of beats, or stretches of (pattern, sinus rate in bpm). It repeats to fill the length.
# N is normal, S premature atrial, V premature ventricular, F fusion, and "-" a dropped beat.
Rhythm = str | Sequence[tuple[str, float]]

DEFAULT_RHYTHM = "NNNNNNNNVNNNNNNSNNNNN"
FIRST_BEAT_S = 0.6
BREATH_HZ = 0.23
_BLOCK_BEATS = 2000
_LAST_WAVE_S = 0.55

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Synthetic:
    signal: Floats  # mV
    fs: float
    samples: NDArray[np.int64]  # of each R peak
    labels: NDArray[np.str_]  # N, S, V or F
    waves: dict[str, NDArray[np.int64]]  # by beat column, such as "p_onset"; -1 when absent


class _Bump(NamedTuple):
    """One deflection, in seconds from the R peak: a number, or one for each beat."""

    onset: float | Floats
    peak: float | Floats
    offset: float | Floats
    mv: float


def synthesize(
    seconds: float = 60.0,
    fs: float = 250.0,
    *,
    rhythm: Rhythm = DEFAULT_RHYTHM,
    bpm: float = 72.0,
    noise_mv: float = 0.005,
    person: int = 0,
    seed: int = 0,
) -> Synthetic:
    """An ECG of `rhythm`; `bpm` is the rate of a plain pattern.

    `person` chooses the shape of the waves, and `seed` the timing and the noise. `noise_mv` is the
    RMS of the muscle noise, which comes with baseline wander and mains hum in proportion.
    """
    stretches = [(rhythm, bpm)] if isinstance(rhythm, str) else rhythm
    times_s, labels = _schedule(stretches, seconds, np.random.default_rng([seed, person, 0]))
    return render(times_s, labels, seconds, fs, noise_mv=noise_mv, person=person, seed=seed)


def render(
    times_s: ArrayLike,
    labels: Sequence[str],
    seconds: float,
    fs: float,
    *,
    noise_mv: float = 0.005,
    person: int = 0,
    seed: int = 0,
) -> Synthetic:
    """An ECG with a beat of each label at exactly the given times."""
    times = np.asarray(times_s, np.float64)
    kinds = np.array(list(labels), "U1")
    rng = np.random.default_rng([seed, person, 1])
    signal = _noise(round(seconds * fs), fs, noise_mv, rng)
    gain = 1 + 0.04 * np.sin(2 * np.pi * BREATH_HZ * times) + rng.normal(0, 0.01, len(times))
    cycle_s = _recent_cycle(times)
    limits = np.full((len(WAVES), len(times)), np.nan)
    for label in np.unique(kinds):
        of_label = np.flatnonzero(kinds == label)
        for block in np.split(of_label, range(_BLOCK_BEATS, len(of_label), _BLOCK_BEATS)):
            bumps = _shape(label, cycle_s[block], person)
            for bump in bumps.values():
                _draw(signal, fs, times[block], bump, gain[block])
            for row, offset_s in enumerate(_limits(bumps)):
                limits[row, block] = np.rint((times[block] + offset_s) * fs)
    positions = np.where((limits >= 0) & (limits < len(signal)), limits, -1).astype(np.int64)
    samples = np.rint(times * fs).astype(np.int64)
    return Synthetic(signal, fs, samples, kinds, dict(zip(WAVES, positions, strict=True)))


def _schedule(
    stretches: Sequence[tuple[str, float]], seconds: float, rng: np.random.Generator
) -> tuple[list[float], list[str]]:
    steps = [(symbol, bpm) for pattern, bpm in stretches for symbol in pattern]
    if not steps or any(symbol not in "NSVF-" or not 10 <= bpm <= 300 for symbol, bpm in steps):
        raise EdgeEcgError("a rhythm is a pattern of N, S, V, F and -, at 10 to 300 bpm.")
    times: list[float] = []
    labels: list[str] = []
    sinus_s = FIRST_BEAT_S  # when the sinus node next causes a beat
    for symbol, bpm in cycle(steps):
        breath = np.sin(2 * np.pi * BREATH_HZ * sinus_s)
        cycle_s = 60 / bpm * (1 + 0.025 * breath + rng.normal(0, 0.01))
        time_s = sinus_s
        if times and symbol in "SV":
            in_run = labels[-1] == symbol
            time_s = times[-1] + max(0.3, min(0.62 * cycle_s, 0.42 if in_run else 0.6))
        if time_s > seconds - _LAST_WAVE_S:
            break
        if symbol != "-":
            times.append(time_s)
            labels.append(symbol)
        if symbol == "S":  # resets the sinus node
            sinus_s = time_s + 1.1 * cycle_s
        elif symbol == "V":  # leaves the node running, so the pause is compensatory
            sinus_s += cycle_s * max(0, np.ceil((time_s + 0.8 * cycle_s - sinus_s) / cycle_s))
        else:
            sinus_s += cycle_s
    return times, labels


def _recent_cycle(times: Floats) -> Floats:
    """The mean of the last four intervals: QT follows the rate, and not a single interval."""
    if len(times) < 2:
        return np.full(len(times), 0.8)
    intervals = np.pad(np.diff(times), (4, 0), mode="edge")
    return np.convolve(intervals, np.full(4, 0.25), "valid").clip(0.25, 1.5)


def _shape(label: str, cycle_s: Floats, person: int) -> dict[str, _Bump]:
    rng = np.random.default_rng([person, 2])

    def vary(typical: float, spread: float) -> float:
        return typical * float(np.exp(rng.uniform(-spread, spread))) if person else typical

    # Every trait is drawn for every label, so that a person's beats belong together.
    p_mv, p_s, pr_s = vary(0.13, 0.4), vary(0.105, 0.12), vary(0.16, 0.15)
    q_mv, r_mv, s_mv = vary(-0.09, 0.9), vary(1.15, 0.35), vary(-0.22, 0.8)
    before_s, after_s, wide = vary(0.042, 0.18), vary(0.05, 0.2), vary(1.0, 0.12)
    t_mv, t_s, t_skew, qtc_s = vary(0.3, 0.5), vary(0.2, 0.15), vary(0.6, 0.12), vary(0.41, 0.06)
    v_mv = vary(1.6, 0.2) * (-1 if person and rng.random() < 0.4 else 1)

    if label == "V":
        before_s, after_s, qtc_s = 0.072 * wide, 0.088 * wide, qtc_s + 0.04
        r_mv, q_mv, s_mv, t_mv, t_s = v_mv, 0.12 * v_mv, -0.16 * v_mv, -0.36 * v_mv, 0.27
    elif label == "F":
        before_s, after_s, pr_s = 0.056 * wide, 0.066 * wide, 0.8 * pr_s
        r_mv, q_mv, t_mv = 1.15 * r_mv, 0.05 * r_mv, -0.4 * t_mv
    elif label == "S":
        p_mv, p_s, pr_s = 0.85 * p_mv, 0.85 * p_s, 0.9 * pr_s

    p_onset = -before_s - pr_s * (cycle_s / 0.83) ** 0.2
    p_offset = np.minimum(p_onset + p_s, -before_s)
    t_offset = qtc_s * np.sqrt(cycle_s) / np.maximum(cycle_s, 1) ** 0.25 - before_s
    t_onset = np.maximum(t_offset - t_s * np.sqrt(cycle_s / 0.83), after_s + 0.005)
    t_peak = t_onset + t_skew * (t_offset - t_onset)
    bumps = {
        "q": _Bump(-before_s, -0.65 * before_s, -0.25 * before_s, q_mv),
        "r": _Bump(-0.75 * before_s, 0.0, 0.55 * after_s, r_mv),
        "s": _Bump(0.15 * after_s, 0.5 * after_s, after_s, s_mv),
        "st": _Bump(0.6 * after_s, t_peak, t_offset, 0.15 * t_mv),
        "t": _Bump(t_onset, t_peak, t_offset, 0.85 * t_mv),
    }
    if label != "V":
        bumps["p"] = _Bump(p_onset, 0.45 * p_onset + 0.55 * p_offset, p_offset, p_mv)
    return bumps


def _limits(bumps: dict[str, _Bump]) -> list[float | Floats]:
    p = bumps.get("p", _Bump(np.nan, np.nan, np.nan, 0.0))
    return [*p[:3], bumps["q"].onset, bumps["s"].offset, *bumps["t"][:3]]


def _draw(signal: Floats, fs: float, times: Floats, bump: _Bump, gain: Floats) -> None:
    onset, peak, offset = ((times + limit_s)[:, None] * fs for limit_s in bump[:3])
    at = np.ceil(onset).astype(np.int64) + np.arange(int((offset - onset).max()) + 1)
    rise = np.minimum((at - onset) / (peak - onset), (offset - at) / (offset - peak))
    inside = (rise > 0) & (at >= 0) & (at < len(signal))
    height = np.sin(np.pi / 2 * rise.clip(0, 1)) ** 1.7 * gain[:, None] * bump.mv
    np.add.at(signal, at[inside], height[inside])


def _noise(length: int, fs: float, noise_mv: float, rng: np.random.Generator) -> Floats:
    if not noise_mv or not length:
        return np.zeros(length)
    noise = rng.standard_normal(length)
    seconds = np.arange(length) / fs
    noise += 0.5 * np.sin(2 * np.pi * 50 * seconds)
    knots = np.arange(0, seconds[-1] + 0.1, 0.1)
    wander = sum(np.sin(2 * np.pi * (hz * knots + rng.random())) for hz in (0.05, 0.13, BREATH_HZ))
    noise += 2.5 * np.interp(seconds, knots, wander)
    return noise_mv * noise

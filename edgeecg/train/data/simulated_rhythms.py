"""A patient's own beats, set to rhythms that the patient never had.

A database holds few people with atrial fibrillation, runs of atrial beats or dropped beats. A
network would learn those people's shapes in place of the rhythm, so every patient gets them all.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import butter, sosfilt
from scipy.special import expit

from edgeecg.train.data.rhythm_steps import Step, made_up_steps

P_START_S = 0.28  # before R
QRS_START_S = 0.09
LONGEST_T_END_S = 0.52
DONORS = 40
FEWEST_DONORS = 8
SUBTLE_SHARE = 0.25  # of hearts, whose V beats look much like the others in the lead at hand
PACED = "p"
_LABEL_OF_KIND = {"f": "N", "a": "S"}


class Rearranged(NamedTuple):
    leads: np.ndarray
    samples: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True)
class Donors:
    """Waves cut from a record, each of shape (beats, samples, leads) with both ends at zero."""

    p: np.ndarray
    normal: np.ndarray
    ventricular: np.ndarray
    cycle_s: float
    fs: float

    def in_two_leads(self, rng: np.random.Generator) -> "Donors":
        mix = rng.normal(size=(self.normal.shape[2], 2)) / np.sqrt(self.normal.shape[2])
        return Donors(
            self.p @ mix, self.normal @ mix, self.ventricular @ mix, self.cycle_s, self.fs
        )

    def with_ventricular_of(self, rng: np.random.Generator, other: "Donors") -> "Donors":
        """With another person's ventricular beats, as tall beside the normal ones as theirs."""
        if not len(other.ventricular):
            return self
        mix = rng.normal(size=(other.normal.shape[2], self.normal.shape[2]))
        scale = np.ptp(self.normal.mean(axis=0)) / (np.ptp(other.normal.mean(axis=0) @ mix) or 1)
        length = other.ventricular.shape[1]
        times = np.arange(0, length - 1, other.fs / self.fs)
        waves = make_interp_spline(np.arange(length), other.ventricular @ mix, k=1, axis=1)(times)
        return replace(self, ventricular=waves * scale)


def rearrange(
    rng: np.random.Generator,
    leads: np.ndarray,
    fs: float,
    samples: np.ndarray,
    labels: np.ndarray,
    seconds: float,
) -> Rearranged | None:
    """A record's beats in made-up rhythms, or None when it has no calm sinus beats to give."""
    donors = cut_donors(rng, leads, fs, samples, labels)
    if donors is None:
        return None
    return set_to(
        rng, donors, made_up_steps(rng, donors.cycle_s, len(donors.ventricular) > 0), seconds
    )


def set_to(
    rng: np.random.Generator, donors: Donors, steps: Iterable[Step], seconds: float
) -> Rearranged:
    """A new recording of `seconds`. A paced beat's label is PACED."""
    fs = donors.fs
    signal = np.zeros((round((seconds + 2) * fs), donors.normal.shape[2]))
    heart = _Heart(rng, donors, len(signal))
    time_s, beats = P_START_S + 0.1, []
    for step in steps:
        time_s += step.interval_s
        if time_s > seconds:
            break
        if step.kind == "V" and not len(donors.ventricular):
            step = step._replace(kind=" ")
        heart.draw_atria(signal, step, time_s)
        if step.kind not in "- ":
            heart.draw_ventricles(signal, step, time_s)
            beats.append((round(time_s * fs), _LABEL_OF_KIND.get(step.kind, step.kind)))
    signal += rng.normal(0, heart.height * rng.uniform(0.002, 0.012), signal.shape)
    positions = np.array([position for position, _ in beats], np.int64)
    kinds = np.array([kind for _, kind in beats], "U1")
    return Rearranged(signal[: round((seconds + 0.6) * fs)], positions, kinds)


class _Heart:
    """The donors' waves, with the traits that one simulated recording keeps throughout."""

    def __init__(self, rng: np.random.Generator, donors: Donors, length: int) -> None:
        fs = donors.fs
        self._rng, self._fs, self._p = rng, fs, donors.p
        normal, count = donors.normal, donors.normal.shape[2]
        self.height = float(np.median(np.ptp(normal[:, :, 0], axis=1)))
        self._ectopic_axis = rng.normal(0, 0.6, (count, count)) + rng.uniform(-1, 1) * np.eye(count)
        self._ectopic_shift_s = rng.uniform(-0.03, 0.05)
        coarseness = 10 ** rng.uniform(-2.3, -1)
        self._tremor = _fibrillatory_waves(rng, (length, count), fs) * self.height * coarseness
        self._ventricular = donors.ventricular @ _other_axis(rng, count, rng.choice([0, 0.5]))
        if len(self._ventricular) and rng.random() < SUBTLE_SHARE:
            self._ventricular = _blended(self._ventricular, normal, rng.uniform(0.3, 0.75))
        self._blocked = _blocked(rng, normal, fs)
        # Changes of posture and blocked bundle branches give normal beats a second shape.
        second = _widened(normal, fs, rng.uniform(1, 1.7)) @ _other_axis(rng, count, 0.5)
        second = self._blocked if rng.random() < 0.3 else second
        self._shapes, self._switch_share = [normal, second], rng.choice([0, 0, 0.01, 0.04])
        # An early beat meets ventricles that have not quite recovered.
        self._aberrancy = _other_axis(rng, count, rng.choice([0, 0.15, 0.3])) - np.eye(count)
        self._usual_interval_s = self._donor_interval_s = donors.cycle_s
        self._paced = _paced(rng, self._ventricular if len(self._ventricular) else normal, fs)

    def draw_atria(self, signal: np.ndarray, step: Step, time_s: float) -> None:
        if step.kind in "N-":
            self._add(signal, self._some_p(), time_s - P_START_S)
        elif step.ahead_s is not None:
            self._add(signal, self._some_p(), time_s + step.ahead_s - P_START_S)
        elif step.kind in "Sa":
            wave = self._some_p() @ self._ectopic_axis
            self._add(signal, wave, time_s - P_START_S + self._ectopic_shift_s)
        elif step.kind == "f":
            start, stop = (max(0, round(s * self._fs)) for s in (time_s - step.interval_s, time_s))
            signal[start:stop] += self._tremor[start:stop]

    def draw_ventricles(self, signal: np.ndarray, step: Step, time_s: float) -> None:
        if step.kind == "N" and self._rng.random() < self._switch_share:
            self._shapes.reverse()
        unusual = {"V": self._ventricular, PACED: self._paced, "a": self._blocked}
        waves = unusual.get(step.kind, self._shapes[0])
        wave = waves[self._rng.integers(len(waves))]
        if step.kind in "Sf":
            earliness = np.clip(3 * (1 - step.interval_s / self._usual_interval_s), 0, 1.5)
            wave = wave + earliness * wave @ self._aberrancy
        self._usual_interval_s += (step.interval_s - self._usual_interval_s) / 4
        if self._usual_interval_s < 0.85 * self._donor_interval_s:
            wave = _hurried(
                wave, self._fs, np.sqrt(self._usual_interval_s / self._donor_interval_s)
            )
        self._add(signal, wave, time_s - QRS_START_S)

    def _some_p(self) -> np.ndarray:
        return np.asarray(self._p[self._rng.integers(len(self._p))])

    def _add(self, signal: np.ndarray, wave: np.ndarray, start_s: float) -> None:
        start = round(start_s * self._fs)
        signal[start : start + len(wave)] += wave


def _other_axis(rng: np.random.Generator, lead_count: int, spread: float) -> np.ndarray:
    return np.eye(lead_count) + rng.normal(0, spread, (lead_count, lead_count))


def _widened(waves: np.ndarray, fs: float, factor: float) -> np.ndarray:
    """The same waves with the QRS complex drawn out, and the T wave hurried to make room."""
    length, onset, offset = waves.shape[1], 0.5 * QRS_START_S * fs, 1.6 * QRS_START_S * fs
    knots = [0, onset, onset + factor * (offset - onset), length - 1]
    source = np.interp(np.arange(length), knots, [0, onset, offset, length - 1])
    return np.asarray(make_interp_spline(np.arange(length), waves, k=1, axis=1)(source))


def _blended(ventricular: np.ndarray, normal: np.ndarray, normal_share: float) -> np.ndarray:
    blend, length = (1 - normal_share) * ventricular, min(ventricular.shape[1], normal.shape[1])
    blend[:, :length] += normal_share * normal[0, :length]
    return blend


def _blocked(rng: np.random.Generator, normal: np.ndarray, fs: float) -> np.ndarray:
    """Through a blocked bundle branch. The complex begins as usual, and ends in a slow wave that
    the T wave opposes."""
    seconds = np.arange(normal.shape[1])[:, None] / fs - QRS_START_S
    late = np.exp(-0.5 * ((seconds - rng.uniform(0.025, 0.06)) / rng.uniform(0.012, 0.025)) ** 2)
    late -= rng.uniform(0.1, 0.4) * np.exp(-0.5 * ((seconds - 0.25) / 0.055) ** 2)
    fading = 1 - rng.uniform(0, 0.8) * expit(seconds / 0.008 + 1)
    heights = np.ptp(normal.mean(axis=0), axis=0)
    return np.asarray(normal * fading + late * heights * rng.normal(0, 0.45, len(heights)))


def _paced(rng: np.random.Generator, waves: np.ndarray, fs: float) -> np.ndarray:
    """One wide complex, with what filters leave of the pacemaker's spike ahead of it."""
    count = waves.shape[2]
    wave = _widened(waves[:1], fs, rng.uniform(1, 1.5)) @ _other_axis(rng, count, 0.7)
    spike = np.exp(-0.5 * ((np.arange(wave.shape[1]) / fs - rng.uniform(0.01, 0.04)) / 0.005) ** 2)
    return np.asarray(wave + spike[:, None] * rng.normal(0, 0.4, count) * np.ptp(wave))


def _fibrillatory_waves(rng: np.random.Generator, shape: tuple[int, ...], fs: float) -> np.ndarray:
    centre_hz, spread = rng.uniform(4, 8), rng.uniform(1.05, 1.5)
    band = butter(2, (centre_hz / spread, centre_hz * spread), "bandpass", fs=fs, output="sos")
    waves = sosfilt(band, rng.normal(size=shape), axis=0)
    return np.asarray(waves / waves.std())


def cut_donors(
    rng: np.random.Generator,
    leads: np.ndarray,
    fs: float,
    samples: np.ndarray,
    labels: np.ndarray,
    fewest: int = FEWEST_DONORS,
) -> Donors | None:
    """None when the record has no calm sinus beats to give."""
    before, after = np.diff(samples)[:-1] / fs, np.diff(samples)[1:] / fs
    inner, normal = samples[1:-1], labels == "N"
    calm = normal[:-2] & normal[1:-1] & normal[2:] & (before > 0.6)
    calm = np.flatnonzero(calm & (np.abs(after - before) < 0.06 * before))
    if len(calm) < fewest:
        return None
    calm = calm[rng.integers(max(1, len(calm) - DONORS)) :][:DONORS]
    if calm[-1] - calm[0] > 4 * len(calm):  # so few calm beats come by chance, as in fibrillation
        return None
    cycle_s = float(np.median(before[calm]))
    t_end_s = min(LONGEST_T_END_S, cycle_s - P_START_S + 0.04)
    ectopic = inner[(labels[1:-1] == "V") & (after > LONGEST_T_END_S + 0.2)]

    def cut(centres: np.ndarray, start_s: float, stop_s: float) -> np.ndarray:
        offsets = np.arange(round(start_s * fs), round(stop_s * fs))
        waves = np.take(leads, centres[:, None] + offsets, axis=0, mode="clip")
        ramp = np.linspace(0, 1, len(offsets))[:, None]
        return np.nan_to_num(waves - waves[:, :1] * (1 - ramp) - waves[:, -1:] * ramp)

    return Donors(
        cut(inner[calm], -P_START_S, -QRS_START_S),
        cut(inner[calm], -QRS_START_S, t_end_s),
        cut(rng.permutation(ectopic)[:DONORS], -QRS_START_S, LONGEST_T_END_S),
        cycle_s,
        fs,
    )


def _hurried(wave: np.ndarray, fs: float, factor: float) -> np.ndarray:
    """The wave with what follows its QRS complex `factor` times as long."""
    start = min(round(2 * QRS_START_S * fs), len(wave) - 1)
    return wave[np.r_[0:start, np.arange(start, len(wave) - 1, 1 / factor).round().astype(int)]]

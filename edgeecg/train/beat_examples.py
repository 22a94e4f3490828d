"""The beat classifier's training set: each patient as recorded, and as they might have been."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from edgeecg.constants import C
from edgeecg.io.database import Reference
from edgeecg.progress import track
from edgeecg.train.augment import vary
from edgeecg.train.beats import UNKNOWN, detect
from edgeecg.train.patients import Patient
from edgeecg.train.rhythms import rearrange

FULL_RECORD_S = 1800  # a shorter record gives fewer excerpts, and a longer one no more
KEPT_NORMAL_SHARE = 0.35


class Recipe(NamedTuple):
    excerpts: int
    seconds: tuple[float, float]
    snr_db: tuple[float, float] | None = None
    rearranged: bool = False


RECIPES = (
    Recipe(10, (300, 300)),
    Recipe(8, (240, 240), snr_db=(2, 24)),
    Recipe(6, (240, 240), snr_db=(-14, 2)),
    Recipe(30, (8, 30)),  # the templates start cold
    Recipe(10, (8, 30), snr_db=(2, 24)),
    Recipe(7, (240, 240), rearranged=True),
    Recipe(4, (240, 240), snr_db=(10, 28), rearranged=True),
    Recipe(12, (10, 30), rearranged=True),
)


class Excerpt(NamedTuple):
    signal: np.ndarray
    fs: float
    reference: Reference


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: np.ndarray  # int8
    labels: np.ndarray  # indices into LABELS
    patients: np.ndarray  # indices into the patients they came from

    def take(self, rows: np.ndarray) -> "Examples":
        return Examples(self.inputs[rows], self.labels[rows], self.patients[rows])


def cut_examples(patients: Sequence[Patient], noises: Sequence[np.ndarray], seed: int) -> Examples:
    """Most normal beats teach nothing new, so only KEPT_NORMAL_SHARE of them are kept."""
    parts = []
    for index, patient in enumerate(track(patients, "cutting beats")):
        rng = np.random.default_rng([seed, index])
        for excerpt in excerpts(rng, patient, noises):
            found = detect(*excerpt, "classify")
            labels = found.truth()
            spared = (labels != C.LABEL_N) | (rng.random(len(labels)) < KEPT_NORMAL_SHARE)
            kept = (labels != UNKNOWN) & spared
            parts.append((found.inputs[kept], labels[kept], np.full(kept.sum(), index)))
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def excerpts(
    rng: np.random.Generator, patient: Patient, noises: Sequence[np.ndarray]
) -> Iterator[Excerpt]:
    yield Excerpt(patient.leads[:, 0], patient.fs, patient.reference)
    share = min(len(patient.leads) / patient.fs / FULL_RECORD_S, 1)
    for recipe in RECIPES:
        for _ in range(max(2, round(share * recipe.excerpts))):
            source = _rearranged if recipe.rearranged else _stretch
            plain = source(rng, patient, rng.uniform(*recipe.seconds))
            if plain is not None and np.isfinite(plain.signal).mean() > 0.5:
                varied = vary(rng, plain.signal, plain.fs, snr_db=recipe.snr_db, noises=noises)
                signal = _refiltered(rng, varied.signal, varied.fs)
                yield Excerpt(signal, varied.fs, _moved(plain.reference, 0, varied.scale))


def _refiltered(rng: np.random.Generator, signal: np.ndarray, fs: float) -> np.ndarray:
    """Half of the time, with more or less of the low frequencies, as front ends differ."""
    if rng.random() < 0.5 or not np.isfinite(signal).all():
        return signal
    corner_hz = 12 ** rng.random()
    pole = np.exp(-2 * np.pi * corner_hz / fs)
    signal = signal - signal[0]
    return np.asarray(signal + rng.uniform(-1, 0.6) * lfilter([1 - pole], [1, -pole], signal))


def _stretch(rng: np.random.Generator, patient: Patient, seconds: float) -> Excerpt:
    """A part of the record, half of the time one that holds an ectopic beat."""
    reference, length = patient.reference, round(seconds * patient.fs)
    ectopic = reference.samples[reference.labels != "N"]
    inside = (
        rng.choice(ectopic)
        if len(ectopic) and rng.random() < 0.5
        else rng.integers(len(patient.leads))
    )
    start = int(np.clip(inside - rng.integers(length), 0, max(0, len(patient.leads) - length)))
    return Excerpt(patient.leads[start : start + length], patient.fs, _moved(reference, start, 1))


def _rearranged(rng: np.random.Generator, patient: Patient, seconds: float) -> Excerpt | None:
    reference = patient.reference
    new = rearrange(rng, patient.leads, patient.fs, reference.samples, reference.labels, seconds)
    if new is None:
        return None
    return Excerpt(new.leads, patient.fs, Reference(new.samples, new.labels, new.labels, [], []))


def _moved(reference: Reference, origin: int, scale: float) -> Reference:
    spans = [
        (round((a - origin) * scale), round((b - origin) * scale)) for a, b in reference.vf_spans
    ]
    samples = np.rint((reference.samples - origin) * scale).astype(np.int64)
    return replace(reference, samples=samples, vf_spans=spans, rhythm_spans=[])

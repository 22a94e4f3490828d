"""The beat classifier's training set, cut by the C core at its own detections."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgeecg.constants import C
from edgeecg.progress import track
from edgeecg.reference.features import FEATURES
from edgeecg.train.beat_cnn.excerpts import (
    NO_MATERIAL,
    Excerpt,
    Material,
    Recipe,
    disturbances_of,
    excerpts,
    refiltered,
)
from edgeecg.train.data.augment import load_noises, vary
from edgeecg.train.data.hand_held import read_verdict_records, study
from edgeecg.train.data.labelled_beats import (
    NOT_ATRIAL,
    NOT_ECTOPIC,
    NOTHING,
    UNKNOWN,
    WAVEFORM_BYTES,
    detect,
)
from edgeecg.train.data.patients import Patient, Selection
from edgeecg.train.data.records import Record
from edgeecg.train.data.rhythm_steps import Diary

HAND_HELD_VARIANTS, HAND_HELD_WEIGHT, KEPT_PLAIN_SHARE = 3, 2, 0.06
UNLIKE_DISTANCE = 0.3


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: np.ndarray  # int8
    labels: np.ndarray  # rows of ALLOWED
    patients: np.ndarray  # indices into the patients they came from
    weights: np.ndarray
    lenders: np.ndarray | None = None  # whose V beats were set among a patient's own

    def take(self, rows: np.ndarray) -> "Examples":
        return Examples(*(None if one is None else one[rows] for one in vars(self).values()))  # type: ignore[arg-type]

    def without_fold(self, fold: int, folds: int) -> "Examples":
        """Nothing is left of every `folds`-th person, from number `fold` on."""
        lenders = self.patients if self.lenders is None else self.lenders
        return self.take((self.patients % folds != fold) & (lenders % folds != fold))


def cut_annotated(
    selection: Selection,
    records: Sequence[Path],
    noise: Path | None,
    verdicts: Path | None,
    diaries: Sequence[Diary],
    seed: int,
) -> Examples:
    material = Material(study(read_verdict_records(verdicts) if verdicts else [], seed), diaries)
    patients = selection.read(records, every_lead=True)
    return cut_examples(patients, load_noises(noise) if noise else [], seed, material)


def cut_examples(
    patients: Sequence[Patient],
    noises: Sequence[np.ndarray],
    seed: int,
    material: Material = NO_MATERIAL,
) -> Examples:
    """The hand-held recordings are numbered after the patients."""
    parts, disturbances = [], disturbances_of(patients, noises, seed)
    for index, patient in enumerate(track(patients, "cutting beats")):
        rng = np.random.default_rng([seed, index])
        for excerpt, recipe in excerpts(rng, patient, disturbances, material):
            parts.append(cut_excerpt(rng, excerpt, recipe, index))
    records = material.hand_held.records
    for index, record in enumerate(track(records, "cutting hand-held beats"), len(patients)):
        parts += _weakly_labelled(np.random.default_rng([seed, index]), record, index)
    return joined(parts)


def cut_excerpt(
    rng: np.random.Generator,
    excerpt: Excerpt,
    recipe: Recipe,
    person: int,
    kept_normal_share: float | None = None,
) -> Examples:
    found = detect(*excerpt, "classify", recipe.confirmed)
    labels, share = found.truth(), kept_normal_share or recipe.kept_normal_share
    kept = (labels != UNKNOWN) & ((labels != C.LABEL_N) | (rng.random(len(labels)) < share))
    return _part(found.inputs[kept], labels[kept], person, recipe.weight)


def joined(parts: Sequence[Examples]) -> Examples:
    return Examples(
        *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    )


def _part(inputs: np.ndarray, labels: np.ndarray, person: int, weight: float) -> Examples:
    people = np.full(len(inputs), person)
    return Examples(inputs, labels, people, np.full(len(inputs), weight, np.float32), people)


def _weakly_labelled(rng: np.random.Generator, record: Record, index: int) -> Iterator[Examples]:
    """A normal recording has no ectopic beats. AF has no S, and no V of the usual shape."""
    for variant in range(HAND_HELD_VARIANTS):
        signal, fs = record.leads[:, 0], record.fs
        if variant:
            signal, fs, _ = vary(rng, signal, fs)
            signal = refiltered(rng, signal, fs)
        inputs = detect(signal, fs, NOTHING, "classify").inputs
        unlike = _feature(inputs, "own_distance_to_usual") > UNLIKE_DISTANCE
        labels = np.where(unlike & (record.verdict == "af"), NOT_ATRIAL, NOT_ECTOPIC)
        first, early = (
            _feature(inputs, "newness") > 0.4,
            _feature(inputs, "before_over_steady") < -0.15,
        )
        kept = unlike | first | early | (rng.random(len(inputs)) < KEPT_PLAIN_SHARE)
        yield _part(inputs[kept], labels[kept], index, HAND_HELD_WEIGHT)


def _feature(inputs: np.ndarray, name: str) -> np.ndarray:
    at, feature = next(pair for pair in enumerate(FEATURES["classify"]) if pair[1].name == name)
    return np.asarray(inputs[:, WAVEFORM_BYTES + at] / feature.steps_per_unit + feature.origin)

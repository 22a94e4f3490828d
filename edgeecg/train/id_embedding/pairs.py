"""Pairs of one person's typical beats, as they might look on two different days.

Few databases have anybody on two days, so the differences are modelled: heart rate moves the P
and T waves, posture turns the heart's axis and changes the heights, and devices filter
differently. Larger changes, given to both beats of a pair, turn each subject into many. They also
set apart two subjects who are really one person, so that the loss seldom has to.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from edgeecg.constants import C
from edgeecg.reference.identity.average import POINT_TICKS, QRS, normalise
from edgeecg.reference.stage import ticks
from edgeecg.train.id_embedding.examples import Subject

EXAGGERATION = 1.7  # of a subject's own variation, which mostly spans seconds and not days
REVISITED_EXAGGERATION, REVISITED_DAY_SHARE = 1.0, 0.6  # where real days do much of the work
SPLICED_SHARE = 0.5  # of pairs, which take their P and T waves from another subject
DAY_SIZE, DAY_SIZE_SPREAD = 0.7, 0.45  # log-normal: most days are alike, and a few far apart
INVERTED_SHARE = 0.1  # the core embeds both polarities, and the wrong one must match nobody
FAST_SHARE = 0.08  # of beats at a rate so high that the last T wave reaches in

Floats = NDArray[np.floating[Any]]

_T = POINT_TICKS.astype(np.float32)
_STEPS = np.gradient(_T)
_OUTSIDE_QRS = expit((np.abs(_T - 1) - 14) / 1.5)


def _changes(*rows: tuple[float, float, Floats]) -> tuple[Floats, Floats]:
    """From rows of: a change's deviation between people, that between days, and its shape."""
    people, days, shapes = (np.array(column, np.float32) for column in zip(*rows, strict=True))
    return people[:, None] * shapes, days[:, None] * shapes


def _smooth(width_ticks: float) -> Floats:
    kernel = np.exp(-0.5 * ((_T[:, None] - _T) / width_ticks) ** 2)
    return np.asarray(kernel / np.linalg.norm(kernel, axis=0))


def _noise(*rows: tuple[float, float, Floats]) -> tuple[Floats, Floats]:
    """As `_changes`, where each shape is a matrix that colours white noise."""
    people, days = (
        np.linalg.qr(np.vstack([C.AVERAGE_RMS * row[kind] * row[2] for row in rows]), mode="r")
        for kind in (0, 1)
    )
    return np.asarray(people, np.float32), np.asarray(days, np.float32)


_SHIFTS_TICKS = _changes(
    (0.025, 0.015, _T),  # the whole beat's duration
    (0.07, 0.09, np.maximum(_T - 12, 0)),  # QT, which lags the interval that the core corrects by
    (0.1, 0.09, np.clip(_T + 10, -15, 0)),  # PR
    (0.0, 0.1, np.ones_like(_T)),  # the alignment
)
_LOG_GAINS = _changes(
    (0.3, 0.2, expit((_T - 14) / 2)),  # T wave
    (0.3, 0.18, expit((-_T - 13) / 2)),  # P wave
    (0.0, 0.12, np.exp(-((_T / 12) ** 4))),  # QRS complex
    (0.32, 0.12, np.tanh(_T / 4) * np.exp(-((_T / 14) ** 2))),  # R against S
)
_NOISE = _noise(
    (0.009, 0.013, _smooth(1.2)),  # muscle
    (0.014, 0.03, _smooth(5)),
    (0.027, 0.13, _smooth(25)),  # wander
    (0.027, 0.035, _smooth(1.8) * np.exp(-((_T / 8) ** 2))),  # a changed QRS complex
)
_AXIS_HEIGHT = 0.1  # of the QRS complex's
_AXIS_AT_TICKS, _AXIS_WIDTH_TICKS = 3.5, 2.5
_BLUR_TICKS_SQUARED = 0.15  # times the curvature: a device's low-pass filter
_DROOP_PER_TICK = 0.005  # times the running sum: its high-pass filter
_LAST_T_WAVE = (0.5 * C.AVERAGE_RMS * np.exp(-(((_T - _T[0]) / 9) ** 2))).astype(np.float32)
_CENTRE_WINDOW = np.maximum(1 - (_T[QRS] / ticks(C.CENTRE_WINDOW_MS)) ** 2, 0)


class Pairs:
    """The beats of all subjects, and the `augment` for `fit` that pairs each even row."""

    def __init__(self, subjects: Sequence[Subject]) -> None:
        self._counts = np.array([len(subject.beats) for subject in subjects])
        self._starts = np.cumsum(self._counts) - self._counts
        self._means = np.array([subject.beats.mean(axis=0) for subject in subjects], np.float32)
        self._revisited = np.array([subject.revisited for subject in subjects])[:, None, None]
        self.beats = np.concatenate([subject.beats for subject in subjects])
        self.subject = np.repeat(np.arange(len(subjects)), self._counts)
        self.odds = (np.array([subject.weight for subject in subjects]) / self._counts)[
            self.subject
        ]

    def __call__(
        self, rng: np.random.Generator, inputs: list[NDArray[Any]], subjects: NDArray[Any]
    ) -> tuple[list[NDArray[Any]], NDArray[Any]]:
        subject = subjects[::2]
        partners = self.beats[self._starts[subject] + rng.integers(self._counts[subject])]
        means = self._means[subject, None]
        revisited = self._revisited[subject]
        exaggeration = np.where(revisited, REVISITED_EXAGGERATION, EXAGGERATION).astype(np.float32)
        pairs = means + exaggeration * (np.stack([inputs[0][::2], partners], axis=1) - means)
        spliced = rng.random((len(pairs), 1, 1)) < SPLICED_SHARE
        pairs += spliced * _OUTSIDE_QRS * (np.roll(pairs, 1, axis=0) - pairs)
        pairs = _on_two_days(rng, pairs, np.where(revisited, REVISITED_DAY_SHARE, 1))
        pairs[rng.random(len(pairs)) < INVERTED_SHARE] *= -1
        return [np.rint(pairs).astype(np.int8).reshape(inputs[0].shape)], np.repeat(subject, 2)


def _on_two_days(rng: np.random.Generator, pairs: Floats, day_share: Floats) -> Floats:
    """Makes each pair a new person, and each of its beats another day of theirs."""

    def normal(beats: int, count: int = 1) -> Floats:
        return rng.standard_normal((len(pairs), beats, count), np.float32)

    def mixed(beats: int, rows: Floats) -> Floats:
        return (normal(beats, len(rows)).reshape(-1, len(rows)) @ rows).reshape(-1, beats, len(_T))

    def change(people: Floats, days: Floats) -> Floats:
        return mixed(1, people) + size * mixed(2, days)

    size = DAY_SIZE * day_share.astype(np.float32) * np.exp(DAY_SIZE_SPREAD * normal(2))
    beats: Floats = (pairs + mixed(1, _NOISE[0])) * np.exp(change(*_LOG_GAINS))
    # A turned axis shows more or less of the late QRS complex: R shrinks as S deepens.
    late = np.exp(-0.5 * ((_T - _AXIS_AT_TICKS - normal(1)) / _AXIS_WIDTH_TICKS) ** 2)
    beats += size * normal(2) * _AXIS_HEIGHT * np.ptp(pairs[:, :1, QRS], -1, keepdims=True) * late
    beats = _sampled(beats, _T + _centre(beats) + change(*_SHIFTS_TICKS))
    beats += size * mixed(2, _NOISE[1])
    curvature = np.diff(beats, 2) / _STEPS[1:-1] ** 2
    beats[..., 1:-1] += size * normal(2) * _BLUR_TICKS_SQUARED * curvature
    beats -= size * normal(2) * _DROOP_PER_TICK * np.cumsum(beats * _STEPS, axis=-1)
    beats += size * normal(2) * (rng.random(size.shape) < FAST_SHARE) * _LAST_T_WAVE
    return normalise(beats)


def _centre(beats: Floats) -> Floats:
    """Where the core would align each changed beat, in ticks."""
    weights = np.gradient(beats[..., QRS], axis=-1) ** 2 * _CENTRE_WINDOW
    return np.asarray(weights @ _T[QRS] / (weights.sum(axis=-1) + 1e-3))[..., None]


def _sampled(beats: Floats, at_ticks: Floats) -> Floats:
    position = np.interp(at_ticks, _T, np.arange(len(_T))).astype(np.float32)
    before = np.minimum(position.astype(np.intp), len(_T) - 2)
    part = position - before.astype(np.float32)
    before += np.arange(0, beats.size, len(_T)).reshape(*beats.shape[:-1], 1)
    low, high = beats.take(before), beats.take(before + 1)
    return np.asarray(low + (high - low) * part)

"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeecg.constants import LABELS
from edgeecg.io.annotations import Reference

WINDOW_S = 0.15
LEARNING_S = 300.0
UNPAIRED = "-"
CLASSES = (*LABELS, UNPAIRED)

# Calling one of these V or S counts as false. EC57 excuses a fusion beat called V, and any Q.
_FALSE_WHEN_REFERENCE_IS = {"V": "NS-", "S": "NVF-", "F": "NSV-", "N": "SVF-"}


def match(
    reference: np.ndarray, found: np.ndarray, fs: float, window_s: float = WINDOW_S
) -> tuple[np.ndarray, np.ndarray]:
    """Pair rising positions one to one, closest first. Returns the pairs' indices into each."""
    reference, found = np.asarray(reference, np.int64), np.asarray(found, np.int64)
    window = round(window_s * fs)
    first = np.searchsorted(found, reference - window)
    counts = np.searchsorted(found, reference + window, side="right") - first
    left = np.repeat(np.arange(len(reference)), counts)
    right = np.arange(len(left)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    paired = (counts[left] == 1) & (np.bincount(right)[right] == 1)
    contested = np.flatnonzero(~paired)
    distances = np.abs(reference[left[contested]] - found[right[contested]])
    taken_left, taken_right = set(), set()
    for pair in contested[np.argsort(distances, kind="stable")]:
        if left[pair] not in taken_left and right[pair] not in taken_right:
            paired[pair] = True
            taken_left.add(left[pair])
            taken_right.add(right[pair])
    return left[paired], right[paired]


def rates(tp: int, fn: int, fp: int) -> dict[str, Any]:
    """Counts and percentages. A percentage of nothing is 0. DER and Acc are Hurr's (2022)."""

    def percent(part: int, whole: int) -> float:
        return round(100 * part / max(whole, 1), 2)

    return {
        "tp": tp,
        "fn": fn,
        "fp": fp,
        "se": percent(tp, tp + fn),
        "ppv": percent(tp, tp + fp),
        "f1": percent(2 * tp, 2 * tp + fn + fp),
        "der": percent(fn + fp, tp + fn),
        "acc": percent(tp, tp + fn + fp),
    }


@dataclass(frozen=True, eq=False)
class Confusion:
    """Beats by reference class (rows) and found class (columns), in the order of `CLASSES`."""

    matrix: np.ndarray = field(default_factory=lambda: np.zeros((len(CLASSES),) * 2, np.int64))

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.matrix + other.matrix)

    def count(self, reference: str, found: str) -> int:
        """`count("NS", "V")` is the number of N and S beats that were called V."""
        rows, columns = ([CLASSES.index(name) for name in side] for side in (reference, found))
        return int(self.matrix[np.ix_(rows, columns)].sum())

    def summary(self) -> dict[str, dict[str, Any]]:
        """`rates` of detection, as `qrs`, and of the classes V, S, F and N."""
        beat = "".join(LABELS)
        found = self.count(beat, beat), self.count(beat, UNPAIRED), self.count(UNPAIRED, beat)
        result = {"qrs": rates(*found)}
        for label, others in _FALSE_WHEN_REFERENCE_IS.items():
            right = self.count(label, label)
            missed = self.count(label, beat + UNPAIRED) - right
            result[label] = rates(right, missed, self.count(others, label))
        return result


def score(
    reference: Reference, beats: np.ndarray, fs: float, start_s: float = LEARNING_S
) -> Confusion:
    """Compare `beats` (with `sample` and `label`, or bare positions, taken as N) from `start_s`."""
    beats = np.asarray(beats)
    samples = beats["sample"] if beats.dtype.names else beats
    called = _class_indices(beats["label"] if beats.dtype.names else np.full(len(beats), "N"))
    unpaired = CLASSES.index(UNPAIRED)
    left, right = match(reference.samples, samples, fs)
    partners = np.full(len(reference.samples), unpaired)
    partners[left] = called[right]
    extra = samples >= start_s * fs
    extra[right] = False
    for start, stop in reference.vf_spans:
        extra &= (samples < start) | (samples > stop)
    scored = reference.samples >= start_s * fs
    confusion = Confusion()
    np.add.at(confusion.matrix, (_class_indices(reference.labels)[scored], partners[scored]), 1)
    np.add.at(confusion.matrix[unpaired], called[extra], 1)
    return confusion


def _class_indices(labels: np.ndarray) -> np.ndarray:
    return np.argmax(labels.astype("U1")[:, None] == np.array(LABELS), axis=1)

"""The V beats, grouped by their shape while the signal passes by."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 100
BEFORE, AFTER = 15, 25  # points around R
SHIFTS = np.arange(-6, 7)  # a wide beat's mark may lie on either of its peaks
ALIKE = 0.9  # the correlation from which two beats share a shape
MOST_SHAPES = 64  # that are followed
SHOWN_GROUPS = 7

_POINTS = np.arange(-BEFORE + SHIFTS[0], AFTER + SHIFTS[-1] + 1)
_SHIFTED = np.arange(BEFORE + AFTER + 1) + (SHIFTS - SHIFTS[0])[:, np.newaxis]


class ShapeGroups:
    def __init__(self, samples: NDArray[np.int64], fs: float) -> None:
        self._samples, self._offsets = samples, np.rint(_POINTS * fs / RATE_HZ).astype(int)
        self._shape_of = np.full(len(samples), -1)
        self._sums = np.zeros((0, len(_POINTS)))  # of each shape's beats, in millivolts
        self._tail = np.zeros(0)

    def add(self, start: int, block: NDArray[np.float64]) -> None:
        """Take the samples from `start` on. Blocks come in order."""
        before, after = self._offsets[0], self._offsets[-1]
        signal, first = np.append(self._tail, block), start - len(self._tail)
        self._tail = signal[before - after :]
        reach = [max(start - after, first - before), start + len(block) - after]
        rows = np.arange(*np.searchsorted(self._samples, reach))
        windows = signal[self._samples[rows, np.newaxis] - first + self._offsets]
        whole = np.isfinite(windows).all(axis=1)
        self._sort_in(
            rows[whole], windows[whole] - np.median(windows[whole], axis=1, keepdims=True)
        )

    def _sort_in(self, rows: np.ndarray, windows: np.ndarray) -> None:
        while len(rows):
            if len(self._sums):
                shapes, shifts, alike = _best_matches(windows, self._sums)
                at = np.arange(len(_POINTS)) + shifts[alike, np.newaxis]
                aligned = np.take_along_axis(windows[alike], at.clip(0, len(_POINTS) - 1), axis=1)
                np.add.at(self._sums, shapes[alike], aligned)
                self._shape_of[rows[alike]] = shapes[alike]
                rows, windows = rows[~alike], windows[~alike]
            if len(rows):
                shape = self._free_shape()
                self._sums[shape], self._shape_of[rows[0]] = windows[0], shape
                rows, windows = rows[1:], windows[1:]

    def _free_shape(self) -> int:
        """The rarest makes room, so that early noise cannot shut out a later shape."""
        if len(self._sums) < MOST_SHAPES:
            self._sums = np.vstack([self._sums, np.zeros(len(_POINTS))])
            return len(self._sums) - 1
        rarest = int(self._counts().argmin())
        self._shape_of[self._shape_of == rarest] = -1
        return rarest

    def _counts(self) -> NDArray[np.int64]:
        return np.bincount(self._shape_of + 1, minlength=len(self._sums) + 1)[1:]

    def finish(self) -> tuple[NDArray[np.int64], list[dict[str, Any]]]:
        """Each beat's group, and the groups from the largest on. The last may hold all the rest."""
        counts = self._counts()
        means = self._sums / np.maximum(counts, 1)[:, np.newaxis]
        leaders: list[int] = []
        leader_of = np.full(len(counts) + 1, -1)
        # Shapes that began apart may have grown alike.
        for shape in np.argsort(-counts, kind="stable").tolist():
            (like,), _, (alike,) = _best_matches(
                means[[shape]], means[[*leaders, shape]][: len(leaders) or 1]
            )
            leader_of[shape] = leaders[like] if leaders and alike else shape
            leaders += [shape] * int(leader_of[shape] == shape)
        led = leader_of[self._shape_of]
        shown = sorted(leaders, key=lambda leader: -np.sum(led == leader))[:SHOWN_GROUPS]
        groups = np.full(len(led), len(shown))
        for number, leader in enumerate(shown):
            groups[led == leader] = number
        described = [{"mv": means[leader][_SHIFTED[len(SHIFTS) // 2]]} for leader in shown]
        return groups, described + [{"mv": []}] * bool(np.any(groups == len(shown)))


def _standardised(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=-1, keepdims=True).clip(1e-12))


def _best_matches(windows: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each window: the likest shape, the shift at which it is, and whether that is alike."""
    middles = _standardised(shapes[:, _SHIFTED[len(SHIFTS) // 2]])
    correlations = (_standardised(windows[:, _SHIFTED]) @ middles.T).reshape(len(windows), -1)
    shifts, best = np.divmod(correlations.argmax(axis=1), len(shapes))
    return best, SHIFTS[shifts], correlations.max(axis=1) >= ALIKE

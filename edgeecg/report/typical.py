"""The typical beat of each class, gathered while the signal passes by."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, WAVES

BEFORE_S, AFTER_S = 0.35, 0.55
NEIGHBOUR_S = 0.1  # a window stops this far from the R peak before and after
MAX_BEATS = 300  # of a class, spread evenly over the recording
PERCENTILES = {"low": 10, "median": 50, "high": 90}
MAX_RATE_HZ = 500


class TypicalBeats:
    def __init__(self, beats: NDArray[np.void], fs: float) -> None:
        self._fs = fs
        stride = max(1, int(fs / MAX_RATE_HZ))
        self._offsets = np.arange(-round(BEFORE_S * fs), round(AFTER_S * fs), stride)
        classes = [np.flatnonzero(beats["label"] == label) for label in LABELS]
        chosen = [rows[:: len(rows) // MAX_BEATS + 1] for rows in classes]
        rows = np.sort(np.concatenate(chosen))
        self._beats = beats[rows]
        spacing = np.diff(beats["sample"], prepend=-np.inf, append=np.inf) - NEIGHBOUR_S * fs
        self._own = (self._offsets > -spacing[rows, None]) & (
            self._offsets < spacing[rows + 1, None]
        )
        self._windows = np.full((len(self._beats), len(self._offsets)), np.nan)

    def add(self, start: int, block: NDArray[np.float64]) -> None:
        """Take the samples from `start` on."""
        samples = self._beats["sample"]
        reach = [start - self._offsets[-1], start + len(block) - self._offsets[0]]
        rows = slice(*np.searchsorted(samples, reach))
        at = samples[rows, None] + self._offsets - start
        inside = (at >= 0) & (at < len(block)) & self._own[rows]
        self._windows[rows][inside] = block[at[inside]]

    def as_data(self) -> list[dict[str, Any]]:
        labels = np.where(np.isnan(self._windows).all(axis=1), "", self._beats["label"])
        return [self._describe(label, labels == label) for label in LABELS if label in labels]

    def _describe(self, label: str, rows: NDArray[np.bool_]) -> dict[str, Any]:
        beats, windows = self._beats[rows], self._windows[rows]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN at a gap
            levelled = windows - np.nanmedian(windows, axis=1, keepdims=True)
            curves = np.nanpercentile(levelled, list(PERCENTILES.values()), axis=0)
        curves[:, np.isnan(windows).mean(axis=0) > 0.5] = np.nan  # most have a neighbour there
        waves = {}
        for wave in WAVES:
            present = beats[wave] >= 0
            if present.mean() > 0.5:
                waves[wave] = np.median((beats[wave] - beats["sample"])[present]) * 1000 / self._fs
        return {
            "label": label,
            "ms": self._offsets * 1000 / self._fs,
            "waves": waves,
            **dict(zip(PERCENTILES, curves, strict=True)),
        }

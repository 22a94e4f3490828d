"""The intervals around a beat, for a network that reads them as its second input."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.rounding import down, nearest
from edgeecg.reference.stage import Signal


class Intervals:
    def __init__(self) -> None:
        self._recent_ms: deque[float] = deque(maxlen=C.OWN_MEAN_INTERVALS)

    def measure(self, before_ms: float, after_ms: float, names: Sequence[str]) -> Signal:
        """An interval of 0 is not known, and the mean stands in for it."""
        recent = self._recent_ms
        if before_ms:
            recent.append(before_ms)
        mean = nearest(sum(recent) / len(recent)) if recent else after_ms or C.OWN_FIRST_MEAN_MS
        before, after = before_ms or mean, after_ms or mean
        values = {
            "before": before / 1000,
            "after": after / 1000,
            "mean": mean / 1000,
            "before_ratio": before / mean,
            "after_ratio": after / mean,
        }
        return np.asarray(down(np.array([values[name] for name in names]), 16))

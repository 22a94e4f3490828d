"""The wearer's recent intervals, each as log2 of its length in 1/16 ticks."""

from collections import deque
from typing import NamedTuple

from edgeecg.constants import C
from edgeecg.reference.features import Values
from edgeecg.reference.rounding import down, log2, toward_zero
from edgeecg.reference.stage import clamp

RESTING = C.INTERVAL_RESTING / 256
NEAR = (C.INTERVAL_NEAR + 0.5) / 256
STEP = C.INTERVAL_STEP / 256


class Span(NamedTuple):
    """A beat's intervals, each 0 when unknown."""

    before: float
    after: float
    both: float


class Mean:
    """The plain mean of the first `memory` values, and an exponential one from then on."""

    def __init__(self, memory: int, count: int = 0) -> None:
        self.value, self.count, self._memory = 0.0, count, memory

    def add(self, value: float) -> None:
        self.count += 1
        self.value += float(toward_zero((value - self.value) / min(self.count, self._memory), 12))

    @property
    def rounded(self) -> float:
        """To as many bits as the values have."""
        return float(down(self.value, 8))


def change_log(change: float) -> float:
    return log2(change + 1 / 128)


class Intervals:
    def __init__(self) -> None:
        self.recent: deque[float] = deque(maxlen=C.INTERVALS)  # newest first
        self.mean, self._slow = Mean(16), Mean(256)
        # Of the intervals between two dominant beats.
        self.steady, self._last = Mean(6), deque[float](maxlen=3)
        self._change, self._quick_change = Mean(32), Mean(8)
        self._novelty, self._calm = Mean(32), Mean(24)

    def add(self, interval: float, steady: bool) -> None:
        self.recent.appendleft(interval)
        self.mean.add(interval)
        self._slow.add(interval)
        if steady:
            self._add_steady(interval)
            self._last.appendleft(interval)

    def _add_steady(self, interval: float) -> None:
        if self._last:
            change = min(abs(interval - self._last[0]), 2 * STEP)
            self._change.add(change)
            self._quick_change.add(change)
            self._novelty.add(min(STEP, *(abs(interval - last) for last in self._last)))
            self._calm.add(max(0, 1 - 10 * change))
            reach = STEP + down(1 / min(self.steady.count, 256), 8)
            interval = clamp(interval, self.steady.rounded - reach, self.steady.rounded + reach)
        self.steady.add(interval)

    def describe(self, span: Span) -> Values:
        """A beat's rhythm features. What is unknown is taken to be ordinary."""
        recent, count = list(self.recent), len(self.recent)
        mean = self.mean.rounded if count else span.before or span.after or RESTING
        steady = self.steady.rounded if self._last else mean
        before, after = span.before or steady, span.after or steady
        shown = [*recent, *[steady] * C.INTERVALS_SHOWN][: C.INTERVALS_SHOWN]
        ordered = sorted(recent) or [mean]

        def commonness(interval: float) -> float:
            near = sum(abs(other - interval) <= NEAR for other in recent)
            return float(down(near / max(count, 1), 8))

        def surprise(difference: float) -> float:
            return float(toward_zero(difference / (16 * self._novelty.value + 3 / 16), 8))

        return {
            "lacks_before": not span.before,
            "lacks_after": not span.after,
            "newness": down(1 / (count + 1), 8),
            "before": before,
            "before_over_steady": before - steady,
            "after_over_steady": after - steady,
            "both_over_two_steady": span.both - 1 - steady if span.both else None,
            "before_over_after": before - after,
            "before_over_mean": before - mean,
            "before_over_slow": before - (self._slow.rounded if count else mean),
            **{f"before_over_recent_{age}": before - x for age, x in enumerate(shown, 1)},
            **{
                f"before_over_sixteenth_{n}": before - ordered[n * count // 16]
                for n in (2, 4, 8, 12, 15)
            },
            "before_commonness": commonness(before),
            "after_commonness": commonness(after),
            "mean_change": change_log(self._change.value),
            "recent_change": change_log(self._quick_change.value),
            "mean_novelty": change_log(self._novelty.value),
            "calm": self._calm.rounded,
            "surprise_at_steady": surprise(before - steady),
            "surprise_at_after": surprise(before - after),
            "surprise_at_previous": surprise(before - shown[0]),
            "change_from_previous": abs(before - shown[0]),
        }

"""The course that the rhythm has taken: what one beat, or the last few, cannot show."""

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify.intervals import NEAR, STEP, Intervals, Mean, Span, change_log
from edgeecg.reference.classify.shape import Shape, compare_p
from edgeecg.reference.features import Values
from edgeecg.reference.rounding import down, log2, nearest


class _MeanShape:
    def __init__(self, memory: int) -> None:
        self.shape, self._count, self._memory = Shape(), 0, memory

    def add(self, shape: Shape) -> None:
        self._count = min(self._count + 1, self._memory)
        self.shape.points += nearest((shape.points - self.shape.points) * down(1 / self._count, 12))


class Course:
    def __init__(self) -> None:
        self._left = self._jump = 0.0  # the steady interval that a hurry left, and how abruptly
        self._hurried = 0
        self._seesaw, self._unrepeated = Mean(C.COURSE_BEATS), Mean(C.COURSE_BEATS)
        self._early, self._late = _MeanShape(C.P_TURN_BEATS), _MeanShape(C.P_TURN_BEATS)
        self._resting = _MeanShape(C.P_RESTING_BEATS)

    def describe(self, shape: Shape, usual: Shape, span: Span) -> Values:
        early, late = self._early.shape, self._late.shape
        return {
            "before_over_left": span.before - self._left if self._left and span.before else None,
            "hurry_jump": self._jump if self._left else None,
            "hurry_length": log2(self._hurried + 1),
            "seesaw": self._seesaw.rounded,
            "unrepeated": change_log(self._unrepeated.value),
            "usual_p_likeness_to_resting": compare_p(usual, self._resting.shape).likeness,
            "early_p_likeness_to_late": compare_p(early, late).likeness,
            "p_likeness_to_early": compare_p(shape, early).likeness,
            "p_likeness_to_late": compare_p(shape, late).likeness,
        }

    def add(self, intervals: Intervals, shape: Shape | None, span: Span) -> None:
        """Take a beat before `intervals` does. `shape` is None unless it is the dominant one."""
        if not span.before:
            return
        if len(recent := intervals.recent) >= 2:
            change, last = span.before - recent[0], recent[0] - recent[1]
            self._seesaw.add(-np.sign(change * last) * min(abs(change), abs(last), STEP))
            self._unrepeated.add(min(abs(change + last), 2 * STEP))
            self._follow_hurry(span.before, change, intervals.steady.rounded, shape is not None)
        if shape and span.after:
            (self._early if span.before + NEAR < span.after else self._late).add(shape)
        if shape and not self._left:
            self._resting.add(shape)

    def _follow_hurry(self, interval: float, change: float, steady: float, dominant: bool) -> None:
        if self._left:
            self._hurried += 1
            if (
                interval > self._left - C.HURRY_ENDS / 256
                or change > C.HURRY_BREAKS / 256
                or self._hurried == C.HURRY_MOST_BEATS
            ):
                self._left, self._hurried = 0.0, 0
        elif (
            dominant and interval < steady - C.HURRY_BEGINS / 256 and change < -C.HURRY_JUMPS / 256
        ):
            self._left, self._jump, self._hurried = steady, change, 1

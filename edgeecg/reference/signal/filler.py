"""Notices lost samples that a driver has filled in: a straight stretch, where those are rare."""

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import Signal

MOST_CREDIT = 255
LEAST_CHANGE = 1 / 512  # of a count; less is an error of the floats


class Filler:
    def __init__(self) -> None:
        self._rise = self._steepest = 0.0
        self._frames = self._credit = 0
        self._ways: set[float] = set()  # in which the present straight stretch has gone
        self._paid: bool | None = None  # for it; None until that is due

    def add_frame(self, changes: Signal) -> bool:
        """Takes counts from tick to tick. True when they end three frames or more of filler."""
        sizes = np.abs(changes)
        ways = set(np.sign(changes[sizes >= LEAST_CHANGE]).tolist())
        rise, steepest = float(sizes.sum()), float(sizes.max())
        if len(ways) == 2 or 256 * steepest >= 2**C.FILLER_STEEPEST_LOG2:
            self._frames, self._credit = 0, min(self._credit + 1, MOST_CREDIT)
            return False
        slack = 2 * max(steepest, self._steepest) - down(rise / C.FRAME_TICKS, 8)
        bends = abs(rise - self._rise) > slack + LEAST_CHANGE
        if not self._frames or len(self._ways | ways) == 2 or bends:
            self._frames, self._ways, self._paid = 0, set(), None
        self._rise, self._steepest = rise, steepest
        self._ways |= ways
        self._frames += 1 if ways else 2
        long_enough = self._frames >= C.FILLER_FRAMES
        if self._paid is None and (long_enough or not ways):
            self._paid = self._credit >= C.FILLER_COST
            self._credit = max(self._credit - C.FILLER_COST, 0)
        return long_enough and bool(self._paid)

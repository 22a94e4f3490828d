"""Notices when the amplifier clips: the input lies flat at its extreme, and far from its mean."""

from collections import deque

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import Signal, clamp

FRAMES = 32
FURTHEST_UV = 2 ** (C.RAIL_LEVEL_BITS - 1) / 64


class Rails:
    """Levels are microvolts from the input's mean."""

    def __init__(self) -> None:
        self._leaked = self._top = self._bottom = self._last_high = self._last_low = 0.0
        self._clipped = deque([False] * FRAMES, FRAMES)  # newest first
        self._far_frames = 0  # in a row

    def add_frame(self, highpassed_uv: Signal, ends_filler: bool = False) -> None:
        leaks = highpassed_uv / 2**C.BASELINE_TICKS_LOG2
        levels = (highpassed_uv + self._leaked + np.cumsum(leaks) - leaks)[::2].tolist()
        high, low, level = max(levels), min(levels), levels[-1]
        top, bottom = max(self._top, high), min(self._bottom, low)
        swing, was_clipped = top - bottom, self._clipped[0]
        varied = max(high, self._last_high) - min(low, self._last_low)
        scale = min(swing, C.RAIL_MOST_SWING_UV)
        clipped = (
            varied <= scale / 2 ** (C.RAIL_FLAT_LOG2 - was_clipped)
            and swing >= C.RAIL_LEAST_SWING_UV
            and (top - high if level > 0 else low - bottom) <= scale / 2**C.RAIL_NEAR_LOG2
            and (was_clipped or abs(level) >= down(swing / 2**C.RAIL_FAR_LOG2, 6))
        )
        self._clipped.appendleft(False)
        for age in range(C.CLIPPED_HIDES_FRAMES if ends_filler else 2 * clipped):
            self._clipped[age] = True
        self._far_frames = self._far_frames + 1 if max(low, -high) > C.SWAY_UV else 0

        moved, fade = down(level / 2**C.RAIL_MEAN_FRAMES_LOG2, 6), 2**-C.RAIL_FADE_FRAMES_LOG2
        self._leaked += float(leaks.sum()) - moved
        self._top, self._bottom = (
            clamp(rail - moved - down(fade * reach, 6), -FURTHEST_UV, FURTHEST_UV - 1 / 64)
            for rail, reach in ((top, min(top, scale)), (bottom, max(bottom, -scale)))
        )
        self._last_high, self._last_low = high - moved, low - moved

    def skip_frame(self) -> None:
        self._clipped.appendleft(False)

    def clipped_for(self, frames: int) -> bool:
        return all(self._clipped[age] for age in range(frames))

    def clipped_within(self, frames: int) -> bool:
        return any(self._clipped[age] for age in range(frames))

    @property
    def sways(self) -> bool:
        """The input has stayed far from its mean for longer than any wave."""
        return self._far_frames >= C.SWAY_FRAMES

    def clearance(self, age_ticks: int) -> int:
        """Frames from the tick of this age to the nearest clipped one."""
        own = age_ticks // C.FRAME_TICKS
        apart = [abs(own - age) for age, clipped in enumerate(self._clipped) if clipped]
        return min([C.CLIPPED_FAR_FRAMES, *apart])

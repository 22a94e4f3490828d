"""Converts the core's ticks back to the caller's samples."""

import math
from dataclasses import dataclass

from edgeecg.constants import C

RATE_MILLIHZ = 1000 * C.RATE_HZ
LONGEST_LOOK_BACK_TICKS = 2100


@dataclass(frozen=True)
class Clock:
    """Of one stretch of signal, which runs from sample `start` to just before `stop` so far."""

    fs: float
    first_tick: int
    start: int
    stop: int
    now: int | None = None  # the next tick to come

    def sample(self, tick: float) -> int:
        """A tick stands for the middle of its 5 ms, and the low-pass has delayed it."""
        if self.now is not None:
            tick = min(max(tick, self.now - LONGEST_LOOK_BACK_TICKS), self.now)
        elapsed = tick - self.first_tick + 0.5 - C.LOWPASS_DELAY_TICKS
        sample = self.start + math.floor(elapsed * millihz(self.fs) / RATE_MILLIHZ)
        return min(max(sample, self.start), self.stop - 1)


def millihz(fs: float) -> int:
    """Times are worked out from this whole number, so that they never drift."""
    return round(1000 * fs)


def ms_to_samples(fs: float, ms: float) -> int:
    return int(math.copysign(math.floor(abs(ms) * millihz(fs) / 1e6 + 0.5), ms))


def samples_to_ms(fs: float, samples: int) -> int:
    """From 0 for a negative number of them, to the longest span that the core tells apart."""
    return int(min(100_000 * max(samples, 0) // (millihz(fs) // 10), C.LONGEST_SPAN_MS))

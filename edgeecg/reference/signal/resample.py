"""Rate conversion: each tick is the mean of the input over its own 5 ms."""

from typing import Any

import numpy as np

from edgeecg.reference.rounding import down
from edgeecg.reference.signal.clock import RATE_MILLIHZ, millihz
from edgeecg.reference.stage import Signal


def resample(samples: Signal, fs: float, ticks: int) -> Signal:
    """The change from tick to tick. The first sample is held before, and the last one after.

    A tick's mean is its last sample, less each step within it times the share before that step.
    """
    rate = millihz(fs)
    tick, phase = np.divmod(np.arange(len(samples)) * RATE_MILLIHZ, rate)
    steps = np.diff(samples, prepend=samples[0])
    early = np.bincount(tick, steps * down(share_of(phase, rate), 8), ticks)[:ticks]
    last = samples.take(samples_for(np.arange(1, ticks + 1), fs) - 1, mode="clip")
    return np.diff(last - early, prepend=samples[0])


def samples_for(ticks: Any, fs: float) -> Any:
    """How many it takes to complete so many ticks."""
    return -(-ticks * millihz(fs) // RATE_MILLIHZ)


def share_of(part: Any, whole: int) -> Any:
    """The C multiplies by a reciprocal, which is just short of the true one."""
    return part * down((1 - 2.0**-32) / whole, 32)

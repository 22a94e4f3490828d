"""The last seconds of signal at 50 Hz, as the ventricular network sees them, and their period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.features import Values
from edgeecg.reference.rounding import down, log2, nearest
from edgeecg.reference.stage import History, Signal

POINTS, STEP = C.WINDOW_POINTS, C.WINDOW_STEP_TICKS


@dataclass
class Habits:
    """Running means over the wearer's beats, each log2 of something, and 0 until known."""

    height: float = 0.0  # microvolts, of any sure beat
    width: float = 0.0  # of plain beats, as the classifier measures it
    interval: float = 0.0  # milliseconds, before plain beats


class Period(NamedTuple):
    ticks: int = 0  # 0 when the signal does not repeat
    match: float = 0.0  # its correlation with itself a period earlier


class Window(NamedTuple):
    points: Signal  # a row each: the signal, and how sharply it bends
    features: Values
    period: Period
    late_size_uv: float  # the later half's mean distance from the baseline


def cut_window(history: History, now: int, habits: Habits) -> Window:
    microvolts = history.window(now, -STEP * (POINTS + 1), 0)
    above = _above_baseline(microvolts[STEP:], microvolts[STEP - 1])
    bends = np.abs(np.diff(microvolts[1::2], 2)).reshape(POINTS, 2).sum(axis=1)
    # The added points keep a flat line finite.
    early, late = np.abs(above).reshape(2, -1).sum(axis=1) + POINTS
    size = early + late
    scale = down(C.WINDOW_MEAN_STEPS * POINTS / size, 18)
    points = nearest(np.column_stack([above, 2 * bends]) * scale)
    period = find_period(np.clip(points[:, 0], -128, 127))
    mean_size = log2(size) - log2(STEP * POINTS)
    features = {
        "size_over_beats": mean_size - habits.height if habits.height else None,
        "late_over_size": log2(2 * late) - log2(size),
        "knows_plain": 1.0 if habits.interval else None,
        "plain_width": habits.width if habits.interval else None,
        "plain_interval": habits.interval or None,
        "period": log2(period.ticks) if period.ticks else None,
        "period_match": period.match,
    }
    return Window(points, features, period, late / (STEP * POINTS / 2))


def _above_baseline(microvolts: Signal, before: float) -> Signal:
    """The sum of each point's ticks, high-passed against the wander."""
    above, baseline = [], STEP * float(before)
    for total in microvolts.reshape(POINTS, STEP).sum(axis=1).tolist():
        above.append(total - down(baseline))
        baseline += above[-1] / C.WINDOW_BASELINE_POINTS
    return np.array(above)


def find_period(signal: Signal) -> Period:
    """The shortest lag at which the signal matches itself nearly as well as at any longer one."""
    last = signal[-C.PERIOD_POINTS :]
    matches = np.correlate(signal, last)[::-1].tolist()  # by lag
    period, best = Period(), 0.0
    for lag in range(C.LONGEST_PERIOD_POINTS, C.SHORTEST_PERIOD_POINTS - 1, -1):
        shorter, here, longer = matches[lag - 1 : lag + 2]
        if here > max(longer, 0) and here >= max(shorter, best * C.PERIOD_NEARLY_Q4 / 16):
            best = max(best, here)
            period = Period(STEP * lag, down(here / (matches[0] + 1), 8))
    return period

"""The shape of a beat, and the wearer's running templates. Logarithms are in octaves."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.rounding import down, log2, nearest, toward_zero
from edgeecg.reference.stage import History, Signal, clamp, ticks

P = slice(C.SHAPE_P, C.SHAPE_P_END)
QRS = slice(C.SHAPE_QRS, C.SHAPE_T)
T = slice(C.SHAPE_T, C.SHAPE_POINTS)
BASELINE = slice(C.SHAPE_BASELINE, C.SHAPE_P_END)


@dataclass
class Shape:
    height: float = 0.0
    width: float = 0.0
    travel: float = 0.0
    points: Signal = field(default_factory=lambda: np.zeros(C.SHAPE_POINTS))


class Comparison(NamedTuple):
    likeness: float
    a: float
    b: float
    residual: float


class Timing(NamedTuple):
    before: float
    after: float
    timely: float
    interval: float = 0.0  # the one before, as it is


def rms_log(power: float, count: int = 1) -> float:
    """From the sum of so many squares. Each gets one more, to keep a flat stretch finite."""
    return float(down((log2(power + count) - log2(count)) / 2, 8))


def _power(points: Signal) -> float:
    """The sum of squares, without the share of the mean."""
    return _centred(float(points @ points), points.sum(), len(points))


def _centred(squares: float, total: float, count: int) -> float:
    return float(squares - down(total**2 / count))


def centre_of(history: History, tick: int) -> float:
    """Ticks from the R peak to the centroid of the steep slopes around it."""
    search, limit = ticks(C.CENTRE_SEARCH_MS), ticks(C.CENTRE_LIMIT_MS)
    around = history.window(tick, -search - 1, search + 2)
    slopes = np.abs(around[2:] - around[:-2])
    weights = np.maximum(down(slopes * down(256 / max(slopes.max(), 1), 16)) - 64, 0) ** 2
    if not weights.any():
        return 0.0
    centre = nearest(weights @ np.arange(len(weights)) / weights.sum(), 4) - search
    return clamp(float(centre), -limit, limit)


def cut_shape(history: History, tick: int, centre: float) -> Shape:
    offsets = centre + ticks(C.SHAPE_STEP_MS) * (np.arange(C.SHAPE_POINTS) - C.SHAPE_CENTRE)
    first, stop = int(np.floor(offsets[0])), int(offsets[-1]) + 2
    points = nearest(np.interp(offsets, np.arange(first, stop), history.window(tick, first, stop)))
    height = max(np.ptp(points[QRS]), 1)
    points = np.clip(points - toward_zero(points[BASELINE].mean()), -2 * height, 2 * height)
    points = nearest(points * down(C.SHAPE_HEIGHT / height, 18))
    slopes = np.diff(points, prepend=0)[QRS]
    size, steepness = (
        down(log2(power + len(slopes)) / 2, 8) for power in (_power(points[QRS]), slopes @ slopes)
    )
    return Shape(log2(height), size - steepness, np.abs(_changes(points)).sum(), points)


def _changes(points: Signal) -> Signal:
    """Over two points, within the QRS complex."""
    return (points - np.roll(points, 2))[QRS]


def _view(shape: Shape, stretch: slice, lag: int) -> Signal:
    points = shape.points[stretch]
    return points[lag:] - points[:-lag] if lag else points


def compare(a: Shape, b: Shape, stretch: slice, lag: int = 0) -> Comparison:
    x, y = _view(a, stretch, lag), _view(b, stretch, lag)
    own, other, apart = _power(x), _power(y), x - y
    residual = 4 * _centred(down(apart @ apart / 4), toward_zero(apart.sum() / 2), len(x))
    likeness = 1 - float(toward_zero(residual / (down((own + other) / 256) + 1))) / 256
    return Comparison(likeness, *(rms_log(p, len(x)) for p in (own, other, max(residual, 0))))


def compare_p(a: Shape, b: Shape) -> Comparison:
    return compare(a, b, P, lag=4)


def distance(a: Shape, b: Shape) -> float:
    """Between QRS complexes, in shape and height: 0 when equal, about 1 when unrelated."""
    apart = np.abs(_changes(a.points - b.points)).sum() / (a.travel + b.travel + 1)
    return float(down(apart, 8) + down(abs(a.height - b.height) / 8, 8))


@dataclass(eq=False)
class Template:
    support: float = 0.0
    beats: int = 0
    timely: float = 0.0
    before: float = 0.0
    after: float = 0.0
    shape: Shape = field(default_factory=Shape)
    interval: float = 0.0  # before its last beat
    unsteadiness: float = 0.0

    @property
    def rank(self) -> float:
        return log2(max(self.support, 1 / 256)) - C.TEMPLATE_WIDTH_POWER * self.shape.width

    def learn(self, shape: Shape, timing: Timing) -> None:
        change = abs(timing.interval - self.interval) if self.interval else 1
        change = min(change, C.TEMPLATE_UNSTEADY / 256)
        self.unsteadiness += nearest(
            (change - self.unsteadiness) / (4 if self.beats > 1 else 1), 12
        )
        self.interval = timing.interval
        self.support += 0.25 + down(0.75 * timing.timely, 8)
        self.beats = min(self.beats + 1, C.TEMPLATE_BEATS)
        timely = timing.timely + 1 / 256
        self.timely = min(self.timely + timely, C.TEMPLATE_BEATS)
        share, p_share = down(1 / self.beats, 8), down(timely / self.timely, 8)
        shares = np.where(np.arange(C.SHAPE_POINTS) < C.SHAPE_P_END, p_share, share)
        self.shape.points += nearest(shares * (shape.points - self.shape.points))
        self.shape.height += nearest(share * (shape.height - self.shape.height), 8)
        self.shape.width += nearest(share * (shape.width - self.shape.width), 8)
        self.shape.travel += nearest(share * (shape.travel - self.shape.travel))
        self.before += nearest(share * (timing.before - self.before), 8)
        self.after += nearest(share * (timing.after - self.after), 8)


class Templates:
    def __init__(self) -> None:
        self._slots = [Template() for _ in range(C.TEMPLATES)]

    def ranked(self) -> list[Template]:
        """Those in use, the dominant one first."""
        return sorted((one for one in self._slots if one.beats), key=lambda one: -one.rank)

    def match(self, shape: Shape) -> tuple[Template | None, float]:
        """The nearest template unless it is too far, and its distance."""
        distances = {one: distance(shape, one.shape) for one in self._slots if one.beats}
        if not distances:
            return None, 0.0
        best = min(distances, key=distances.__getitem__)
        near = 256 * distances[best] < C.TEMPLATE_MATCH_Q8 + 1
        return best if near else None, distances[best]

    def fade(self, parts: int) -> None:
        for one in self._slots:
            one.support = down(one.support - one.support / parts, 8)

    def learn(self, match: Template | None, shape: Shape, timing: Timing) -> None:
        self.fade(C.TEMPLATE_MEMORY)
        if match is None:
            least = min(self._slots, key=lambda one: one.support)
            match = self._slots[self._slots.index(least)] = Template()
        match.learn(shape, timing)

"""What the classifier knows of the wearer and measures of a beat, and the network's input."""

from dataclasses import dataclass
from math import log2

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify_rhythm import Intervals, Mean, Span
from edgeecg.reference.classify_shape import (
    QRS,
    Comparison,
    Shape,
    Template,
    Templates,
    compare,
    compare_p,
    distance,
)
from edgeecg.reference.stage import Qrs, Signal

ONE = 64  # a feature's unit in int8


class Wearer:
    def __init__(self) -> None:
        self.templates, self.intervals = Templates(), Intervals()
        self.p_likeness, self.quick_p_likeness = Mean(24), Mean(4)
        self.p_residual, self.qrs_residual, self.t_residual = Mean(12), Mean(12), Mean(12)
        self.distance, self.doubt = Mean(8, count=8), Mean(8, count=8)
        self.last_centre, self.last_dominant = 0.0, False
        self.carried = [0.0] * C.CLASSIFY_CARRIED


@dataclass(frozen=True)
class Measures:
    shape: Shape
    next: Shape
    usual: Shape
    dominant: Template | None
    rival: Template | None
    match: Template | None
    distance: float
    span: Span
    p: Comparison
    qrs: Comparison
    t: Comparison


def waveform(beat: Measures) -> Signal:
    """The beat and its difference from the usual one, turned so that the usual points up."""
    usual, points = beat.usual.points, beat.shape.points
    sign = -1 if usual[QRS] @ np.abs(usual[QRS]) < 0 else 1
    gain = np.where(np.arange(C.SHAPE_POINTS) < C.SHAPE_P_END, 2, 1) * sign * ONE / C.SHAPE_HEIGHT
    return np.stack([gain * points, 2 * gain * (points - usual)], axis=1)


def features(wearer: Wearer, beat: Measures, qrs: Qrs) -> Signal:
    """Also keeps those that are shown again with the next beat."""
    values = [
        *_neighbours(wearer, beat),
        *_waves(wearer, beat),
        *_wearer(wearer, qrs),
        *_templates(beat),
        *wearer.intervals.describe(beat.span),
        *wearer.carried,
    ]
    wearer.carried = values[: C.CLASSIFY_CARRIED]
    return ONE * np.array(values, np.float64)


def _level(rms_log: float) -> float:
    return (rms_log - 6) / 4


def _support(one: Template | None) -> float:
    return log2(4 * one.support + 1) / 8 if one else 0


def _contrast(a: Shape, b: Shape) -> list[float]:
    return [distance(a, b), a.width - b.width, a.height - b.height]


def _neighbours(wearer: Wearer, beat: Measures) -> list[float]:
    return [
        *_contrast(beat.shape, beat.usual),
        beat.p.likeness - wearer.p_likeness.value,
        _level(beat.t.residual),
        compare_p(beat.next, beat.shape).likeness,
        distance(beat.next, beat.shape),
        beat.shape.width - beat.next.width,
        *_contrast(beat.next, beat.usual),
        compare_p(beat.next, beat.usual).likeness,
    ]


def _waves(wearer: Wearer, beat: Measures) -> list[float]:
    whole = compare(beat.shape, beat.usual, QRS)
    return [
        beat.shape.width - 1,
        whole.likeness,
        _level(whole.residual),
        beat.qrs.likeness,
        beat.qrs.a - beat.qrs.b,
        _level(beat.qrs.residual),
        (beat.qrs.residual - wearer.qrs_residual.value) / 2,
        beat.p.likeness,
        _level(beat.p.b),
        (beat.p.a - beat.p.b) / 2,
        (beat.p.residual - wearer.p_residual.value) / 2,
        beat.t.likeness,
        (beat.t.a - beat.t.b) / 2,
        (beat.t.residual - wearer.t_residual.value) / 2,
    ]


def _wearer(wearer: Wearer, qrs: Qrs) -> list[float]:
    return [
        wearer.p_likeness.value,
        wearer.quick_p_likeness.value,
        *(_level(m.value) for m in (wearer.p_residual, wearer.qrs_residual, wearer.t_residual)),
        2 * wearer.distance.value,
        wearer.doubt.value,
        qrs.quality / 2,
    ]


def _template(one: Template | None) -> list[float]:
    return [_support(one), one.before, one.after] if one else [0, 0, 0]


def _templates(beat: Measures) -> list[float]:
    own = beat.match.shape if beat.match else beat.shape
    rival = beat.rival.shape if beat.rival else beat.shape
    p = compare_p(beat.shape, own)
    return [
        2 * beat.distance,
        *_template(beat.match),
        *_contrast(own, beat.usual),
        p.likeness if beat.match else 0,
        _level(p.b),
        *_template(beat.dominant),
        _support(beat.rival),
        beat.shape.width - rival.width,
        beat.shape.height - rival.height,
    ]

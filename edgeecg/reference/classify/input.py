"""What the classifier knows of the wearer and measures of a beat, and the network's input."""

from dataclasses import dataclass

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify.course import Course
from edgeecg.reference.classify.intervals import Intervals, Mean, Span, change_log
from edgeecg.reference.classify.shape import (
    QRS,
    Comparison,
    Shape,
    Template,
    Templates,
    compare,
    compare_p,
    distance,
)
from edgeecg.reference.features import FEATURES, Values, to_steps
from edgeecg.reference.rounding import log2, nearest
from edgeecg.reference.stage import Qrs, Signal

ONE = 64  # a QRS complex's height in int8
CARRIED = [feature.name for feature in FEATURES["classify"][: C.CLASSIFY_CARRIED]]


class Wearer:
    def __init__(self) -> None:
        self.templates, self.intervals, self.course = Templates(), Intervals(), Course()
        self.p_likeness, self.quick_p_likeness = Mean(24), Mean(4)
        self.p_residual, self.qrs_residual, self.t_residual = Mean(12), Mean(12), Mean(12)
        self.distance, self.doubt = Mean(8, count=8), Mean(8, count=8)
        self.last_centre, self.last_dominant = 0.0, False
        self.carried: Values = dict.fromkeys(f"last_{name}" for name in CARRIED)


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
    swing_before: float = 0.0
    swing_after: float = 0.0
    centre: float = 0.0  # ticks from the R peak


def waveform(beat: Measures) -> Signal:
    """The beat and its difference from the usual one, turned so that the usual points up."""
    usual, points = beat.usual.points, beat.shape.points
    sign = -1 if usual[QRS] @ np.abs(usual[QRS]) < 0 else 1
    gain = np.where(np.arange(C.SHAPE_POINTS) < C.SHAPE_P_END, 2, 1) * sign * ONE / C.SHAPE_HEIGHT
    return np.asarray(nearest(np.stack([gain * points, 2 * gain * (points - usual)], axis=1)))


def features(wearer: Wearer, beat: Measures, qrs: Qrs) -> Signal:
    """Also keeps those that are shown again with the next beat."""
    values = {
        **_neighbours(wearer, beat),
        **_waves(wearer, beat),
        **_wearer(wearer, qrs),
        **_templates(beat),
        **wearer.intervals.describe(beat.span),
        **wearer.carried,
        **_later(beat, qrs),
        **wearer.course.describe(beat.shape, beat.usual, beat.span),
    }
    wearer.carried = {f"last_{name}": values[name] for name in CARRIED}
    return np.asarray(nearest(to_steps("classify", values)))


def _support(one: Template | None) -> float | None:
    return log2(one.support + 1 / 4) if one else None


def _against_usual(whose: str, shape: Shape, usual: Shape) -> Values:
    return {
        f"{whose}_distance_to_usual": distance(shape, usual),
        f"{whose}_width_over_usual": shape.width - usual.width,
        f"{whose}_height_over_usual": shape.height - usual.height,
    }


def _neighbours(wearer: Wearer, beat: Measures) -> Values:
    return {
        **_against_usual("own", beat.shape, beat.usual),
        "p_likeness_over_mean": beat.p.likeness - wearer.p_likeness.rounded,
        "t_residual": beat.t.residual,
        "next_p_likeness_to_own": compare_p(beat.next, beat.shape).likeness,
        "next_distance_to_own": distance(beat.next, beat.shape),
        "width_over_next": beat.shape.width - beat.next.width,
        **_against_usual("next", beat.next, beat.usual),
        "next_p_likeness": compare_p(beat.next, beat.usual).likeness,
    }


def _waves(wearer: Wearer, beat: Measures) -> Values:
    whole = compare(beat.shape, beat.usual, QRS)
    return {
        "width": beat.shape.width,
        "qrs_likeness": whole.likeness,
        "qrs_residual": whole.residual,
        "slope_likeness": beat.qrs.likeness,
        "slope_over_usual": beat.qrs.a - beat.qrs.b,
        "slope_residual": beat.qrs.residual,
        "slope_residual_over_mean": beat.qrs.residual - wearer.qrs_residual.rounded,
        "p_likeness": beat.p.likeness,
        "usual_p_size": beat.p.b,
        "p_over_usual": beat.p.a - beat.p.b,
        "p_residual_over_mean": beat.p.residual - wearer.p_residual.rounded,
        "t_likeness": beat.t.likeness,
        "t_over_usual": beat.t.a - beat.t.b,
        "t_residual_over_mean": beat.t.residual - wearer.t_residual.rounded,
    }


def _wearer(wearer: Wearer, qrs: Qrs) -> Values:
    return {
        "mean_p_likeness": wearer.p_likeness.rounded,
        "recent_p_likeness": wearer.quick_p_likeness.rounded,
        "mean_p_residual": wearer.p_residual.rounded,
        "mean_slope_residual": wearer.qrs_residual.rounded,
        "mean_t_residual": wearer.t_residual.rounded,
        "mean_distance": wearer.distance.value,
        "mean_doubt": wearer.doubt.rounded,
        "is_noisy": qrs.quality,
    }


def _later(beat: Measures, qrs: Qrs) -> Values:
    match, before = beat.match, beat.span.before
    change = abs(before - match.interval) if match and match.interval and before else None
    return {
        "swing_before_over_usual": beat.swing_before - beat.usual.height,
        "swing_after_over_usual": beat.swing_after - beat.usual.height,
        "nearness_to_clipping": 1 - qrs.clearance / C.CLIPPED_FAR_FRAMES,
        "change_from_match": None if change is None else change_log(change),
        "match_unsteadiness": change_log(match.unsteadiness) if match else None,
        "width_of_usual": beat.usual.width,
    }


def _template(which: str, one: Template | None) -> Values:
    return {
        f"{which}_support": _support(one),
        f"{which}_before": one.before if one else None,
        f"{which}_after": one.after if one else None,
    }


def _templates(beat: Measures) -> Values:
    own = beat.match.shape if beat.match else beat.shape
    rival = beat.rival.shape if beat.rival else beat.shape
    p = compare_p(beat.shape, own)
    return {
        "distance_to_match": beat.distance,
        **_template("match", beat.match),
        **_against_usual("match", own, beat.usual),
        "p_likeness_to_match": p.likeness if beat.match else None,
        "match_p_size": p.b,
        **_template("dominant", beat.dominant),
        "rival_support": _support(beat.rival),
        "width_over_rival": beat.shape.width - rival.width,
        "height_over_rival": beat.shape.height - rival.height,
    }

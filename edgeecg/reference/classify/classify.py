"""AAMI classes from a beat's shape and timing, each measured against the wearer's own."""

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify.input import Measures, Wearer, features, waveform
from edgeecg.reference.classify.intervals import Span
from edgeecg.reference.classify.repeat import Precedents, Repeat
from edgeecg.reference.classify.shape import (
    QRS,
    T,
    Timing,
    centre_of,
    compare,
    compare_p,
    cut_shape,
)
from edgeecg.reference.features import from_steps
from edgeecg.reference.rounding import down, log2
from edgeecg.reference.stage import Beat, Context, Feedback, History, Qrs, clamp, ticks


class Classifier:
    def __init__(self) -> None:
        self.repeat = Repeat()  # how the last beat stood to its precedent
        self._wearer = Wearer()
        self._precedents = Precedents()

    def classify(
        self,
        context: Context,
        history: History,
        qrs: Qrs,
        beat: Beat,
        feedback: Feedback | None = None,
    ) -> dict[str, float]:
        """The beat's features. With a network it also gets its label."""
        feedback = feedback or Feedback()
        wearer, learns, self.repeat = self._wearer, not feedback.sustained, Repeat()
        if not qrs.rr_ticks and learns:
            wearer.templates.fade(2)
        if qrs.quality == C.QUALITY_UNUSABLE:
            wearer.last_centre, wearer.last_dominant = 0.0, False
            return {}
        measures = self._measure(history, qrs)
        steps = features(wearer, measures, qrs)
        if learns and not context.every_beat:
            self.repeat = self._precedents.judge(measures, wearer.intervals, feedback.af_in_doubt)
        if "classify" in context.networks and not self.repeat.takes_label:
            # An older network reads only the first features.
            graph = getattr(context.networks["classify"], "graph", None)
            read = steps[: graph.inputs[-1].size] if graph else steps
            output = context.infer("classify", waveform(measures), read)
            beat.label = int(np.argmax(output))
            beat.confidence = min(output[beat.label] + 128, 255)
        beat.label, beat.confidence = self.repeat.label(beat.label, beat.confidence)
        if learns:
            self._learn(measures, (255 - qrs.certainty) / 256)
        return from_steps("classify", steps.tolist())

    def _measure(self, history: History, qrs: Qrs) -> Measures:
        wearer, next_tick = self._wearer, qrs.tick + qrs.next_rr_ticks
        last, own, coming = (
            wearer.last_centre,
            centre_of(history, qrs.tick),
            centre_of(history, next_tick),
        )
        wearer.last_centre = own
        both = qrs.rr_ticks + qrs.next_rr_ticks if qrs.rr_ticks and qrs.next_rr_ticks else 0
        span = Span(
            _interval(qrs.rr_ticks, last, own),
            _interval(qrs.next_rr_ticks, own, coming),
            _interval(both, last, coming),
        )
        shape = cut_shape(history, qrs.tick, own)
        dominant, rival, *_ = (*wearer.templates.ranked(), None, None)
        usual = dominant.shape if dominant else shape
        match, distance = wearer.templates.match(shape)
        return Measures(
            shape=shape,
            next=cut_shape(history, next_tick, coming),
            usual=usual,
            dominant=dominant,
            rival=rival,
            match=match,
            distance=distance,
            span=span,
            p=compare_p(shape, usual),
            qrs=compare(shape, usual, QRS, lag=1),
            t=compare(shape, usual, T),
            swing_before=_swing(history, qrs.tick, -C.SWING_REACH_MS, -C.SWING_BEFORE_MS),
            swing_after=_swing(history, qrs.tick, C.SWING_AFTER_MS, C.SWING_REACH_MS),
            centre=own,
        )

    def _timing(self, span: Span) -> Timing:
        running = self._wearer.intervals.mean
        mean = running.rounded if running.count else span.after or span.before
        before, after = (x - mean if x else 0.0 for x in (span.before, span.after))
        return Timing(before, after, clamp(down(16 * (before + 1 / 4) / 3, 8), 0, 1), span.before)

    def _learn(self, beat: Measures, doubt: float) -> None:
        wearer, timing = self._wearer, self._timing(beat.span)
        dominant = beat.match is beat.dominant
        wearer.course.add(wearer.intervals, beat.shape if dominant else None, beat.span)
        if beat.span.before:
            wearer.intervals.add(beat.span.before, dominant and wearer.last_dominant)
        wearer.last_dominant = dominant
        wearer.distance.add(beat.distance)
        wearer.doubt.add(doubt)
        if beat.match and dominant:
            wearer.p_likeness.add(beat.p.likeness)
            wearer.quick_p_likeness.add(beat.p.likeness)
            wearer.p_residual.add(beat.p.residual)
            wearer.qrs_residual.add(beat.qrs.residual)
            wearer.t_residual.add(beat.t.residual)
        wearer.templates.learn(beat.match, beat.shape, timing)


def _swing(history: History, tick: int, from_ms: int, to_ms: int) -> float:
    signal = history.window(tick, ticks(from_ms), ticks(to_ms))[:: ticks(C.SWING_STEP_MS)]
    return log2(np.ptp(signal) + C.SWING_LEAST_UV)


def _interval(length: int, start: float, stop: float) -> float:
    """From centre to centre; 0 when unknown."""
    return log2(16 * max(length + stop - start, 1)) if length else 0.0

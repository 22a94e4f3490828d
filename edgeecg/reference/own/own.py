"""Runs a user's own network, at each beat or on a sliding window."""

from itertools import count

import numpy as np

from edgeecg.constants import C
from edgeecg.models.own import SLOT, Own
from edgeecg.reference.own.cut import cut
from edgeecg.reference.own.rr import Intervals
from edgeecg.reference.own.track import track
from edgeecg.reference.rounding import down, nearest
from edgeecg.reference.signal.clock import Clock, millihz
from edgeecg.reference.stage import Beat, Context, Signal


class OwnStage:
    def __init__(self, context: Context, own: Own, slot: str = SLOT) -> None:
        self.own = own
        self._context, self._slot, self._intervals = context, slot, Intervals()
        self._from_millihz, self._to_millihz = millihz(context.fs), own.window.rate_millihz

    @property
    def reach_ms(self) -> int:
        """How long after R a beat's window is whole."""
        window, delay = self.own.window, C.TRACK_DELAY_SAMPLES
        after = window.length - (window.before or 0) + delay
        return after * 10**6 // self._to_millihz + delay * 1000 // C.MIN_RATE_HZ

    def run_stretch(self, clock: Clock, counts: Signal) -> None:
        """Call it before the stretch's beats. It answers every sliding window."""
        context, window = self._context, self.own.window
        samples_uv = counts * nearest(context.nanovolts_per_count / 1000, 20)
        self._start, self._track = clock.start, track(samples_uv, context.fs, window)
        for first in count(0, window.hop) if window.hop else ():
            last = first + window.length - 1
            sample = clock.start + last * self._from_millihz // self._to_millihz
            if sample >= clock.stop:
                return
            context.taken = sample
            self._announce(sample, self._infer(first, np.zeros(0)))

    @property
    def holds_beats(self) -> bool:
        """Whether it takes a beat when that is completed, and not when it is found."""
        return self.own.labels_beats or bool(self.own.window.rr)

    def add_beat(self, beat: Beat, after_ms: float = 0) -> None:
        """Take a beat in usable signal, and label it or announce its answer."""
        own = self.own
        intervals = self._intervals.measure(beat.rr_ms, after_ms, own.window.rr)
        scaled = (beat.sample - self._start) * self._to_millihz
        r = (scaled + self._from_millihz // 2) // self._from_millihz
        outputs = self._infer(r - (own.window.before or 0), intervals)
        if own.labels_beats:
            best, beat.confidence = decide(own, outputs)
            beat.label = own.beat_labels[best]
        else:
            self._announce(beat.sample, outputs)

    def _announce(self, sample: int, outputs: Signal) -> None:
        label, confidence = decide(self.own, outputs)
        padded = np.pad(outputs, (0, -len(outputs) % C.ANSWER_VALUES))
        for first in range(0, len(outputs), C.ANSWER_VALUES):
            self._context.emit(
                sample,
                C.EVENT_ANSWER if self._slot == SLOT else C.EVENT_BEAT_ANSWER,
                answer_label=label,
                confidence=confidence,
                answer_first=first,
                answer_values=padded[first : first + C.ANSWER_VALUES],
            )

    def _infer(self, first: int, intervals: Signal) -> Signal:
        own, scaled = self.own, cut(self._track, first, self.own.window)
        self._context.tap(f"{self._slot}_scaled", scaled * 2**16)
        steps = nearest(scaled * nearest(1 / own.input_scale, 16)) + own.input_zero_point
        if own.window.rr:
            self._context.tap("own_rr", intervals * 2**16)
        others = nearest(intervals * nearest(1 / own.rr_scale, 16)) + own.rr_zero_point
        return self._context.infer(self._slot, np.append(steps, others))


def decide(own: Own, outputs: Signal) -> tuple[int, float]:
    """The class and the confidence in it, of 255."""
    if own.meaning == "values":
        return C.NO_LABEL, 0
    scores = _scores(own, outputs)
    second, top = np.sort(scores)[-2:]
    if own.meaning == "logits":
        top = down(32 * nearest(own.output_scale, 16) * (top - second))
    elif len(outputs) == 1:
        top -= second
    return int(scores.argmax()), min(max(128 + top, 1), 255)


def _scores(own: Own, outputs: Signal) -> Signal:
    """A lone output stands for the second class, against its own point of even odds."""
    even = own.output_zero_point if own.meaning == "logits" else 0
    return np.asarray(outputs if len(outputs) > 1 else [even, *outputs], np.float64)

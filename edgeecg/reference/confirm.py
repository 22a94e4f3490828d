"""The two-level network that decides the candidates which the threshold leaves in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.energy import decibels
from edgeecg.reference.levels import Levels
from edgeecg.reference.locate import Candidate
from edgeecg.reference.stage import Context, History, Signal, clamp, log2_q8, ticks

COMPLEX_HEIGHT = 192


@dataclass(frozen=True)
class Opinion:
    score: float  # positive for a beat
    sure: bool  # only a taller candidate can displace it
    certainty: float = 255.0
    likeness: float = 0.0
    ectopic_likeness: float = 0.0
    asked: bool = False


class Pattern:
    """A running mean over the beats of one shape."""

    def __init__(self) -> None:
        self.height = 0.0
        self.interval = 0.0  # 256 log2 of the ticks since a usual beat; 0 until known
        self._slopes = np.zeros(C.TEMPLATE_TICKS)

    def blend(self, history: History, beat: Candidate, inertia: int) -> None:
        self._slopes += (_fine(history, beat, C.TEMPLATE_TICKS) - self._slopes) / inertia
        self.height += (beat.height - self.height) / inertia

    def likeness(self, history: History, candidate: Candidate) -> float:
        """The correlation at the best lag, of 128."""
        slopes = _fine(history, candidate, C.TEMPLATE_TICKS + 2 * C.TEMPLATE_LAG_TICKS)
        products = np.correlate(slopes, self._slopes)
        lag = products.argmax()
        if products[lag] <= 0:
            return 0.0
        aligned = slopes[lag : lag + C.TEMPLATE_TICKS]
        norms = np.sqrt((aligned @ aligned) * (self._slopes @ self._slopes))
        return min(float(128 * products[lag] / norms), 127.0)

    def excess(self, candidate: Candidate) -> float:
        return candidate.height - self.height if self.height else 0.0

    def as_tall_as(self, candidate: Candidate) -> bool:
        return abs(candidate.height - self.height) < decibels(C.PLAIN_HEIGHT_DB)


class Confirmer:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._usual, self._ectopic = Pattern(), Pattern()
        self._ran_at = 0
        self._anchor_tick = 0  # the last sure beat of a known shape
        self._clutter = 0.0  # the recent share of tall candidates that match no template
        self._last_certainty = 0.0
        self._after_ectopic = False
        self._ectopic_credit = 0  # how many new shapes it takes to replace that template
        # Running means over the beats.
        self._likeness = 0.0
        self._irregularity = 0.0
        self._amplitude = 0.0
        self._pause = 0.0  # as a pattern's interval, but after an ectopic beat

    def confirm(
        self, history: History, now: int, levels: Levels, candidate: Candidate, opinion: Opinion
    ) -> Opinion | None:
        """What replaces the threshold's opinion, or None when that must wait for a later frame."""
        if self._plainly_no_beat(levels, candidate):
            return replace(opinion, score=C.NO_BEAT)
        opinion, plain = self._compare(history, candidate, opinion)
        if not plain:
            if self._ran_at == now or now - candidate.tick < C.CONFIRM_AFTER_TICKS:
                return None
            self._ran_at = now
            (output,) = self._context.infer(
                "confirm",
                candidate.sign * _fine(history, candidate, C.CONFIRM_POINTS),
                candidate.sign * _coarse(history, candidate),
                self._describe(levels, candidate, opinion),
            )
            opinion = replace(opinion, certainty=min(output + 128, 255), asked=True)
        if candidate.height > self._usual.height - decibels(C.CLUTTER_DB):
            strange = max(opinion.likeness, opinion.ectopic_likeness) < C.CLUTTER_LIKENESS
            self._clutter += (strange - self._clutter) / 16
        score = 16 * (opinion.certainty - 128) + clamp(opinion.score / 128, -7, 7)
        return replace(opinion, score=score, sure=opinion.certainty >= C.CONFIRM_SURE)

    def add_beat(self, history: History, levels: Levels, beat: Candidate, opinion: Opinion) -> None:
        known_ectopic = opinion.ectopic_likeness > max(opinion.likeness, C.TEMPLATE_LIKENESS)
        usual = not known_ectopic and opinion.likeness >= C.TEMPLATE_LIKENESS
        ectopic = self._follow_ectopic(history, beat, opinion, known_ectopic)
        both_sure = opinion.sure and self._last_certainty >= C.CONFIRM_SURE
        if levels.last_height and (usual or ectopic) and both_sure:
            interval = log2_q8(beat.tick - levels.last_tick)
            if self._after_ectopic:
                self._pause = _followed(self._pause, interval)
            else:
                pattern = self._ectopic if ectopic else self._usual
                pattern.interval = _followed(pattern.interval, interval)
        self._after_ectopic = ectopic
        # Other shapes count a little, so that the usual one can change.
        inertia = 1 if not self._usual.height else 8 if usual else 32
        self._usual.blend(history, beat, inertia)
        self._amplitude += (log2_q8(_amplitude_uv(beat)) - self._amplitude) / inertia
        self._likeness += (opinion.likeness - self._likeness) / 8
        if levels.last_height:
            deviation = log2_q8(beat.tick - levels.last_tick) - log2_q8(levels.usual_rr)
            self._irregularity += (abs(deviation) - self._irregularity) / 8
        if (usual or known_ectopic) and opinion.sure:
            self._anchor_tick = beat.tick
        self._last_certainty = opinion.certainty

    def _follow_ectopic(
        self, history: History, beat: Candidate, opinion: Opinion, known: bool
    ) -> bool:
        """Whether the beat is of the ectopic template's shape, which it may have just become."""
        clear = _stands_out(beat, opinion)
        if known:
            self._ectopic.blend(history, beat, 4 if clear else 16)
            self._ectopic_credit = min(self._ectopic_credit + 1, C.ECTOPIC_CREDIT)
        elif clear and opinion.likeness < C.PLAIN_LIKENESS:
            if self._ectopic_credit:
                self._ectopic_credit -= 1
            elif self._usual.height:
                self._ectopic.blend(history, beat, 1)
                self._ectopic.interval = 0.0
                return True
        return known

    def _plainly_no_beat(self, levels: Levels, candidate: Candidate) -> bool:
        below = levels.lowest - candidate.height
        return below > decibels(C.NEVER_DB) or (
            below > decibels(C.LOW_DB)
            and candidate.height < levels.noise + decibels(C.OVER_NOISE_DB)
            and not levels.overdue(candidate.tick)
            and log2_q8(2 * _amplitude_uv(candidate)) < self._amplitude
        )

    def _compare(
        self, history: History, candidate: Candidate, opinion: Opinion
    ) -> tuple[Opinion, bool]:
        """The opinion with its likenesses, and whether they make it plainly a beat."""
        stands_out = _stands_out(candidate, opinion)
        likeness = self._usual.likeness(history, candidate)
        if stands_out and likeness >= C.PLAIN_LIKENESS and self._usual.as_tall_as(candidate):
            return replace(opinion, likeness=likeness), True
        other = self._ectopic.likeness(history, candidate)
        plain = other >= C.PLAIN_ECTOPIC_LIKENESS and self._ectopic.as_tall_as(candidate)
        return replace(opinion, likeness=likeness, ectopic_likeness=other), stands_out and plain

    def _describe(self, levels: Levels, candidate: Candidate, opinion: Opinion) -> list[float]:
        height, follows = candidate.height, bool(levels.last_height)
        since = log2_q8(candidate.tick - levels.last_tick)
        anchor_age = candidate.tick - self._anchor_tick
        anchored = follows and anchor_age < ticks(C.ANCHOR_MS)
        beats = anchor_age / levels.usual_rr
        return [
            (height - levels.level) / 16,
            (height - levels.trusted) / 16 if levels.trusted else 0,
            (height - levels.noise) / 32,
            (candidate.prominence - decibels(16)) / 16,
            (height - levels.last_height) / 32 if follows else 0,
            (log2_q8(_amplitude_uv(candidate)) - self._amplitude) / 8 if self._amplitude else 0,
            (since - log2_q8(levels.usual_rr)) / 4 if follows else 0,
            (since - log2_q8(128)) / 4 if follows else 0,
            (since - log2_q8(levels.last_rr)) / 4 if levels.last_rr else 0,
            256 * abs(beats % 1 - 0.5) - 64 if anchored else 0,
            16 * beats - 32 if anchored else 64,
            self._irregularity / 2,
            opinion.likeness - 64,
            self._likeness - 64,
            self._last_certainty / 2 - 96 if follows else 32,
            0 if follows else 32,
            opinion.ectopic_likeness - 64,
            self._ectopic.excess(candidate) / 16,
            self._usual.excess(candidate) / 8,
            128 * self._clutter - 32,
            *(
                _departure(interval, since) if follows else 0
                for interval in (self._usual.interval, self._ectopic.interval, self._pause)
            ),
            32 * self._after_ectopic,
        ]


def _departure(interval: float, since: float) -> float:
    return abs(since - interval) / 2 - 32 if interval else 127


def _followed(mean: float, interval: float) -> float:
    return mean + (interval - mean) / 4 if mean else interval


def _stands_out(candidate: Candidate, opinion: Opinion) -> bool:
    return opinion.sure and candidate.prominence > decibels(C.PLAIN_PROMINENCE_DB)


def _amplitude_uv(candidate: Candidate) -> float:
    return max(candidate.qr_uv, candidate.rs_uv, 16)


def _fine(history: History, candidate: Candidate, count: int) -> Signal:
    """Differences of ticks, centred on R."""
    slopes = np.diff(history.window(candidate.tick, -count // 2, count // 2 + 1))
    return np.clip(slopes * COMPLEX_HEIGHT / _amplitude_uv(candidate), -128, 127)


def _coarse(history: History, candidate: Candidate) -> Signal:
    """Differences of sums of three ticks, over a whole beat."""
    stop, stride = C.CONFIRM_AFTER_TICKS, C.CONFIRM_STRIDE_TICKS
    window = history.window(candidate.tick, stop - (C.CONFIRM_POINTS + 1) * stride, stop)
    sums = window.reshape(-1, stride).sum(axis=1)
    return np.diff(sums) / 8 * COMPLEX_HEIGHT / _amplitude_uv(candidate)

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
    asked: bool = False


class Confirmer:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._ran_at = 0
        self._anchor_tick = 0  # the last sure beat of the usual shape
        self._last_certainty = 0.0
        # Running means over the beats.
        self._template = np.zeros(C.TEMPLATE_TICKS)
        self._likeness = 0.0
        self._irregularity = 0.0
        self._amplitude = 0.0

    def confirm(
        self, history: History, now: int, levels: Levels, candidate: Candidate, opinion: Opinion
    ) -> Opinion | None:
        """What replaces the threshold's opinion, or None when that must wait for a later frame."""
        if self._plainly_no_beat(levels, candidate):
            return Opinion(C.NO_BEAT, sure=False, certainty=0.0)
        opinion = replace(opinion, likeness=self._likeness_of(history, candidate))
        if not _plainly_a_beat(levels, candidate, opinion):
            if self._ran_at == now or now - candidate.tick < C.CONFIRM_AFTER_TICKS:
                return None
            self._ran_at = now
            (output,) = self._context.infer(
                "confirm",
                candidate.sign * _fine(history, candidate, C.CONFIRM_POINTS),
                candidate.sign * _coarse(history, candidate),
                self._describe(levels, candidate, opinion.likeness),
            )
            opinion = replace(opinion, certainty=min(output + 128, 255), asked=True)
        score = 16 * (opinion.certainty - 128) + clamp(opinion.score / 128, -7, 7)
        return replace(opinion, score=score, sure=opinion.certainty >= C.CONFIRM_SURE)

    def add_beat(self, history: History, levels: Levels, beat: Candidate, opinion: Opinion) -> None:
        usual = opinion.likeness >= C.TEMPLATE_LIKENESS
        inertia = 1 if not self._amplitude else 8 if usual else 16
        self._template += (_fine(history, beat, C.TEMPLATE_TICKS) - self._template) / inertia
        self._amplitude += (log2_q8(_amplitude_uv(beat)) - self._amplitude) / inertia
        self._likeness += (opinion.likeness - self._likeness) / 8
        if levels.last_height:
            deviation = log2_q8(beat.tick - levels.last_tick) - log2_q8(levels.usual_rr)
            self._irregularity += (abs(deviation) - self._irregularity) / 8
        if usual and opinion.sure:
            self._anchor_tick = beat.tick
        self._last_certainty = opinion.certainty

    def _plainly_no_beat(self, levels: Levels, candidate: Candidate) -> bool:
        below = levels.lowest - candidate.height
        return below > decibels(C.NEVER_DB) or (
            below > decibels(C.LOW_DB)
            and candidate.height < levels.noise + decibels(C.OVER_NOISE_DB)
            and not levels.overdue(candidate.tick)
            and log2_q8(2 * _amplitude_uv(candidate)) < self._amplitude
        )

    def _likeness_of(self, history: History, candidate: Candidate) -> float:
        """The correlation with the template at the best lag, of 128."""
        slopes = _fine(history, candidate, C.TEMPLATE_TICKS + 2 * C.TEMPLATE_LAG_TICKS)
        products = np.correlate(slopes, self._template)
        lag = products.argmax()
        if products[lag] <= 0:
            return 0.0
        aligned = slopes[lag : lag + C.TEMPLATE_TICKS]
        norms = np.sqrt((aligned @ aligned) * (self._template @ self._template))
        return min(float(128 * products[lag] / norms), 127.0)

    def _describe(self, levels: Levels, candidate: Candidate, likeness: float) -> list[float]:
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
            likeness - 64,
            self._likeness - 64,
            self._last_certainty / 2 - 96 if follows else 32,
            0 if follows else 32,
        ]


def _plainly_a_beat(levels: Levels, candidate: Candidate, opinion: Opinion) -> bool:
    return (
        opinion.sure
        and opinion.likeness >= C.PLAIN_LIKENESS
        and candidate.prominence > decibels(C.PLAIN_PROMINENCE_DB)
        and abs(candidate.height - levels.level) < decibels(C.PLAIN_HEIGHT_DB)
    )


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

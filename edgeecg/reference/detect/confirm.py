"""The two-level network that decides the candidates which the threshold leaves in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.detect.levels import Levels
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.features import Values, to_steps
from edgeecg.reference.rounding import down, nearest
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
        self._slopes += down((_fine(history, beat, C.TEMPLATE_TICKS) - self._slopes) / inertia, 4)
        self.height += down((beat.height - self.height) / inertia)

    def likeness(self, history: History, candidate: Candidate) -> float:
        """The correlation at the best lag, of 128."""
        slopes = _fine(history, candidate, C.TEMPLATE_TICKS + 2 * C.TEMPLATE_LAG_TICKS)
        products = np.correlate(slopes, self._slopes)
        lag = products.argmax()
        if products[lag] <= 0:
            return 0.0
        aligned = slopes[lag : lag + C.TEMPLATE_TICKS]
        own, usual = (down(np.sqrt(each @ each), 4) for each in (aligned, self._slopes))
        return min(float(down(128 * products[lag] / (down(own * usual, 4) + 1 / 16))), 127.0)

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
                _fine(history, candidate, C.CONFIRM_POINTS, candidate.sign),
                _coarse(history, candidate),
                down(to_steps("confirm", self._describe(levels, candidate, opinion))),
            )
            opinion = replace(opinion, certainty=min(output + 128, 255), asked=True)
        if candidate.height > self._usual.height - decibels(C.CLUTTER_DB):
            strange = max(opinion.likeness, opinion.ectopic_likeness) < C.CLUTTER_LIKENESS
            self._clutter += down((strange - self._clutter) / 16, 11)
        score = 16 * (opinion.certainty - 128) + clamp(down(opinion.score / 128), -7, 7)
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
        self._amplitude += down((log2_q8(_amplitude_uv(beat)) - self._amplitude) / inertia)
        self._likeness += down((opinion.likeness - self._likeness) / 8, 4)
        if levels.last_height:
            deviation = log2_q8(beat.tick - levels.last_tick) - log2_q8(levels.usual_rr)
            self._irregularity += down((abs(deviation) - self._irregularity) / 8)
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
        stands_out = _stands_out(candidate, opinion) and not _is_spiky(history, candidate)
        likeness = self._usual.likeness(history, candidate)
        if stands_out and likeness >= C.PLAIN_LIKENESS and self._usual.as_tall_as(candidate):
            return replace(opinion, likeness=likeness), True
        other = self._ectopic.likeness(history, candidate)
        plain = other >= C.PLAIN_ECTOPIC_LIKENESS and self._ectopic.as_tall_as(candidate)
        return replace(opinion, likeness=likeness, ectopic_likeness=other), stands_out and plain

    def _describe(self, levels: Levels, candidate: Candidate, opinion: Opinion) -> Values:
        height, follows = candidate.height, bool(levels.last_height)
        since = log2_q8(candidate.tick - levels.last_tick)
        anchor_age = candidate.tick - self._anchor_tick
        anchored = follows and anchor_age < ticks(C.ANCHOR_MS)
        beats = down(anchor_age / levels.usual_rr, 8)

        def octaves(log_q8: float, known: object = True) -> float | None:
            return log_q8 / 256 if known else None

        def departure(interval: float) -> float | None:
            return octaves(abs(since - interval) if interval else C.NO_INTERVAL_Q8, follows)

        amplitude = log2_q8(_amplitude_uv(candidate))
        return {
            "height_over_level": octaves(height - levels.level),
            "height_over_trusted": octaves(height - levels.trusted, levels.trusted),
            "height_over_noise": octaves(height - levels.noise),
            "prominence": octaves(candidate.prominence),
            "height_over_last": octaves(height - levels.last_height, follows),
            "amplitude_over_usual": octaves(amplitude - self._amplitude, self._amplitude),
            "interval_over_usual": octaves(since - log2_q8(levels.usual_rr), follows),
            "interval": octaves(since, follows),
            "interval_over_last": octaves(since - log2_q8(levels.last_rr), levels.last_rr),
            "distance_from_offbeat": abs(beats % 1 - 0.5) if anchored else None,
            "since_anchor": beats if anchored else C.UNANCHORED_INTERVALS,
            "irregularity": octaves(self._irregularity),
            "usual_likeness": opinion.likeness / 128,
            "mean_likeness": self._likeness / 128,
            "last_certainty": self._last_certainty / 256 if follows else 1,
            "is_first": not follows,
            "ectopic_likeness": opinion.ectopic_likeness / 128,
            "height_over_ectopic": octaves(self._ectopic.excess(candidate)),
            "height_over_usual": octaves(self._usual.excess(candidate)),
            "clutter": self._clutter,
            "off_usual_interval": departure(self._usual.interval),
            "off_coupling": departure(self._ectopic.interval),
            "off_pause": departure(self._pause),
            "after_ectopic": self._after_ectopic,
        }


def _followed(mean: float, interval: float) -> float:
    return mean + down((interval - mean) / 4) if mean else interval


def _stands_out(candidate: Candidate, opinion: Opinion) -> bool:
    return opinion.sure and candidate.prominence > decibels(C.PLAIN_PROMINENCE_DB)


def _is_spiky(history: History, candidate: Candidate) -> bool:
    """In a paced heart the template holds the spike, and would pass one that no beat follows."""
    around = history.window(candidate.tick, -C.SPIKE_TICKS, C.SPIKE_TICKS + 1)
    falls = abs(2 * around[C.SPIKE_TICKS] - around[0] - around[-1])
    return bool(falls > (candidate.qr_uv + candidate.rs_uv) * C.SPIKE_FALL_Q5 / 32)


def _amplitude_uv(candidate: Candidate) -> float:
    return max(candidate.qr_uv, candidate.rs_uv, 16)


def _scale(candidate: Candidate) -> float:
    return float(down(COMPLEX_HEIGHT / _amplitude_uv(candidate), 10))


def _fine(history: History, candidate: Candidate, count: int, sign: int = 1) -> Signal:
    """Differences of ticks, centred on R."""
    slopes = np.diff(history.window(candidate.tick, -count // 2, count // 2 + 1))
    return np.asarray(np.clip(nearest(sign * slopes * _scale(candidate)), -128, 127))


def _coarse(history: History, candidate: Candidate) -> Signal:
    """Differences of sums of three ticks, over a whole beat that is turned upright."""
    stop, stride = C.CONFIRM_AFTER_TICKS, C.CONFIRM_STRIDE_TICKS
    window = history.window(candidate.tick, stop - (C.CONFIRM_POINTS + 1) * stride, stop)
    sums = window.reshape(-1, stride).sum(axis=1)
    return np.asarray(nearest(candidate.sign * down(np.diff(sums) / 4) * _scale(candidate) / 2))

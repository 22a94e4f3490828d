"""Spares the networks a beat that repeats its template: it takes the label, or the wave limits,
that they last gave the beats of that template. Intervals are in octaves."""

from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify.input import Measures
from edgeecg.reference.classify.intervals import Intervals
from edgeecg.reference.classify.shape import T, Template, compare, compare_p
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import TICK_MS
from edgeecg.reference.waves.delineate import Limits

COUPLING, RATE = C.REPEAT_COUPLING / 256, C.REPEAT_RATE / 256
CONFIRMING_STREAK = 2
_OF_P = np.arange(C.WAVE_COUNT) < C.WAVE_QRS_ONSET
_FOLLOWS_RATE = np.arange(C.WAVE_COUNT) >= C.WAVE_T_ONSET


@dataclass
class Credit:
    """How many beats may take an answer. Each measurement that confirms it doubles the grant."""

    left: int = 0
    granted: int = 0

    def spend(self) -> bool:
        had, self.left = self.left, max(self.left - 1, 0)
        return bool(had)

    def charge_odd_beat(self) -> None:
        self.left = max(self.left - C.REPEAT_ODD_COST, 0)

    def renew(self, most: int) -> None:
        self.left = self.granted = min(max(2 * self.granted, C.REPEAT_FIRST_CREDIT), most)


@dataclass
class Unlikeness:
    """Of a wave to its template's: the running mean."""

    mean: float

    def is_ordinary(self, likeness: float, slack_q8: int) -> bool:
        """Also adds the wave to the mean."""
        unlike, mean = 1 - likeness, self.mean
        self.mean += down((unlike - mean) / 2**C.REPEAT_UNLIKE_BEATS_LOG2, 8)
        return unlike < 2 * mean + slack_q8 / 256


@dataclass
class Precedent:
    """What the networks last said of a template's beats."""

    p: Unlikeness
    t: Unlikeness
    label_credit: Credit = field(default_factory=Credit)
    limits_credit: Credit = field(default_factory=Credit)
    # Of the beat that was labelled.
    label: int = C.LABEL_N
    confidence: float = 0.0
    streak: int = 0  # of fit answers that agree
    before: float = 0.0
    # Of the beat whose limits were found.
    steady: float = 0.0  # the wearer's interval; 0 before any
    centre: float = 0.0
    p_unlike_then: float = 0.0
    limits: Limits = field(default_factory=lambda: Limits(np.zeros(C.WAVE_COUNT)))


@dataclass
class Repeat:
    """How one beat stands to its template's precedent. By default it is measured, and sets none."""

    of_label: Precedent | None = None  # where it may take or set one
    of_limits: Precedent | None = None
    takes_label: bool = False
    takes_limits: bool = False
    usual: bool = False
    punctual: bool = False
    same_rate: bool = False
    before: float = 0.0
    steady: float = 0.0
    centre: float = 0.0

    def label(self, answer: int, confidence: float) -> tuple[int, float]:
        """The precedent's, if the beat takes it. Otherwise that learns the network's answer."""
        if not (precedent := self.of_label):
            return answer, confidence
        if self.takes_label:
            return precedent.label, precedent.confidence
        same, is_v = answer == precedent.label, answer == C.LABEL_V
        if self.punctual or is_v or precedent.label != C.LABEL_N:
            fit = confidence >= C.REPEAT_SURE and (is_v or (answer == C.LABEL_N and self.punctual))
            longest = CONFIRMING_STREAK if same else 1
            precedent.streak = min(precedent.streak + 1, longest) if fit else -C.REPEAT_SETBACK
            confirmed = precedent.streak == CONFIRMING_STREAK
            precedent.label_credit.renew(C.REPEAT_MOST_CREDIT if confirmed else 0)
            precedent.label = C.LABEL_V if is_v else C.LABEL_N
            precedent.confidence, precedent.before = confidence, self.before
        elif not same:
            precedent.label_credit.charge_odd_beat()
        return answer, confidence

    def expected_limits(self) -> Limits | None:
        """The precedent's, as they would lie in this beat."""
        if not (precedent := self.of_limits):
            return None
        ms, slower = precedent.limits.ms, self.steady - precedent.steady
        stretch = down(_FOLLOWS_RATE * ms * slower * 256 / 2**C.REPEAT_QT_LOG2, 8)
        shift = TICK_MS * (self.centre - precedent.centre)
        return replace(precedent.limits, ms=ms + stretch + shift)

    def learn_limits(self, found: Limits) -> None:
        precedent, known = self.of_limits, self.expected_limits()
        if not precedent or not known:
            return
        moved = np.abs(found.ms - known.ms)[0 if found.has_p else C.WAVE_QRS_ONSET :].max()
        same_p, same_t = found.has_p == known.has_p, found.has_t == known.has_t
        agrees = same_p and same_t and not found.doubtful and moved < C.REPEAT_AGREE_MS
        if precedent.steady and agrees:
            most = C.REPEAT_MOST_CREDIT
        else:
            most = C.REPEAT_LEAST_CREDIT if precedent.steady or not self.usual else 0
        precedent.limits_credit.renew(most)
        # The mean of two measurements at one rate has less of their noise.
        halfway = self.same_rate & np.where(_OF_P, same_p, same_t)
        mean = down((found.ms + known.ms) / 2, 8)
        precedent.limits = replace(found, ms=np.where(halfway, mean, found.ms))
        precedent.steady, precedent.centre = self.steady, self.centre
        precedent.p_unlike_then = precedent.p.mean


class Precedents:
    def __init__(self) -> None:
        self._of_template: WeakKeyDictionary[Template, Precedent] = WeakKeyDictionary()

    def judge(self, beat: Measures, intervals: Intervals, af_in_doubt: bool) -> Repeat:
        """Take a beat before its template learns from it."""
        if not (match := beat.match):
            return Repeat()
        p = compare_p(beat.shape, match.shape).likeness
        t = compare(beat.shape, match.shape, T).likeness
        known = self._of_template.setdefault(match, Precedent(Unlikeness(1 - p), Unlikeness(1 - t)))
        ordinary_p = known.p.is_ordinary(p, C.REPEAT_P_SLACK_Q8)
        ordinary_t = known.t.is_ordinary(t, C.REPEAT_T_SLACK_Q8)
        before, after, _ = beat.span
        if not before or not intervals.recent:
            return Repeat()

        steady = (intervals.steady if intervals.steady.count else intervals.mean).rounded
        earliest = max(steady - C.REPEAT_EARLY / 256, after - C.REPEAT_BEFORE_PAUSE / 256)
        near, usual = beat.distance < C.REPEAT_DISTANCE_Q8 / 256, match is beat.dominant
        repeat = Repeat(usual=usual, before=before, steady=steady, centre=beat.centre)
        repeat.punctual = ordinary_p and before > earliest
        if near and after:
            later = before - known.before
            in_time = (
                repeat.punctual if known.label == C.LABEL_N else not usual and later < COUPLING
            )
            repeat.of_label = known
            repeat.takes_label = in_time and later > -COUPLING and known.label_credit.spend()

        has_p, clear_p = known.limits.has_p, known.p.mean < C.REPEAT_P_CLEAR_Q8 / 256
        early = before <= steady - C.REPEAT_OWN_P / 256
        own_p = has_p and (early or (clear_p and p < C.REPEAT_P_LIKENESS_Q8 / 256))
        enough = C.REPEAT_LIMITS_BEATS if usual else C.REPEAT_OTHER_LIMITS_BEATS
        if near and ordinary_p and ordinary_t and not own_p and match.beats >= enough:
            # A stretch before the complex that begins to repeat may be a P wave that has come back.
            changed = abs(known.p.mean - known.p_unlike_then) > C.REPEAT_P_CHANGE_Q8 / 256
            seeks_p = not has_p and usual and (af_in_doubt or changed)
            repeat.same_rate = abs(steady - known.steady) < RATE
            repeat.of_limits = known
            repeat.takes_limits = not seeks_p and repeat.same_rate and known.limits_credit.spend()
        else:
            known.limits_credit.charge_odd_beat()
        return repeat

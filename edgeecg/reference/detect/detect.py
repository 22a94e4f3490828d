"""Decides which candidates are beats.

A judge gives each candidate a score. The best since the last beat becomes a beat when its score is
positive and no rival can come, or, searching back, when a beat is overdue and it fell short by
little.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from edgeecg.constants import C
from edgeecg.reference.detect.by_network import ByNetwork
from edgeecg.reference.detect.by_period import ByPeriod
from edgeecg.reference.detect.by_threshold import ByThreshold
from edgeecg.reference.detect.confirm import Confirmer, Opinion
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.detect.levels import Levels
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.detect.peaks import Peaks
from edgeecg.reference.stage import Context, History, ticks

REFRACTORY = ticks(C.REFRACTORY_MS)


@dataclass
class Detection:
    candidate: Candidate
    opinion: Opinion
    rr_ticks: int = 0
    steady: bool = False  # its interval and height repeat the last beat's


class Detector:
    def __init__(self, context: Context) -> None:
        self.levels = Levels()
        self.peaks = Peaks()
        self.confirmer = Confirmer(context) if "confirm" in context.networks else None
        self.period_ticks = 0  # of a rhythm too fast or too wide for the usual judge
        self._usual_judge = (
            ByNetwork(self.levels, self.confirmer)
            if self.confirmer
            else ByThreshold(self.levels, self.peaks)
        )
        self._context = context
        self._best: Detection | None = None

    @property
    def _judge(self) -> ByPeriod | ByNetwork | ByThreshold:
        return ByPeriod(self.levels, self.period_ticks) if self.period_ticks else self._usual_judge

    @property
    def _refractory(self) -> int:
        return self.period_ticks * C.REFRACTORY_SHARE_Q4 // 16 or REFRACTORY

    @property
    def lowest_height(self) -> float:
        faint = 0 < self.levels.level < decibels(C.FAINT_DB)
        floor = decibels(C.FAINT_FLOOR_DB if faint else C.FLOOR_DB)
        return max(self.levels.lowest - decibels(C.IGNORE_DB), floor)

    def start(self, tick: int) -> None:
        """Begin a stretch of signal. The levels outlast a gap."""
        self.levels.restart(tick)
        self.peaks.restart()
        self._best = None

    def forget(self) -> None:
        self.levels.level = self.levels.trusted = self.peaks.background = 0.0
        self._best = None

    def detect(self, history: History, now: int, ending: bool) -> Iterator[Detection]:
        """The beats that the queued candidates reveal by `now`."""
        queue = self.peaks.queue
        while self._has_levels(now, ending):
            best = self._best
            if best and self._is_beat(best, now):
                yield self._accept(history, best)
            elif queue and self._score(history, now, queue[0]):
                queue.popleft()
            else:
                return

    def _has_levels(self, now: int, ending: bool) -> bool:
        levels, queue = self.levels, self.peaks.queue
        if levels.level and now - levels.last_tick > ticks(C.FORGET_MS):
            self.forget()
        if not levels.level and queue:
            waited = now - queue[0].tick >= ticks(C.LEARN_MS)
            if waited or ending or len(queue) == C.QUEUE_LENGTH:
                levels.learn(self.peaks)
        return bool(levels.level)

    def _score(self, history: History, now: int, candidate: Candidate) -> bool:
        """False when the candidate has to wait for a later frame."""
        levels = self.levels
        if candidate.tick - levels.last_tick < self._refractory:
            return True
        margin = C.NO_BEAT if levels.is_t_wave(candidate) else levels.margin(candidate)
        opinion = self._judge.review(history, now, candidate, Opinion(margin, sure=margin > 0))
        if opinion is None:
            return False
        row = [candidate.tick, candidate.height, candidate.prominence, opinion.score, opinion.asked]
        self._context.tap("candidate", row)
        if opinion.score <= 0:
            levels.add_noise(candidate.height)
        if opinion.score > (self._best.opinion.score if self._best else C.NO_BEAT):
            self._best = Detection(candidate, opinion)
        return True

    def _is_beat(self, best: Detection, now: int) -> bool:
        candidate, opinion = best.candidate, best.opinion
        until = self.peaks.horizon(now, candidate.height if opinion.sure else 0)
        stale = now - candidate.tick > ticks(C.STALE_MS)
        if stale:
            self._best = None
        if opinion.score <= 0:
            clear = until - candidate.tick >= ticks(C.SEARCH_BACK_CLEAR_MS)
            overdue = self.levels.overdue(until)
            return overdue and clear and self._judge.will_do(candidate, opinion, until)
        if stale or until - candidate.tick < self._refractory:
            return stale
        return self._judge.is_settled(candidate, opinion, now, until)

    def _accept(self, history: History, beat: Detection) -> Detection:
        levels, candidate = self.levels, beat.candidate
        last_rr, last_height = levels.last_rr, levels.last_height
        self._judge.accept(history, candidate, beat.opinion)
        self.peaks.polarity += (256 * candidate.sign - self.peaks.polarity) // 4
        beat.rr_ticks = levels.last_rr
        same_interval = abs(levels.last_rr - last_rr) < last_rr / 8
        beat.steady = same_interval and abs(candidate.height - last_height) < decibels(2)
        self._best = None
        return beat

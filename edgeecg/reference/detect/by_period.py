"""The judge for a fast rhythm of known period: the tallest peak near each due time is a beat."""

from edgeecg.constants import C
from edgeecg.reference.detect.confirm import Opinion
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.detect.levels import Levels
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import History


class ByPeriod:
    def __init__(self, levels: Levels, period_ticks: int) -> None:
        self._levels, self._period = levels, period_ticks

    def review(self, history: History, now: int, candidate: Candidate, opinion: Opinion) -> Opinion:
        off = min(abs(candidate.tick - self._levels.last_tick - self._period), self._period)
        score = max(1, candidate.height - down(off * decibels(C.OFF_PERIOD_DB) / self._period))
        return Opinion(score, sure=False, certainty=C.CONFIRM_PROMPT)

    def is_settled(self, best: Candidate, opinion: Opinion, now: int, until: int) -> bool:
        """Its rivals come within the refractory time, which has passed."""
        return True

    def will_do(self, best: Candidate, opinion: Opinion, until: int) -> bool:
        return False

    def accept(self, history: History, beat: Candidate, opinion: Opinion) -> None:
        self._levels.add_beat(beat, sought=False)

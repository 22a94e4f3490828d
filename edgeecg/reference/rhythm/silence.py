"""The pauses that lost or clipped samples interrupt, so that no interval measures them."""

from edgeecg.constants import C
from edgeecg.reference.rhythm.finding import Finding, Moment
from edgeecg.reference.signal.clock import samples_to_ms
from edgeecg.reference.stage import Beat, Context


class Silence:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._from: int | None = None  # of the present stretch; None without a usable beat before
        self._lost_at: int | None = None
        self._stretches: list[tuple[int, int]] = []  # since that beat: their starts and ms

    def forget(self) -> None:
        self._from = self._lost_at = None
        self._stretches = []

    def add_quality(self, sample: int, state: int, usual_ms: float) -> None:
        if self._from is None:
            return
        if state >= C.QUALITY_UNUSABLE:
            self._lost_at = sample if self._lost_at is None else self._lost_at
        elif self._lost_at is not None:
            seen_ms, lost_ms = self._ms(self._from, self._lost_at), self._ms(self._lost_at, sample)
            self._stretches.append((self._from, seen_ms))
            self._lost_at = None
            if lost_ms > C.BRIEF_LOSS_MS:
                self.forget()
            elif lost_ms > C.HIDES_NO_BEAT_MS or seen_ms < usual_ms * C.SILENCE_OVERDUE_Q4 / 16:
                self._from = sample

    def add_beat(self, beat: Beat) -> None:
        if self._from is not None and self._lost_at is None and self._stretches:
            last = self._from, self._ms(self._from, beat.sample)
            start, ms = max([*self._stretches, last], key=lambda stretch: stretch[1])
            if self._context.thresholds.pause_ms < ms < C.LONGEST_SPAN_MS:
                pause = Finding(C.EPISODE_PAUSE, Moment(start, 0), ms, beats=2)
                pause.recognise(self._context)
                pause.finish(self._context)
        self.forget()
        self._from = None if beat.label == C.LABEL_Q else beat.sample

    def _ms(self, first: int, last: int) -> int:
        return samples_to_ms(self._context.fs, last - first)

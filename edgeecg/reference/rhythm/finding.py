"""An episode in the making, and its two reports: when it is recognised, and when it is over."""

from dataclasses import dataclass
from typing import NamedTuple

from edgeecg.constants import C
from edgeecg.reference.signal.clock import samples_to_ms
from edgeecg.reference.stage import Beat, Context


class Moment(NamedTuple):
    sample: int
    ms: float


@dataclass
class Finding:
    kind: int
    start: Moment
    last_ms: float
    beats: int = 0
    reported: bool = False

    def extend(self, ms: float) -> None:
        self.last_ms = max(self.last_ms, ms)

    def recognise(self, context: Context) -> None:
        if not self.reported:
            self.report(context)

    def finish(self, context: Context) -> None:
        """Only what was recognised has an end to report."""
        if self.reported:
            self.report(context)

    def report(self, context: Context) -> None:
        self._emit(context, C.EVENT_EPISODE, self.reported)
        self.reported = True

    def report_ongoing(self, context: Context) -> None:
        if self.reported:
            self._emit(context, C.EVENT_ONGOING, ended=False)

    def _emit(self, context: Context, kind: int, ended: bool) -> None:
        context.emit(
            self.start.sample,
            kind,
            episode=self.kind,
            episode_ended=ended,
            episode_beats=min(self.beats, 0xFFFF),
            episode_duration_ms=self.last_ms - self.start.ms,
        )


def ms_since(context: Context, last_sample: int, beat: Beat) -> float:
    """From the last beat to this one: its interval, or else the time that has passed."""
    return beat.rr_ms or samples_to_ms(context.fs, beat.sample - last_sample)

"""The episodes and verdicts that a device has sent, and which episodes still last."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from edgeecg.core.rhythm import GRAVE_KINDS, NETWORK_KINDS, Episode
from edgeecg.core.verdict import Verdict

OPEN_S = 300.0  # longer than any start or end is dated back


class Finding(NamedTuple):
    """A row of the saved table. A verdict's spans the signal that it rests on."""

    start_s: float
    duration_s: float
    event: str  # "episode" or "verdict"
    finding: str
    beats: int

    @classmethod
    def of(cls, episode: Episode) -> "Finding":
        return cls(episode.start_s, episode.duration_s, "episode", episode.kind, episode.beats)

    def as_episode(self) -> Episode:
        return Episode(self.finding, self.start_s, self.duration_s, self.beats)

    def __str__(self) -> str:
        return "{:.3f},{:.3f},{},{},{}".format(*self)


COLUMNS = ",".join(Finding._fields)


class Findings:
    """What has ended is held until `take_settled` takes it."""

    def __init__(self) -> None:
        self.verdict: Verdict | None = None  # the latest
        self.lasting: dict[str, Episode] = {}  # by kind
        self._ended: list[Finding] = []

    def add_episode(self, episode: Episode, ended: bool) -> None:
        # These exclude each other, so one that still lasts had its end lost on the link.
        rivals = GRAVE_KINDS if episode.kind in GRAVE_KINDS else (episode.kind,)
        self._close(rivals, episode.start_s)
        if ended:
            self._remember(episode)
        else:
            self.lasting[episode.kind] = episode
            if episode.kind in NETWORK_KINDS and self.verdict and self.verdict.rhythm == "normal":
                self.verdict = None  # it was given before this began

    def add_verdict(self, verdict: Verdict, time_s: float) -> None:
        self.verdict = verdict
        if verdict.rhythm != "other":  # which it is while a grave episode lasts
            self._close(GRAVE_KINDS, time_s - verdict.seconds)
        start_s, duration_s = max(time_s - verdict.seconds, 0), min(verdict.seconds, time_s)
        self._ended.append(Finding(start_s, duration_s, "verdict", verdict.rhythm, verdict.beats))

    def interrupt(self, time_s: float) -> None:
        """The signal stopped, or the device did."""
        self._close(list(self.lasting), time_s)
        self.verdict = None

    def rows(self, now_s: float) -> list[Finding]:
        """In the order of their starts. Episodes that still last reach to `now_s`."""
        lasting = [Finding.of(_until(episode, now_s)) for episode in self.lasting.values()]
        return sorted(self._ended + lasting)

    def episodes(self, now_s: float) -> list[Episode]:
        return [row.as_episode() for row in self.rows(now_s) if row.event == "episode"]

    def take_settled(self, now_s: float) -> list[Finding]:
        """Those that can change no more. Rows up to OPEN_S long leave in the order of starts."""
        settled = sorted(row for row in self._ended if _settles_at_s(row) < now_s)
        self._ended = [row for row in self._ended if _settles_at_s(row) >= now_s]
        return settled

    def _close(self, kinds: Iterable[str], time_s: float) -> None:
        for kind in kinds:
            if episode := self.lasting.pop(kind, None):
                self._remember(_until(episode, time_s))

    def _remember(self, episode: Episode) -> None:
        """The device's own end replaces one that was inferred."""
        new = Finding.of(episode)
        self._ended = [row for row in self._ended if _identity(row) != _identity(new)] + [new]


def _identity(row: Finding) -> tuple[str, str, float]:
    return row.event, row.finding, row.start_s


def _settles_at_s(row: Finding) -> float:
    return row.start_s + max(row.duration_s, OPEN_S) + OPEN_S


def _until(episode: Episode, time_s: float) -> Episode:
    return replace(episode, duration_s=max(episode.duration_s, time_s - episode.start_s))

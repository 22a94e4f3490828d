"""Heart rate and episodes, from the times and labels of beats."""

import math
from dataclasses import dataclass
from itertools import pairwise

from edgeecg.constants import C
from edgeecg.reference.rhythm.finding import Finding, Moment, ms_since
from edgeecg.reference.stage import Beat, Context, History, Qrs

WINDOW = C.HEART_RATE_INTERVALS
COUNTING_ALL_BEATS = (C.EPISODE_PAUSE, C.EPISODE_BRADYCARDIA, C.EPISODE_TACHYCARDIA, C.EPISODE_SVT)
SVT_SLOWEST_MS = 60_000 // C.SVT_BPM
_NAMES = ("bigeminy", "run", "frequent", "rate", "svt")


@dataclass
class _Beats:
    """An episode, or the beats that may become one, by their places in the stretch."""

    kind: int
    first: int
    last: int
    reported: bool = False


class Rhythm:
    """Keeps every beat since the last interruption, where the C keeps only what it needs."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._start()

    def _start(self) -> None:
        self._beats: list[Beat] = []
        self._times_ms: list[float] = []
        self._pvcs: list[int] = []
        self._open: dict[str, _Beats] = {}
        self._last_of_rate_episode = -1
        self._svt_pace_ms = 0
        self._rate_lapsed = True  # it has ended, and waits to be joined by another

    def add_beat(self, beat: Beat) -> None:
        """Take a complete beat in usable signal."""
        now = len(self._beats)
        since_ms = ms_since(self._context, self._beats[-1].sample, beat) if now else 0.0
        self._beats.append(beat)
        self._times_ms.append(self._times_ms[-1] + since_ms if now else 0.0)
        if self._is_pvc(now):
            self._pvcs.append(now)
        self._follow_patterns(now)
        self._follow_frequency(now)
        if not now or not beat.rr_ms:
            return
        if beat.rr_ms > self._context.thresholds.pause_ms:
            self._recognise("pause", C.EPISODE_PAUSE, now - 1, now)
            self._finish("pause")
        self._follow_svt(now)
        self._follow_rate(now)
        bpm = self._bpm(max(0, now - WINDOW), now)
        self._context.emit(beat.sample, C.EVENT_HEART_RATE, heart_rate_bpm=int(bpm + 0.5))

    def interrupt(self) -> None:
        """End every episode: a break or the end follows."""
        for name in _NAMES:
            self._finish(name)
        self._start()

    @property
    def findings(self) -> list[Finding]:
        """Those in the making."""
        return [self._described(self._open[name]) for name in _NAMES if name in self._open]

    def _follow_patterns(self, now: int) -> None:
        # Beats may be lost before one without an interval. A pattern that is an episode lasts.
        if not self._beats[now].rr_ms:
            for name in ("bigeminy", "run"):
                if name in self._open and not self._open[name].reported:
                    self._finish(name)
        elif self._is_pvc(now) == self._is_pvc(now - 1):
            self._finish("bigeminy")
        if not self._is_pvc(now):
            self._finish("run")
            return
        for name, kind, enough in (
            ("run", C.EPISODE_RUN, C.RUN_PVCS),
            ("bigeminy", C.EPISODE_BIGEMINY, C.BIGEMINY_PVCS),
        ):
            finding = self._open.setdefault(name, _Beats(kind, now, now))
            finding.last = now
            if not finding.reported and self._count(finding) == enough:
                self._report(finding)

    def _follow_frequency(self, now: int) -> None:
        def in_window(beat: int) -> bool:
            return self._ms(beat, now) <= C.FREQUENT_PVC_WINDOW_MS

        if "frequent" in self._open and not in_window(self._open["frequent"].last):
            self._finish("frequent")
        recent = self._pvcs[-C.FREQUENT_PVCS :]
        if self._is_pvc(now) and len(recent) == C.FREQUENT_PVCS and in_window(recent[0]):
            if "frequent" in self._open:
                self._open["frequent"].last = now
            else:
                self._recognise("frequent", C.EPISODE_FREQUENT_PVC, recent[0], now)

    def _follow_svt(self, now: int) -> None:
        beat, first = self._beats[now], now - C.SVT_BEATS + 1
        if (svt := self._open.get("svt")) is None:
            if first >= 0 and self._begins_svt(first, now):
                self._recognise("svt", C.EPISODE_SVT, first, now)
                self._svt_pace_ms = int(self._ms(first, now) // (now - first))
            return
        pace_ms, paced_ms = self._svt_pace_ms, int((3 * self._svt_pace_ms + beat.rr_ms) // 4)
        keeps_pace = (
            beat.label != C.LABEL_V and abs(beat.rr_ms - pace_ms) <= pace_ms >> C.SVT_SHARE_LOG2
        )
        if (beat.label == C.LABEL_S or keeps_pace) and paced_ms <= SVT_SLOWEST_MS:
            svt.last, self._svt_pace_ms = now, paced_ms
        elif self._count(svt) < C.SVT_ESTABLISHED_BEATS or now - svt.last > C.SVT_UNFIT_BEATS:
            self._finish("svt")

    def _begins_svt(self, first: int, now: int) -> bool:
        """Fast S beats, soon after the rate jumped. A sinus rate only climbs."""
        run = self._beats[first:]
        if any(beat.label != C.LABEL_S for beat in run) or not all(beat.rr_ms for beat in run[1:]):
            return False
        intervals = [
            self._ms(at - 1, at) for at in range(max(now - C.SVT_JUMP_WITHIN_BEATS, 1), now + 1)
        ]
        jumped = any(b < a - a // 2**C.SVT_SHARE_LOG2 for a, b in pairwise(intervals))
        return (jumped or first <= 1) and self._ms(first, now) <= (now - first) * SVT_SLOWEST_MS

    def _follow_rate(self, now: int) -> None:
        episode = self._open.get("rate")
        if episode and not self._rate_lapsed:
            lasts = self._passes(episode.kind, now - WINDOW, now, C.HYSTERESIS_BPM)
            if lasts and self._passes(episode.kind, now - 1, now):
                episode.last = self._last_of_rate_episode = now
            self._rate_lapsed = not lasts or now - episode.last >= WINDOW
        if self._rate_lapsed:
            if episode and self._ms(episode.last, now) > C.RATE_EPISODE_JOIN_MS:
                self._finish("rate")
            # The window must lie after the last episode, or two would overlap.
            if now - WINDOW > self._last_of_rate_episode:
                self._find_rate(C.EPISODE_BRADYCARDIA, now)
                self._find_rate(C.EPISODE_TACHYCARDIA, now)
        episode = self._open.get("rate")
        lasted_ms = self._ms(episode.first, episode.last) if episode else 0
        if episode and not episode.reported and lasted_ms >= C.RATE_EPISODE_LEAST_MS:
            self._report(episode)

    def _find_rate(self, kind: int, now: int) -> None:
        """The mean must pass the limit, and so must half the intervals."""
        passing = [i for i in range(now - WINDOW, now) if self._passes(kind, i, i + 1)]
        if not self._passes(kind, now - WINDOW, now) or len(passing) < WINDOW / 2:
            return
        if "rate" in self._open and self._open["rate"].kind != kind:
            self._finish("rate")
        episode = self._open.setdefault("rate", _Beats(kind, passing[0], passing[0]))
        episode.last = self._last_of_rate_episode = passing[-1] + 1
        self._rate_lapsed = False

    def _ms(self, first: int, last: int) -> float:
        return self._times_ms[last] - self._times_ms[first]

    def _is_pvc(self, beat: int) -> bool:
        return beat >= 0 and self._beats[beat].label == C.LABEL_V

    def _bpm(self, first: int, last: int) -> float:
        """Over the intervals that were measured; NaN without any."""
        measured = [beat.rr_ms for beat in self._beats[first + 1 : last + 1] if beat.rr_ms]
        return 60_000 * len(measured) / sum(measured) if measured else math.nan

    def _passes(self, kind: int, first: int, last: int, slack_bpm: float = 0) -> bool:
        if kind == C.EPISODE_BRADYCARDIA:
            return self._bpm(first, last) < self._context.thresholds.bradycardia_bpm + slack_bpm
        return self._bpm(first, last) > self._context.thresholds.tachycardia_bpm - slack_bpm

    def _count(self, finding: _Beats) -> int:
        beats = range(finding.first, finding.last + 1)
        if finding.kind in COUNTING_ALL_BEATS:
            return len(beats)
        return sum(map(self._is_pvc, beats))

    def _recognise(self, name: str, kind: int, first: int, last: int) -> None:
        self._open[name] = _Beats(kind, first, last)
        self._report(self._open[name])

    def _finish(self, name: str) -> None:
        finding = self._open.pop(name, None)
        if finding and finding.kind == C.EPISODE_RUN and self._count(finding) == 2:
            finding.kind = C.EPISODE_COUPLET
            self._report(finding)
        if finding and finding.reported:
            self._report(finding)

    def _report(self, finding: _Beats) -> None:
        self._described(finding).report(self._context)
        finding.reported = True

    def _described(self, finding: _Beats) -> Finding:
        start = Moment(self._beats[finding.first].sample, self._times_ms[finding.first])
        last_ms, count = self._times_ms[finding.last], self._count(finding)
        return Finding(finding.kind, start, last_ms, count, finding.reported)


class Listener(Rhythm):
    def on_beat(self, history: History, qrs: Qrs, beat: Beat) -> None:
        if qrs.quality != C.QUALITY_UNUSABLE:
            self.add_beat(beat)

    def on_break(self) -> None:
        self.interrupt()

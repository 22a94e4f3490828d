"""Following a device as it runs: its events, its signal and its present state."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, C
from edgeecg.core.answers import Answers
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import MISSING, join_events, rate_millihz, to_counts
from edgeecg.core.rhythm import Episode
from edgeecg.core.verdict import VERDICTS, Verdict
from edgeecg.device.answers import AnswerJoiner, answer_reports
from edgeecg.device.findings import Finding, Findings
from edgeecg.device.link.connection import Device, LinkLost
from edgeecg.device.link.faults import Faults
from edgeecg.device.link.session import Session
from edgeecg.io.channel import spans
from edgeecg.io.recording import Source
from edgeecg.progress import note
from edgeecg.stage_table import STAGES, has_part

SILENCE_S = 3.0  # a live device sends its status every second

_STEP_S = 0.2
_CHUNK_SAMPLES = 1 << 16
_MICROVOLT_NV = 1000
_STALE_RATE_S = 5.0
_USABLE = ("good", "noisy")
_QUALITIES = {code: name for name, code in C.family("QUALITY_").items()}
_EPISODES = {code: name for name, code in C.family("EPISODE_").items()}

Report = dict[str, Any]


def verdict_report(verdict: Verdict) -> Report:
    return {"event": "verdict", **vars(verdict), "confidence": round(verdict.confidence, 3)}


class Step(NamedTuple):
    """What has come since the last step. Samples count from the monitor's start."""

    signal: list[NDArray[np.int32]]  # runs of counts, with MISSING in gaps
    nanovolts_per_count: int
    events: NDArray[np.void]
    settled: list[Finding]  # which the monitor's `findings` no longer hold
    answers: Answers | None  # of the user's own network

    def millivolts(self) -> Iterator[NDArray[np.float64]]:
        """With NaN in gaps. In chunks, because one gap may be hours long."""
        for run in self.signal:
            for start, stop in spans(len(run), _CHUNK_SAMPLES):
                counts = run[start:stop]
                mv = counts.astype(np.float64) * self.nanovolts_per_count / 1e6
                yield np.where(counts == MISSING, np.nan, mv)


class Monitor:
    """`live` and `replay` yield a list of reports, often empty, several times a second.

    Each of `listeners` gets that `Step` first; add them before the first. Memory stays flat,
    unless `keep` asks to hold the whole session.
    """

    def __init__(self, device: Device, *, keep: bool = False) -> None:
        self.device = device
        self.fs = device.info.fs
        self.nanovolts_per_count = device.info.nanovolts_per_count
        self.quality = "unusable"
        self.beats = 0
        self.is_replay = False
        self.kept_signal: list[NDArray[np.int32]] = []
        self.kept_beats: list[NDArray[np.void]] = []  # as events
        self.kept_answers: list[Answers] = []
        self.findings = Findings()
        own = device.own() if "own" in device.info.models else None
        self.own = None if own is None or own.labels_beats else own  # if it gives answers
        self.classifies = "classes" in device.info.stages or bool(own and own.labeller)
        self.has_findings = any(
            has_part(STAGES.keys() & device.info.stages, part) for part in ("findings", "recent")
        )
        self.listeners: list[Callable[[Step], None]] = []
        self._keep = keep
        self._joiner = AnswerJoiner(self.own) if self.own else None
        self._session: Session | None = None  # the latest
        self._earlier_faults: Faults | None = None  # of the sessions before it
        self._origin = 0  # the sample at which the latest session began
        self._rate_bpm: int | None = None
        self._rate_at_s = 0.0
        self._intervals_ms: deque[int] = deque(maxlen=C.HEART_RATE_INTERVALS)

    @property
    def seconds(self) -> float:
        return (self._origin + self._position) / self.fs

    @property
    def heart_rate_bpm(self) -> int | None:
        return self._rate_at(self.seconds)

    @property
    def faults(self) -> Faults:
        latest = Faults.gather(self.device, [self._session] if self._session else [])
        if self._earlier_faults is None:
            return latest
        return Faults(*map(sum, zip(latest, self._earlier_faults, strict=True)))

    @property
    def _position(self) -> int:
        return self._session.position if self._session else 0

    def live(self, seconds: float | None = None) -> Iterator[list[Report]]:
        """Follow the ADC, for `seconds` of signal or for ever."""
        self._session = self._start_live()
        began = time.monotonic()
        while seconds is None or self.seconds < seconds:
            try:
                self.device.listen(_STEP_S)
            except LinkLost:
                yield self._collect()
                raise
            yield self._collect()
            if self.device.restarted or self.device.silent_s > SILENCE_S:
                note("the device restarted or fell silent; starting it again")
                self.findings.interrupt(self.seconds)
                self._rate_bpm, self.quality = None, "unusable"
                yield []  # the answer may take long, and no display should look live meanwhile
                yield self._collect(self._resume(began))

    def replay(self, counts: NDArray[np.int32], fs: float, paced: bool) -> Iterator[list[Report]]:
        """Send microvolts in place of the ADC's samples: in real time, or as fast as they go."""
        self.fs, self.nanovolts_per_count = fs, _MICROVOLT_NV
        self.is_replay = True
        return self._replay([counts], paced)

    def replay_source(
        self, source: Source, seconds: float | None, paced: bool
    ) -> Iterator[list[Report]]:
        """As `replay`, for a recording that is read as it goes: its first `seconds`, or all."""
        self.fs, self.nanovolts_per_count = source.fs, _MICROVOLT_NV
        self.is_replay = True
        length = source.length if seconds is None else round(seconds * source.fs)
        return self._replay(map(to_counts, _first(length, source.chunks())), paced)

    def finish(self) -> list[Report]:
        """Get the last beats, and leave the device on its ADC as it is after a reset."""
        if self._session is None:
            return []
        self.device.stop()
        reports = self._collect()
        self.device.start_live()
        return reports

    def _replay(self, chunks: Iterable[NDArray[np.int32]], paced: bool) -> Iterator[list[Report]]:
        self._session = self.device.start_replay(rate_millihz(self.fs), _MICROVOLT_NV)
        began, sent = time.monotonic(), 0
        for counts in chunks:
            for start, stop in spans(len(counts), round(_STEP_S * self.fs)):
                if paced:
                    time.sleep(max(0.0, began + sent / self.fs - time.monotonic()))
                self.device.replay(counts[start:stop], sent)
                sent += stop - start
                yield self._collect(counts[start:stop])

    def _start_live(self) -> Session:
        return self.device.start_live(with_signal=self._keep or bool(self.listeners))

    def _resume(self, began: float) -> NDArray[np.int32]:
        """Start again. The time that the device was away, up to its answer, is the gap returned."""
        assert self._session
        recorded = self._origin + self._session.samples_sent
        session = self._start_live()
        sample_now = round((time.monotonic() - began) * self.fs)
        self._origin = max(sample_now, self._origin + self._position + 1)
        faults = self.faults  # the device's own counts go on across sessions
        self._earlier_faults = faults._replace(
            damaged_frames=0, repeated_requests=0, restarts=faults.restarts + 1
        )
        self._session = session
        return np.broadcast_to(np.int32(MISSING), self._origin - recorded)

    def _collect(self, *own_signal: NDArray[np.int32]) -> list[Report]:
        """`own_signal` comes from the host, ahead of any that the device has sent."""
        assert self._session
        signal = [*own_signal, *self._session.take_signal()]
        events = join_events([self._session.take_events()[1]])
        events["sample"] += self._origin
        reports = [report for event in events if (report := self._interpret(event))]
        answers = self._joiner.take(events, self.fs) if self._joiner else None
        if answers:
            reports += answer_reports(answers)
        if self._keep:
            self.kept_signal += signal
            self.kept_answers += [answers] if answers else []
            if len(beats := events_of(events, C.EVENT_BEAT)):
                self.kept_beats.append(beats)
        settled = [] if self._keep else self.findings.take_settled(self.seconds)
        for listener in self.listeners:
            listener(Step(signal, self.nanovolts_per_count, events, settled, answers))
        return reports

    def _rate_at(self, time_s: float) -> int | None:
        """None when there is no recent one, so that a stale rate is never shown."""
        return self._rate_bpm if time_s - self._rate_at_s < _STALE_RATE_S else None

    def _derive_rate(self, rr_ms: int, time_s: float) -> None:
        """Without the episodes stage no heart rate is sent, so average the intervals as it does."""
        if rr_ms and self.quality in _USABLE:
            self._intervals_ms.append(rr_ms)
            self._rate_bpm = round(60_000 * len(self._intervals_ms) / sum(self._intervals_ms))
            self._rate_at_s = time_s
        else:
            self._intervals_ms.clear()

    def _interpret(self, event: np.void) -> Report | None:
        kind, time_s = event["kind"], int(event["sample"]) / self.fs
        fields: Report
        if kind == C.EVENT_HEART_RATE:
            self._rate_bpm, self._rate_at_s = int(event["heart_rate_bpm"]), time_s
            fields = {"event": "heart_rate", "bpm": self._rate_bpm}
        elif kind == C.EVENT_QUALITY:
            self.quality = _QUALITIES.get(event["quality"], "unknown")
            if self.quality not in _USABLE:
                self._rate_bpm = None
            if self.quality == "gap":
                self.findings.interrupt(time_s)
            fields = {"event": "quality", "quality": self.quality}
        elif kind == C.EVENT_BEAT:
            self.beats += 1
            if "episodes" not in self.device.info.stages:
                self._derive_rate(int(event["rr_ms"]), time_s)
            fields = {
                "event": "beat",
                "label": LABELS[event["label"]],
                "confidence": round(int(event["confidence"]) / 255, 3),
                "rr_ms": int(event["rr_ms"]) or None,
                "heart_rate_bpm": self._rate_at(time_s),
            }
        elif kind == C.EVENT_EPISODE:
            fields = {
                "event": "episode",
                "episode": _EPISODES.get(event["episode"], "unknown"),
                "ended": bool(event["episode_ended"]),
                "beats": int(event["episode_beats"]),
                "duration_s": int(event["episode_duration_ms"]) / 1000,
            }
            episode = Episode(fields["episode"], time_s, fields["duration_s"], fields["beats"])
            self.findings.add_episode(episode, fields["ended"])
        elif kind == C.EVENT_VERDICT and event["rhythm"] < len(VERDICTS):
            verdict = Verdict.of(event)
            self.findings.add_verdict(verdict, time_s)
            fields = verdict_report(verdict)
        elif kind == C.EVENT_IDENTITY:
            fields = {
                "event": "identity",
                "person": int(event["person"]),
                "score": round(int(event["score_q15"]) / 32768, 3),
                "accepted": bool(event["accepted"]),
            }
        else:
            return None
        return {**fields, "sample": int(event["sample"]), "time_s": round(time_s, 3)}


def _first(length: int, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for chunk in chunks:
        yield chunk[:length]
        length -= len(chunk)
        if length <= 0:
            return

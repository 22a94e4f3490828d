"""The whole core in float64: the stages in order, frame by frame, stretch by stretch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.models.own import Own
from edgeecg.reference.complete import Completion
from edgeecg.reference.detect.detect import Detection, Detector
from edgeecg.reference.detect.energy import decibels, filter_energy
from edgeecg.reference.detect.quality import Quality, fast_swing
from edgeecg.reference.label import Evidence, decide_label
from edgeecg.reference.own.own import OwnStage
from edgeecg.reference.rhythm.silence import Silence
from edgeecg.reference.rhythm.ventricular import Second
from edgeecg.reference.rhythm_stages import RhythmStages
from edgeecg.reference.rounding import down, nearest
from edgeecg.reference.signal.clock import (
    RATE_MILLIHZ,
    Clock,
    millihz,
    ms_to_samples,
    samples_to_ms,
)
from edgeecg.reference.signal.condition import LOWPASS, highpass, lowpass, to_microvolts
from edgeecg.reference.signal.filler import Filler
from edgeecg.reference.signal.rails import Rails
from edgeecg.reference.signal.resample import resample, samples_for
from edgeecg.reference.stage import (
    TICK_MS,
    Beat,
    Context,
    Event,
    History,
    Network,
    Qrs,
    Signal,
    Step,
    ticks,
)
from edgeecg.stage_table import has_part
from edgeecg.thresholds import USUAL, Thresholds

PADDING_FRAMES = ticks(C.AFTER_R_MS) // C.FRAME_TICKS + 3
STILL_COUNTS = 1 / 512
KEPT_TICKS = 1024  # across a brief gap: all that the C's ring holds


@dataclass(frozen=True)
class Trace:
    taps: dict[str, Signal]  # in the units and rows of the C's
    beats: list[Beat]
    events: list[Event]
    steps: list[Step] = field(default_factory=list)  # all of those, in the order of their making


def run(
    signal_mv: ArrayLike,
    fs: float,
    networks: Mapping[str, Network] | None = None,
    gallery: Any = None,
    own: Own | None = None,
    stages: Sequence[str] | None = None,
    every_beat: bool = True,
    nanovolts_per_count: int = 1000,
    thresholds: Thresholds = USUAL,
) -> Trace:
    """Analyse a recording. `networks` maps a model slot to its float network.

    `own` describes the user's own. Each is called with its window and intervals as one row.
    """
    counts = np.round(np.asarray(signal_mv, np.float64) * (1e6 / nanovolts_per_count))
    context = Context(round(fs, 3), dict(networks or {}), gallery, chosen_stages=stages)
    context.every_beat, context.nanovolts_per_count = every_beat, nanovolts_per_count
    context.thresholds = thresholds
    stream, reached = _Stream(context, own), 0
    for real in _stretches(counts, bridge := ms_to_samples(fs, C.BRIDGED_GAP_MS)):
        if real[0]:
            stream.skip(reached, int(real[0]))
        stream.run_stretch(real, counts[real])
        reached = int(real[-1]) + 1
    if len(counts) > (reached + bridge if reached else 0):
        stream.skip(reached, len(counts))
    stream.flush()
    taps = {name: np.array(rows, np.float64) for name, rows in context.taps.items()}
    return Trace(taps, stream.beats, context.events, context.steps)


def _stretches(counts: Signal, bridge: int) -> Iterator[NDArray[np.int64]]:
    """Between the long gaps, the last real sample at each sample. That is held across a short gap,
    and into a long one."""
    present = np.flatnonzero(np.isfinite(counts))
    for real in np.split(present, np.flatnonzero(np.diff(present) > bridge + 1) + 1):
        if len(real):
            covered = np.arange(real[0], min(real[-1] + 1 + bridge, len(counts)))
            yield real[np.searchsorted(real, covered, "right") - 1]


class _Frame(NamedTuple):
    energies: list[float]
    still: list[bool]  # whether the input stayed constant, in this frame and those before
    levels_uv: Signal  # before the low-pass
    padding: int  # frames since the stretch ended
    ends_filler: bool
    fed: int  # samples of the recording so far, with those that were held


class _Stream:
    def __init__(self, context: Context, own: Own | None) -> None:
        self.beats: list[Beat] = []
        self._context = context
        self._detector = Detector(context)
        self._quality = Quality()
        self._rhythms = RhythmStages(context)
        networks = own.networks.items() if own else ()
        self._own = [OwnStage(context, network, slot) for slot, network in networks]
        at_beats = next((stage for stage in self._own if stage.own.window.per_beat), None)
        holding = at_beats if at_beats and at_beats.holds_beats else None
        self._own_at_once = None if holding else at_beats
        completes = holding or has_part(context.stages, "queue")
        self._completion = Completion(context, self._rhythms, holding) if completes else None
        self._silence = Silence(context)
        self._history = History(np.zeros(0), 0)
        self._gap_ms, self._gap_is_brief = 0, False  # before the next stretch
        self._now = self._frames = 0
        self._settled = 0  # the sample of the last change of quality
        self._linked = False  # the next beat's interval may be measured from the last
        self._last_eighths = 0.0

    def skip(self, start: int, stop: int) -> None:
        """These samples are missing, and too many to be bridged."""
        self._quality.interrupt()
        self.announce_quality(start, C.QUALITY_GAP)
        self._gap_ms = samples_to_ms(self._context.fs, stop - start)
        self._end_what_is_lost(self._gap_ms)

    def flush(self) -> None:
        self._end_what_is_lost(C.LONGEST_SPAN_MS)

    def _end_what_is_lost(self, gap_ms: int) -> None:
        if gap_ms > C.BRIEF_LOSS_MS:
            self._gap_is_brief = False
            self._silence.forget()
            self._rhythms.ventricular.finish()
        if gap_ms > C.BREAK_MS and self._completion:
            self._completion.tell_of_break()

    def run_stretch(self, real: NDArray[np.int64], counts: Signal) -> None:
        context, fs, detector = self._context, self._context.fs, self._detector
        frames = len(counts) * RATE_MILLIHZ // millihz(fs) // C.FRAME_TICKS
        at_most = frames + PADDING_FRAMES + C.QUEUE_LENGTH
        changes = resample(counts, fs, at_most * C.FRAME_TICKS)
        stills = (np.abs(changes).reshape(at_most, -1).max(axis=1) < STILL_COUNTS).tolist()
        levels = highpass(to_microvolts(changes, context.nanovolts_per_count))
        conditioned, joined = lowpass(levels), self._gap_is_brief
        before = self._history.window(self._now, -KEPT_TICKS if joined else 0, 0)
        history = self._history = History(np.append(before, conditioned), self._now - len(before))
        signals = {"resampled": 256 * changes, "conditioned": conditioned}
        signals |= filter_energy(conditioned)._asdict()
        by_frame = {name: values.reshape(at_most, -1) for name, values in signals.items()}
        clock = Clock(fs, self._now, int(real[0]), int(real[-1]) + 1)

        detector.start(self._now)
        self._rhythms.start(clock, self._gap_ms, joined)
        self._hand_feedback_back()
        for stage in self._own:
            stage.run_stretch(clock, counts)
        if self._quality.state == C.QUALITY_GAP:
            self.announce_quality(clock.start, self._quality.resume(joined))
        self._rails, filler = Rails(), Filler()
        if self._completion:
            self._completion.rails, self._completion.running = self._rails, True
        self._linked, frame = False, 0
        while frame < frames + PADDING_FRAMES or detector.peaks.queue:
            self._now += C.FRAME_TICKS
            elapsed = self._now - clock.first_tick
            context.taken = int(real[min(samples_for(elapsed, fs), len(real)) - 1]) + 1
            clock = replace(clock, stop=context.taken, now=self._now)
            for name, values in by_frame.items():
                context.tap(name, values[frame])
            energies = by_frame["energy"][frame].tolist()
            still = stills[max(frame + 1 - C.FLAT_FRAMES, 0) : frame + 1]
            levels_uv, padding = (
                levels[elapsed - C.FRAME_TICKS : elapsed],
                max(frame + 1 - frames, 0),
            )
            if self._completion and padding:
                self._completion.running = False
            ends_filler = filler.add_frame(by_frame["resampled"][frame] / 256)
            fed = clock.start + samples_for(elapsed, fs)
            self._run_frame(
                history, clock, _Frame(energies, still, levels_uv, padding, ends_filler, fed)
            )
            frame += 1
        if self._completion:
            self._completion.run(history, clock, self._now, linked=True, ended=True)
        self._rhythms.end(clock, self._now, samples_to_ms(fs, fed - clock.stop))
        self._gap_is_brief = has_part(context.stages, "findings")

    def _run_frame(self, history: History, clock: Clock, frame: _Frame) -> None:
        energies, still, _, padding, *_ = frame
        swing_uv = fast_swing(frame.levels_uv[1 - len(LOWPASS) :])
        detector, now = self._detector, self._now
        candidate = detector.peaks.add_frame(history, now, energies, detector.lowest_height, still)
        edge = ms_to_samples(clock.fs, C.EDGE_MS)
        if candidate and clock.start + edge <= clock.sample(candidate.tick) < clock.stop - edge:
            detector.peaks.queue.append(candidate)
            self._rhythms.add_candidate(candidate, detector.levels.level)
        for detection in detector.detect(history, now, ending=padding > C.RING_OUT_FRAMES):
            if self._rhythms.admits(clock, detection, self._quality.state, self._linked):
                self._judge_quality(clock, detection)
                self._announce_beat(history, clock, detection)
            else:
                self._linked = False
        self._follow_rails(clock, frame)
        flat = sum(still) == C.FLAT_FRAMES
        since = None if padding else self._quality.add_frame(detector, now, flat, swing_uv)
        if since is not None:
            self.announce_quality(clock.sample(since), self._quality.state)
        if flat and not detector.peaks.queue:
            detector.forget()
        if self._completion:
            linked = self._linked or bool(padding)
            self._completion.run(history, clock, now, linked, ended=False, fed=frame.fed)
        if not padding and self._rhythms.add_frame():
            unusable = self._quality.state == C.QUALITY_UNUSABLE
            hides = self._rails.clipped_within(C.SECOND_FRAMES)
            second = Second(clock.sample(now), unusable, self._quality.lead_off, hides)
            self._rhythms.run_ventricular(history, now, second)
            self._hand_feedback_back()
            self._vouch()
            self._rhythms.end_second(second.sample, self._quality.state)
        if not padding:
            self._count_frame()

    def _count_frame(self) -> None:
        self._frames += 1
        if not self._frames % C.MINUTE_FRAMES and has_part(self._context.stages, "relay"):
            of_beats = self._completion.findings if self._completion else []
            rhythms = self._rhythms.ventricular.episode, self._rhythms.af.episode
            for finding in filter(None, (*of_beats, *rhythms)):
                finding.report_ongoing(self._context)

    def _follow_rails(self, clock: Clock, frame: _Frame) -> None:
        if frame.padding or not self._detector.confirmer:
            self._rails.skip_frame()
            return
        self._rails.add_frame(frame.levels_uv, frame.ends_filler)
        since = self._quality.add_rails(self._rails, self._now)
        if since is not None:
            self.announce_quality(clock.sample(since), self._quality.state)

    def _hand_feedback_back(self) -> None:
        self._detector.period_ticks = self._rhythms.feedback.period_ticks
        self._quality.vouched = self._rhythms.feedback.grave

    def _vouch(self) -> None:
        """A grave rhythm is not unusable, and no later change of quality may reach back into it."""
        stage = self._rhythms.ventricular
        if self._rhythms.feedback.grave and stage.episode:
            if self._quality.state == C.QUALITY_UNUSABLE:
                self.announce_quality(stage.episode.start.sample, C.QUALITY_NOISY)
            self._settled = max(self._settled, stage.moments[1].sample)

    def _judge_quality(self, clock: Clock, detection: Detection) -> None:
        since = self._quality.add_beat(detection, confirmed=bool(self._detector.confirmer))
        if since is not None:
            # The first beat of a stretch vouches for its start, when that is a beat's time ago.
            reach = clock.sample(detection.candidate.tick - ticks(C.LONGEST_RR_MS))
            first = not detection.rr_ticks and reach == clock.start
            self.announce_quality(reach if first else clock.sample(since), self._quality.state)
        if self._quality.state == C.QUALITY_GOOD:
            self._detector.levels.trusted = self._detector.levels.level

    def announce_quality(self, sample: int, state: int) -> None:
        self._quality.state = state
        self._settled = max(sample, self._settled)
        self._context.emit(self._settled, C.EVENT_QUALITY, quality=state)
        self._silence.add_quality(
            self._settled, state, down(self._detector.levels.usual_rr * TICK_MS)
        )
        self._linked = self._linked and state < C.QUALITY_UNUSABLE

    def _announce_beat(self, history: History, clock: Clock, detection: Detection) -> None:
        found, quality = detection.candidate, self._quality
        plain_noise = not self._detector.confirmer and quality.evidence < decibels(C.NOTHING_DB)
        if plain_noise and found.prominence < decibels(C.USABLE_DB):
            return
        rr_ticks = detection.rr_ticks if self._linked else 0
        rr_ms = (rr_ticks + (found.eighths - self._last_eighths) / 8) * TICK_MS if rr_ticks else 0
        self._linked, self._last_eighths = quality.state != C.QUALITY_UNUSABLE, found.eighths
        shape = (found.q_ticks, found.s_ticks, found.qr_uv, found.rs_uv)
        certainty = detection.opinion.certainty
        self._context.tap("qrs", [found.tick, rr_ticks, *shape, certainty, quality.state])

        label, _ = decide_label(Evidence(unusable=not self._linked))
        beat = Beat(clock.sample(found.tick + found.eighths / 8), nearest(rr_ms), label)
        offsets, heights = shape[:2], shape[2:]
        beat.q, beat.s = (ms_to_samples(clock.fs, TICK_MS * offset) for offset in offsets)
        beat.qr_uv, beat.rs_uv = heights
        self.beats.append(beat)
        self._context.emit_beat(C.EVENT_FOUND, beat)
        if "episodes" in self._context.stages:
            self._silence.add_beat(beat)
        if self._own_at_once and self._linked:
            self._own_at_once.add_beat(beat)
        if self._completion:
            qrs = Qrs(
                found.tick, rr_ticks, 0, *heights, *offsets, found.eighths, certainty, quality.state
            )
            self._completion.add(history, clock, self._now, qrs, beat)
        else:
            self._context.emit_beat(C.EVENT_BEAT, beat)

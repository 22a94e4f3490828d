"""The whole core in float64: the stages in order, frame by frame, stretch by stretch.

It measures every beat, as the C does with `every_beat`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.constants import C
from edgeecg.models.own import Own
from edgeecg.reference.complete import Completion
from edgeecg.reference.detect.detect import Detection, Detector
from edgeecg.reference.detect.energy import FRAME_STEPS, decibels, filter_energy
from edgeecg.reference.detect.quality import Quality
from edgeecg.reference.label import Evidence, decide_label
from edgeecg.reference.own.own import OwnStage
from edgeecg.reference.rhythm_stages import RhythmStages
from edgeecg.reference.signal.clock import Clock, ms_to_samples
from edgeecg.reference.signal.condition import LOWPASS, highpass, lowpass
from edgeecg.reference.signal.rails import Rails
from edgeecg.reference.signal.resample import resample
from edgeecg.reference.stage import (
    TICK_MS,
    Beat,
    Context,
    Event,
    History,
    Inference,
    Margins,
    Network,
    Qrs,
    Signal,
    ticks,
)
from edgeecg.stage_table import has_part

PADDING_FRAMES = ticks(C.AFTER_R_MS) // C.FRAME_TICKS + 3
STILL_UV = 1 / 512


@dataclass(frozen=True)
class Trace:
    taps: dict[str, Signal]  # in the units and rows of the C's
    beats: list[Beat]
    events: list[Event]
    inferences: dict[str, list[Inference]] = field(default_factory=dict)  # of each rhythm network
    own: OwnStage | None = None
    clipping_margins_uv: dict[int, float] = field(default_factory=dict)  # by sample


def run(
    signal_mv: ArrayLike,
    fs: float,
    networks: Mapping[str, Network] | None = None,
    gallery: Any = None,
    own: Own | None = None,
    stages: Sequence[str] | None = None,
) -> Trace:
    """Analyse a recording. `networks` maps a model slot to its float network.

    `own` describes the one in the slot "own", which is called with the window alone.
    """
    microvolts = np.round(np.asarray(signal_mv, np.float64) * 1000)
    context = Context(round(fs, 3), dict(networks or {}), gallery, chosen_stages=stages)
    stage = OwnStage(context, own) if own else None
    stream, reached = _Stream(context, stage), 0
    for start, stop, samples in _stretches(microvolts, ms_to_samples(fs, C.BRIDGED_GAP_MS)):
        if start:
            stream.announce_quality(reached, C.QUALITY_GAP)
            stream.announce_quality(start, C.QUALITY_UNUSABLE)
        stream.run_stretch(start, stop, samples)
        reached, covered = stop, start + len(samples)
    if len(microvolts) > (covered if reached else 0):
        stream.announce_quality(reached, C.QUALITY_GAP)
    taps = {name: np.array(rows, np.float64) for name, rows in context.taps.items()}
    inferences = dict(context.inferences)
    return Trace(taps, stream.beats, context.events, inferences, stage, context.clipping_margins_uv)


def _stretches(microvolts: Signal, bridge: int) -> Iterator[tuple[int, int, Signal]]:
    """Start, stop and samples between the long gaps. The last value is held across a short gap,
    and into a long one."""
    present = np.flatnonzero(np.isfinite(microvolts))
    for indices in np.split(present, np.flatnonzero(np.diff(present) > bridge + 1) + 1):
        if len(indices):
            start, stop = int(indices[0]), int(indices[-1]) + 1
            covered = np.arange(start, min(stop + bridge, len(microvolts)))
            yield start, stop, microvolts[indices[np.searchsorted(indices, covered, "right") - 1]]


class _Frame(NamedTuple):
    energies: list[float]
    still: list[bool]  # whether the input stayed constant, in this frame and those before
    levels_uv: Signal  # before the low-pass
    padding: int  # frames since the stretch ended


class _Stream:
    def __init__(self, context: Context, own: OwnStage | None = None) -> None:
        self.beats: list[Beat] = []
        self._context = context
        self._detector = Detector(context)
        self._quality = Quality()
        self._rhythms = RhythmStages(context)
        completes = has_part(context.stages, "queue")
        labeller = own if own and own.own.labels_beats else None
        self._completion = Completion(context, self._rhythms, labeller) if completes else None
        self._own = own
        self._now = 0
        self._settled = 0  # the sample of the last change of quality
        self._linked = False  # the next beat's interval may be measured from the last
        self._last_eighths = 0.0

    def run_stretch(self, start: int, stop: int, samples: Signal) -> None:
        fs, detector = self._context.fs, self._detector
        frames = int(len(samples) * C.RATE_HZ / fs + 1e-9) // C.FRAME_TICKS
        at_most = frames + PADDING_FRAMES + C.QUEUE_LENGTH
        changes = resample(samples, fs, at_most * C.FRAME_TICKS)
        stills = (np.abs(changes).reshape(at_most, -1).max(axis=1) < STILL_UV).tolist()
        levels = highpass(changes)
        by_frame = levels.reshape(at_most, -1)
        history = History(lowpass(levels), self._now)
        filtered = filter_energy(history.microvolts)
        clock = Clock(fs, self._now, start, stop)

        detector.start(self._now)
        self._rhythms.start(clock)
        self._hand_feedback_back()
        if self._own:
            self._own.run_stretch(clock, samples)
        self._rails = Rails()
        if self._completion:
            self._completion.rails = self._rails
        self._linked, frame = False, 0
        while frame < frames + PADDING_FRAMES or detector.peaks.queue:
            energies = filtered.energy[frame * FRAME_STEPS : (frame + 1) * FRAME_STEPS].tolist()
            still = stills[max(frame + 1 - C.FLAT_FRAMES, 0) : frame + 1]
            padding = max(frame + 1 - frames, 0)
            self._run_frame(history, clock, _Frame(energies, still, by_frame[frame], padding))
            frame += 1
        if self._completion:
            self._completion.run(history, clock, self._now, self._linked, ended=True)
        self._rhythms.end(clock, clock.first_tick + frames * C.FRAME_TICKS)

        signals = {"resampled": 256 * changes, "conditioned": history.microvolts}
        for name, values in (signals | filtered._asdict()).items():
            self._context.taps[name].extend(values[: len(values) // at_most * frame].tolist())

    def _run_frame(self, history: History, clock: Clock, frame: _Frame) -> None:
        energies, still, _, padding = frame
        levels_uv = frame.levels_uv[1 - len(LOWPASS) :]
        detector = self._detector
        self._now = now = self._now + C.FRAME_TICKS
        candidate = detector.peaks.add_frame(history, now, energies, detector.lowest_height, still)
        edge = ms_to_samples(clock.fs, C.EDGE_MS)
        if candidate and clock.start + edge <= clock.sample(candidate.tick) < clock.stop - edge:
            detector.peaks.queue.append(candidate)
            self._rhythms.add_candidate(candidate, detector.levels.level)
        for detection in detector.detect(history, now, ending=padding > C.RING_OUT_FRAMES):
            usable = self._quality.state != C.QUALITY_UNUSABLE
            if self._rhythms.admits(clock, detection, usable, self._linked):
                self._judge_quality(clock, detection)
                self._announce_beat(clock, detection)
            else:
                self._linked = False
        self._follow_rails(clock, frame)
        flat, swing_uv = sum(still) == C.FLAT_FRAMES, float(np.ptp(levels_uv))
        since = None if padding else self._quality.add_frame(detector, now, flat, swing_uv)
        if since is not None:
            self.announce_quality(clock.sample(since), self._quality.state)
        if flat and not detector.peaks.queue:
            detector.forget()
        if self._completion:
            self._completion.run(history, clock, now, self._linked, ended=False)
        if not padding and self._rhythms.add_frame(history.window(now, -1, 0)[0]):
            unusable = self._quality.state == C.QUALITY_UNUSABLE
            self._rhythms.run_ventricular(history, clock, now, levels_uv, flat, unusable)
            self._hand_feedback_back()
            self._vouch()
            waiting = bool(self._completion and self._completion.pending)
            self._rhythms.end_second(
                clock.sample(now), self._quality.state, self._linked or waiting
            )

    def _follow_rails(self, clock: Clock, frame: _Frame) -> None:
        if frame.padding or not self._detector.confirmer:
            self._rails.skip_frame()
            return
        self._rails.add_frame(frame.levels_uv)
        self._context.clipping_margins_uv[clock.sample(self._now)] = self._rails.margin_uv
        since = self._quality.add_clipping(self._rails.hide, self._now)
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
        self._linked = self._linked and state < C.QUALITY_UNUSABLE

    def _announce_beat(self, clock: Clock, detection: Detection) -> None:
        found, quality = detection.candidate, self._quality
        plain_noise = not self._detector.confirmer and quality.evidence < decibels(C.NOTHING_DB)
        if plain_noise and found.prominence < decibels(C.USABLE_DB):
            return
        rr_ticks = detection.rr_ticks if self._linked else 0
        rr_ms = (rr_ticks + (found.eighths - self._last_eighths) / 8) * TICK_MS if rr_ticks else 0
        self._linked, self._last_eighths = quality.state != C.QUALITY_UNUSABLE, found.eighths
        shape = (found.q_ticks, found.s_ticks, found.qr_uv, found.rs_uv)
        certainty = detection.opinion.certainty
        self._context.taps["qrs"].append([found.tick, rr_ticks, *shape, certainty, quality.state])

        label, _ = decide_label(Evidence(unusable=not self._linked))
        beat = Beat(clock.sample(found.tick + found.eighths / 8), rr_ms, label)
        beat.margins = Margins(found.lead, clock.sample(found.rival_tick), quality.margin_db)
        self.beats.append(beat)
        if self._own and self._linked and not (self._completion and self._own.own.labels_beats):
            self._own.add_beat(beat)
        if self._completion:
            heights, offsets = shape[2:], shape[:2]
            qrs = Qrs(
                found.tick, rr_ticks, 0, *heights, *offsets, found.eighths, certainty, quality.state
            )
            self._completion.pending.append((qrs, beat))

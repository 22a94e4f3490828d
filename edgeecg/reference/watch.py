"""The part of the stream that runs the rhythm stages, and lets them overrule the others."""

from math import log2

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.classify.classify import overrule
from edgeecg.reference.detect.detect import Detection, Detector
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.detect.quality import Quality
from edgeecg.reference.rhythm.af import Af
from edgeecg.reference.rhythm.finding import Moment
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.rhythm.ventricular import Second, Ventricular
from edgeecg.reference.rhythm.verdict import give_verdict
from edgeecg.reference.signal.clock import Clock, ms_to_samples
from edgeecg.reference.stage import TICK_MS, Beat, Context, History, Qrs, Signal

SLOTS = ("ventricular", "af", "verdict")


class Watch:
    """Call the methods in the order of a stretch of signal."""

    def __init__(self, context: Context, detector: Detector, quality: Quality) -> None:
        self.watching = any(slot in context.networks for slot in SLOTS)
        self._context, self._detector, self._quality = context, detector, quality
        self._ended = 0  # the sample at which the last stretch did
        self._drift_uv = 0.0  # of the input from its mean
        self._forget()

    def _forget(self) -> None:
        self.ventricular = Ventricular(self._context)
        self._af = Af(self._context)
        self._recent = Recent()
        self._frames = 0  # of the present second
        self._seconds = 0  # since the last verdict

    def start(self, clock: Clock) -> None:
        gap, overload = clock.start - self._ended, ms_to_samples(clock.fs, C.OVERLOAD_MS)
        if gap > overload * (C.WATCH_FORGETS_MS // C.OVERLOAD_MS):
            self._forget()
        self._drift_uv = 0.0
        self.ventricular.start(Moment(clock.start, clock.first_tick * TICK_MS), gap <= overload)
        self._detector.period_ticks = self.ventricular.period_ticks
        self._quality.vouched = False

    def add_candidate(self, candidate: Candidate) -> None:
        level = self._detector.levels.level
        if level and candidate.height > level - decibels(C.SPARE_PEAK_DB):
            self.ventricular.spare_peaks += 1

    def admits(self, clock: Clock, detection: Detection, linked: bool) -> bool:
        """False when the detection is no beat."""
        if "ventricular" not in self._context.networks:
            return True
        sample = clock.sample(detection.candidate.tick)
        usable = self._quality.state != C.QUALITY_UNUSABLE
        return self.ventricular.admits(detection, sample, usable, linked)

    def add_beat(
        self, qrs: Qrs, beat: Beat, features: dict[str, float], own_label: bool = False
    ) -> None:
        """Take a complete beat. This may make it V or N, or take its P wave away."""
        if qrs.quality == C.QUALITY_UNUSABLE:
            self._recent.add_unusable_beat()
            return
        networks, stage = self._context.networks, self.ventricular
        if "ventricular" in networks:
            stage.add_beat(qrs, beat, features["width"], features["own_distance_to_usual"])
        if not beat.rr_ms or stage.sustained:
            self._af.interrupt()
        if not stage.sustained:
            self._recent.add_beat(beat, features, self._context.fs)
            if "af" in networks:
                self._af.add_beat(self._recent, beat)
        beat.margins.in_af = self._af.believed and not own_label
        beat.label = overrule(beat.label, clipped=False, in_af=beat.margins.in_af)
        # What looks like a P wave is then none.
        if self._af.goes_on or stage.sustained:
            for wave in (C.WAVE_P_ONSET, C.WAVE_P_PEAK, C.WAVE_P_OFFSET):
                beat.waves[wave] = None

    def add_frame(self, level_uv: float) -> bool:
        """Take the last of a frame's conditioned signal. True when it ends a second."""
        # The high-pass leaks a quarter of its level in a frame, so this sum undoes it.
        self._drift_uv += level_uv / 4 - self._drift_uv / 2**C.DRIFT_FRAMES_LOG2
        self._frames = (self._frames + 1) % C.SECOND_FRAMES
        return self.watching and not self._frames

    def follow_ventricular(
        self, history: History, clock: Clock, now: int, levels_uv: Signal, flat: bool
    ) -> None:
        """Run that stage, and have the detector and the quality follow what it finds."""
        if "ventricular" not in self._context.networks:
            return
        stage = self.ventricular
        railed = log2(max(abs(self._drift_uv), 1)) > stage.habits.height + C.RAILED_Q8 / 256
        unusable = self._quality.state == C.QUALITY_UNUSABLE
        humming = self._is_humming(levels_uv, history.window(now, -len(levels_uv), 0))
        stage.add_second(history, now, Second(clock.sample(now), unusable, flat or railed, humming))
        self._detector.period_ticks = stage.period_ticks
        self._quality.vouched = stage.vouches

    def _is_humming(self, before: Signal, after: Signal) -> bool:
        """The low-pass turns the hum of a loose lead into silence. Its input still has it."""
        removed_uv = np.abs(np.diff(before)).sum() - 8 * np.abs(np.diff(after)).sum()
        return log2(max(removed_uv, 1)) > self.ventricular.habits.height - C.FAINT_BEAT_Q8 / 256

    def end_second(self, sample: int, beats_go_on: bool) -> None:
        if not beats_go_on:
            self._af.interrupt()
        self._recent.add_second(self._quality.state, grave=self.ventricular.found)
        self.ventricular.found = False
        self._seconds += 1
        if self._seconds == C.VERDICT_EVERY_SECONDS:
            self._announce_verdict(sample)

    def end(self, clock: Clock, last_tick: int) -> None:
        self._ended = clock.stop - 1
        self.ventricular.interrupt(last_tick * TICK_MS)
        self._af.interrupt()
        self._announce_verdict(self._ended)

    def _announce_verdict(self, sample: int) -> None:
        self._seconds = 0
        if "verdict" in self._context.networks:
            verdict = give_verdict(self._context, self._recent, self.ventricular.found, sample)
            self._context.events.append(verdict)

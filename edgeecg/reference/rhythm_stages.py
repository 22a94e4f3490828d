"""The part of the stream that runs the rhythm stages, and gathers their feedback."""

from dataclasses import replace

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.detect.detect import Detection
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.label import Evidence
from edgeecg.reference.rhythm.af import Af
from edgeecg.reference.rhythm.finding import Moment
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.rhythm.ventricular import Admission, Second, Ventricular
from edgeecg.reference.rhythm.verdict import give_verdict
from edgeecg.reference.rounding import down, log2
from edgeecg.reference.signal.clock import Clock, ms_to_samples
from edgeecg.reference.stage import TICK_MS, Beat, Context, Feedback, History, Qrs, Signal
from edgeecg.stage_table import has_part


class RhythmStages:
    """Call the methods in the order of a stretch of signal."""

    def __init__(self, context: Context) -> None:
        self.running = has_part(context.stages, "rhythms")
        self.feedback = Feedback()
        self._context = context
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
        if gap > overload * (C.OTHER_WEARER_MS // C.OVERLOAD_MS):
            self._forget()
        self._drift_uv = 0.0
        self.ventricular.start(Moment(clock.start, clock.first_tick * TICK_MS), gap <= overload)
        self.feedback = replace(self.ventricular.feedback, grave=False)
        self.feedback.af_in_doubt = "af" in self._context.networks and self._af.in_doubt

    def add_candidate(self, candidate: Candidate, level: float) -> None:
        self.ventricular.add_peak(candidate.height, level)

    def admits(self, clock: Clock, detection: Detection, usable: bool, linked: bool) -> bool:
        """False when the detection is no beat."""
        if "ventricular" not in self._context.networks:
            return True
        sample = clock.sample(detection.candidate.tick)
        admission = self.ventricular.admit(detection, sample, usable, linked)
        self._recent.mark_grave(admission is Admission.REVEALS_ASYSTOLE)
        return admission is not Admission.REFUSED

    def add_beat(
        self, qrs: Qrs, beat: Beat, features: dict[str, float], evidence: Evidence
    ) -> bool:
        """Take a complete beat, and add to the evidence. False in a rhythm without P waves."""
        if qrs.quality == C.QUALITY_UNUSABLE:
            self._recent.add_unusable_beat()
            return True
        networks, stage = self._context.networks, self.ventricular
        if "ventricular" in networks:
            shape = features["width"], features["own_distance_to_usual"]
            evidence.in_ventricular_rhythm = stage.add_beat(qrs, beat, *shape)
            evidence.rhythm_confidence = stage.confidence
        if not beat.rr_ms or stage.sustained:
            self._af.interrupt()
        if not stage.sustained:
            self._recent.add_beat(beat, features, self._context.fs)
            if "af" in networks:
                self._af.add_beat(self._recent, beat)
                self.feedback.af_in_doubt = self._af.in_doubt
        evidence.in_af = self._af.believed
        return not (self._af.goes_on or stage.sustained)

    def add_frame(self, level_uv: float) -> bool:
        """Take the last of a frame's conditioned signal. True when it ends a second."""
        # The high-pass leaks a quarter of its level in a frame, so this sum undoes it.
        self._drift_uv += level_uv / 4 - down(self._drift_uv / 2**C.DRIFT_FRAMES_LOG2, 2)
        self._frames = (self._frames + 1) % C.SECOND_FRAMES
        return self.running and not self._frames

    def run_ventricular(
        self,
        history: History,
        clock: Clock,
        now: int,
        levels_uv: Signal,
        flat: bool,
        unusable: bool,
    ) -> None:
        if "ventricular" not in self._context.networks:
            return
        drift = log2(max(down(abs(self._drift_uv)), 1))
        hum = _hum(levels_uv, history.window(now, -len(levels_uv), 0))
        second = Second(clock.sample(now), drift, hum, unusable, flat)
        self._recent.mark_grave(self.ventricular.add_second(history, now, second))
        self.feedback = replace(self.ventricular.feedback, af_in_doubt=self.feedback.af_in_doubt)

    def end_second(self, sample: int, quality: int, beats_go_on: bool) -> None:
        if not beats_go_on:
            self._af.interrupt()
        self._recent.add_second(quality)
        self._seconds += 1
        if self._seconds == C.VERDICT_EVERY_SECONDS:
            self._announce_verdict(sample)

    def end(self, clock: Clock, last_tick: int) -> None:
        self._ended = clock.stop - 1
        self._recent.mark_grave(self.ventricular.interrupt(last_tick * TICK_MS))
        self._af.interrupt()
        self._announce_verdict(self._ended)

    def _announce_verdict(self, sample: int) -> None:
        self._seconds = 0
        if "verdict" in self._context.networks:
            give_verdict(self._context, self._recent, sample)


def _hum(before: Signal, after: Signal) -> float:
    """The low-pass turns the hum of a loose lead into silence. Its input still has it."""
    return log2(max(np.abs(np.diff(before)).sum() - 8 * np.abs(np.diff(after)).sum(), 1))

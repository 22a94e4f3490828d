"""The part of the stream that runs the rhythm stages, and gathers their feedback."""

from dataclasses import replace

from edgeecg.constants import C
from edgeecg.reference.detect.detect import Detection
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.label import Evidence
from edgeecg.reference.rhythm.af import Af
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.rhythm.ventricular import Admission, Second, Ventricular
from edgeecg.reference.rhythm.verdict import give_verdict
from edgeecg.reference.signal.clock import Clock
from edgeecg.reference.stage import Beat, Context, Feedback, History, Qrs
from edgeecg.stage_table import has_part


class RhythmStages:
    """Call the methods in the order of a stretch of signal."""

    def __init__(self, context: Context) -> None:
        self.running = has_part(context.stages, "rhythms")
        self.feedback = Feedback()
        self._context = context
        self._forget()

    def _forget(self) -> None:
        self.ventricular = Ventricular(self._context)
        self.af = Af(self._context)
        self._recent = Recent()
        self._frames = 0  # of the present second
        self._seconds = 0  # since the last verdict

    def start(self, clock: Clock, gap_ms: int, joined: bool) -> None:
        if gap_ms > C.BREAK_MS:
            self._forget()
        self.ventricular.start(clock.start, clock.first_tick, gap_ms, joined)
        self.feedback = self.ventricular.feedback
        self.feedback.af_in_doubt = "af" in self._context.networks and self.af.in_doubt

    def add_candidate(self, candidate: Candidate, level: float) -> None:
        self.ventricular.add_peak(candidate.height, level)

    def admits(self, clock: Clock, detection: Detection, quality: int, linked: bool) -> bool:
        """False when the detection is no beat."""
        if "ventricular" not in self._context.networks:
            return True
        sample = clock.sample(detection.candidate.tick)
        admission = self.ventricular.admit(detection, sample, quality, linked)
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
        if stage.sustained:
            self.af.interrupt()
        else:
            self._recent.add_beat(beat, features, self._context.fs)
            if "af" in networks:
                self.af.add_beat(self._recent, beat)
                self.feedback.af_in_doubt = self.af.in_doubt
        evidence.in_af = self.af.believed
        return not (self.af.goes_on or stage.sustained)

    def add_frame(self) -> bool:
        """True when it ends a second."""
        self._frames = (self._frames + 1) % C.SECOND_FRAMES
        return self.running and not self._frames

    def run_ventricular(self, history: History, now: int, second: Second) -> None:
        if "ventricular" not in self._context.networks:
            return
        self._recent.mark_grave(self.ventricular.add_second(history, now, second))
        self.feedback = replace(self.ventricular.feedback, af_in_doubt=self.feedback.af_in_doubt)

    def end_second(self, sample: int, quality: int) -> None:
        self._recent.add_second(quality)
        self._seconds += 1
        if self._seconds == C.VERDICT_EVERY_SECONDS:
            self._announce_verdict(sample)

    def end(self, clock: Clock, now: int, invented_ms: int) -> None:
        self._recent.mark_grave(self.ventricular.end(now, invented_ms))
        self._announce_verdict(clock.stop - 1)

    def _announce_verdict(self, sample: int) -> None:
        self._seconds = 0
        if "verdict" in self._context.networks:
            give_verdict(self._context, self._recent, sample)

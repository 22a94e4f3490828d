"""Signal quality: whether the detections look like a heart's.

Peaks of noise stand little above its troughs and never repeat. Beats stand far above them, or at
least repeat. Each detection adds such evidence to a running mean.
"""

from dataclasses import dataclass

from edgeecg.constants import C
from edgeecg.reference.detect.detect import Detection, Detector
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import log2_q8, ticks

VOUCHED = ticks(C.BEAT_VOUCHES_MS)
HUM_FRAMES = 8


@dataclass
class Quality:
    """The methods return the tick from which the state changed, or None when it did not."""

    state: int = C.QUALITY_UNUSABLE
    evidence: float = 0.0
    clarity: float = 0.0  # the running mean of the prominence
    loud_frames: int = 0
    vouched: bool = False  # the signal is a grave rhythm, and so is not unusable
    clip_ended: int | None = None  # the tick; only for clipping that could hide a beat

    def add_beat(self, beat: Detection, confirmed: bool) -> int | None:
        evidence = prominence = min(beat.candidate.prominence, decibels(C.EVIDENCE_LIMIT_DB))
        if (beat.steady or beat.opinion.likeness >= C.ALIKE) and self.evidence:
            evidence += min(prominence, decibels(C.STEADY_BONUS_DB))
        if confirmed:
            evidence += down(decibels(beat.opinion.certainty - C.NEUTRAL_CERTAINTY) / 4)
        inertia = 4 if self.evidence else 1
        self.evidence += down((max(evidence, 1) - self.evidence) / inertia)
        self.clarity += down((prominence - self.clarity) / inertia)
        reach = min(VOUCHED, beat.rr_ticks // 2) if beat.rr_ticks else VOUCHED
        since = beat.candidate.tick - reach
        if self.clip_ended is not None and not self.vouched:
            if beat.candidate.tick - self.clip_ended < ticks(C.CLIPPING_RINGS_MS):
                return None
            since = max(since, self.clip_ended)
        return self._change(self._judge(), since)

    def add_clipping(self, hides: bool, now: int) -> int | None:
        if hides and not self.vouched:
            self.clip_ended = now
            return self._change(C.QUALITY_UNUSABLE, now - C.CLIPPED_HIDES_FRAMES * C.FRAME_TICKS)
        if self.clip_ended is not None and now - self.clip_ended >= ticks(C.CLIPPING_RECALLED_MS):
            self.clip_ended = None
        return None

    def add_frame(self, detector: Detector, now: int, flat: bool, swing_uv: float) -> int | None:
        """`swing_uv` is taken before the low-pass, which turns a loose lead's hum into silence."""
        levels = detector.levels
        silence = now - levels.last_tick
        loud = swing_uv and 2 * log2_q8(swing_uv) > levels.level - decibels(C.HUM_DB)
        listening = detector.confirmer and silence >= ticks(C.HUM_AFTER_MS)
        self.loud_frames = self.loud_frames + 1 if listening and loud else 0
        noisy = detector.peaks.background >= levels.level - decibels(C.DROWNED_DB)
        drowned = silence >= ticks(C.DROWNED_MS) and (noisy or self.loud_frames >= HUM_FRAMES)
        if not flat and (self.vouched or (levels.level and not drowned)):
            return None
        self.evidence = 0.0
        since = now - C.FLAT_FRAMES * C.FRAME_TICKS if flat else levels.last_tick + VOUCHED
        return self._change(C.QUALITY_UNUSABLE, since)

    def _judge(self) -> int:
        slack = decibels(C.HYSTERESIS_DB)
        usable = self.evidence + slack * (self.state <= C.QUALITY_NOISY) - decibels(C.USABLE_DB)
        good = self.clarity + slack * (self.state == C.QUALITY_GOOD) - decibels(C.GOOD_DB)
        if usable < 0:
            return C.QUALITY_NOISY if self.vouched else C.QUALITY_UNUSABLE
        return C.QUALITY_GOOD if good >= 0 else C.QUALITY_NOISY

    def _change(self, state: int, since: int) -> int | None:
        changed, self.state = state != self.state, state
        return since if changed else None

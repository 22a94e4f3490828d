"""Signal quality: whether the detections look like a heart's.

Peaks of noise stand little above its troughs and never repeat. Beats stand far above them, or at
least repeat. Each detection adds such evidence to a running mean.
"""

from dataclasses import dataclass

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.detect.detect import Detection, Detector
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.rounding import down
from edgeecg.reference.signal.rails import Rails
from edgeecg.reference.stage import Signal, log2_q8, ticks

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
    resumes: int | None = None  # the usable state that a brief loss has interrupted
    sway_ended: int | None = None  # the tick, if that is after the last beat
    proven: bool = False  # the signal has been good since the lead was last off
    lead_off: bool = False  # perhaps, in the last frame
    usual_hum: float = 0.0
    usual_background: float = 0.0
    least_background: float = 0.0  # since they were last taken

    def interrupt(self) -> None:
        """Samples are about to be lost."""
        if self.state < C.QUALITY_UNUSABLE:
            self.resumes = self.state

    def resume(self, brief: bool) -> int:
        """The state to go on with after that."""
        state, self.resumes = self.resumes, None
        return state if brief and state is not None else int(C.QUALITY_UNUSABLE)

    def add_beat(self, beat: Detection, confirmed: bool) -> int | None:
        evidence = prominence = min(beat.candidate.prominence, decibels(C.EVIDENCE_LIMIT_DB))
        if (beat.steady or beat.opinion.likeness >= C.ALIKE) and self.evidence:
            evidence += min(prominence, decibels(C.STEADY_BONUS_DB))
        if confirmed:
            evidence += down(decibels(beat.opinion.certainty - C.NEUTRAL_CERTAINTY) / 4)
            self.proven = bool(self.evidence) and (self.proven or self.state == C.QUALITY_GOOD)
            evidence -= 0 if self.proven else decibels(C.UNPROVEN_DB)
        inertia = 4 if self.evidence else 1
        self.evidence += down((max(evidence, 1) - self.evidence) / inertia)
        self.clarity += down((prominence - self.clarity) / inertia)
        reach = min(VOUCHED, beat.rr_ticks // 2) if beat.rr_ticks else VOUCHED
        since = beat.candidate.tick - reach
        # The step of an overload may itself pass for a beat.
        if self.sway_ended is not None and self.sway_ended <= beat.candidate.tick:
            self.sway_ended = None
        if self.clip_ended is not None and not self.vouched:
            if beat.candidate.tick - self.clip_ended < ticks(C.CLIPPING_RINGS_MS):
                return None
            since = max(since, self.clip_ended)
        self.resumes = None
        return self._change(self._judge(), since)

    def add_rails(self, rails: Rails, now: int) -> int | None:
        self.sway_ended = now if rails.sways else self.sway_ended
        if rails.clipped_for(C.CLIPPED_HIDES_FRAMES) and not self.vouched:
            self.clip_ended = now
            self.interrupt()
            if rails.clipped_for(C.FLAT_FRAMES):
                self.resumes = None
            return self._change(C.QUALITY_UNUSABLE, now - C.CLIPPED_HIDES_FRAMES * C.FRAME_TICKS)
        if (ended := self.clip_ended) is None:
            return None
        if now - ended >= ticks(C.CLIPPING_RECALLED_MS):
            self.clip_ended = None
        settled = self.resumes is not None and now - ended >= ticks(C.CLIPPING_SETTLES_MS)
        return self._change(self.resume(brief=True), ended) if settled else None

    def add_frame(self, detector: Detector, now: int, flat: bool, swing_uv: float) -> int | None:
        """`swing_uv` is taken before the low-pass, which turns a loose lead's hum into silence."""
        levels = detector.levels
        silence = now - levels.last_tick
        disturbed = detector.confirmer and self._is_disturbed(detector, swing_uv, silence)
        floor = levels.level - decibels(C.DROWNED_DB)
        noisy = levels.level and detector.peaks.background >= floor
        drowned = silence >= ticks(C.DROWNED_MS) and bool(disturbed or (noisy and not self.vouched))
        is_quiet = not disturbed and detector.peaks.background <= decibels(C.QUIET_DB)
        self.lead_off = flat or (drowned and not is_quiet)
        if not flat and (self.vouched or (levels.level and not drowned)):
            return None
        self.evidence, self.resumes = 0.0, None
        since = now - C.FLAT_FRAMES * C.FRAME_TICKS if flat else levels.last_tick + VOUCHED
        return self._change(C.QUALITY_UNUSABLE, since)

    def _is_disturbed(self, detector: Detector, swing_uv: float, silence: int) -> bool:
        """Whether the input has swayed, begun to hum or become noisy since the last beat."""
        hum = log2_q8(swing_uv)
        background = detector.peaks.background
        self.least_background = min(self.least_background, background)
        if detector.levels.last_height and 0 <= silence - ticks(C.USUAL_AT_MS) < C.FRAME_TICKS:
            self.usual_hum = _followed(self.usual_hum, hum)
            self.usual_background = _followed(self.usual_background, self.least_background)
            self.least_background = background
        loud = hum > max(self.usual_hum + C.HUM_RISE_Q8, C.LEAST_HUM_Q8)
        self.loud_frames = self.loud_frames + 1 if loud and silence >= ticks(C.HUM_AFTER_MS) else 0
        limit = max(self.usual_background + decibels(C.RISEN_DB), decibels(C.LEAST_NOISE_DB))
        return self.sway_ended is not None or self.loud_frames >= HUM_FRAMES or background > limit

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


def fast_swing(levels_uv: Signal) -> float:
    """How much a frame zigzags, as hum does and waves do not."""
    return float(np.abs(levels_uv[:-4] - 2 * levels_uv[2:-2] + levels_uv[4:]).sum())


def _followed(usual: float, value: float) -> float:
    """Quick to fall and slow to rise, since a wave may lie just where it is taken."""
    return float(usual + down((value - usual) / (1 if not usual else 2 if value < usual else 8)))

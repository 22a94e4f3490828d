"""The one place where a beat gets its label. Stages only give evidence."""

from dataclasses import dataclass

from edgeecg.constants import C


@dataclass
class Evidence:
    answer: int = C.LABEL_N
    confidence: float = 0.0  # of 255
    unusable: bool = False
    answer_is_own: bool = False  # of a user's own network, which is left to its opinion of one beat
    clipped: bool = False
    in_af: bool = False
    in_ventricular_rhythm: bool = False
    rhythm_confidence: float = 0.0


def decide_label(evidence: Evidence) -> tuple[int, float]:
    """The label, and the confidence in it."""
    if evidence.unusable:
        return C.LABEL_Q, evidence.confidence
    if evidence.in_ventricular_rhythm:
        return C.LABEL_V, evidence.rhythm_confidence
    if not evidence.answer_is_own:
        if evidence.clipped and evidence.answer != C.LABEL_N:
            return C.LABEL_Q, evidence.confidence  # the shape may be the amplifier's
        if evidence.in_af and evidence.answer == C.LABEL_S and evidence.confidence < C.SURE_S:
            return C.LABEL_N, evidence.confidence  # an early beat is an ordinary one there
    return evidence.answer, evidence.confidence

"""The verdict on a whole recording, and its reason in plain words.

The core gives a verdict on the last minute. For a short recording that is the answer, and a longer
one gets the verdict that most of its minutes have.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.rhythm import GRAVE_KINDS, Episode
from edgeecg.thresholds import USUAL, Thresholds

VERDICTS = tuple(C.family("VERDICT_"))
LEAST_AF_S = 30  # in a long recording, as guidelines ask
WIDE_QRS_MS, LONG_PR_MS = 120, 200
GRAVE_FINDINGS = {
    "vf": "a very fast wave without distinct beats, as in ventricular fibrillation or flutter",
    "asystole": "four seconds or more without a beat",
    "vt": "three or more fast ventricular beats in a row",
}
_NOISY = "Too little of the signal was clear enough to judge."
_NORMAL = "The beats were regular and at a usual rate, with no finding that stands out."
_AF = "The beats were irregular and had no steady P waves, as in atrial fibrillation."
_OTHER = "The rhythm was unlike both a normal one and atrial fibrillation."


@dataclass(frozen=True)
class Verdict:
    """What the core makes of the last `seconds` of signal, and the `beats` in them."""

    rhythm: str  # normal, af, other or noisy
    confidence: float  # 0 when a rule decided: a grave episode, or too few beats
    beats: int
    seconds: int

    @classmethod
    def of(cls, event: np.void) -> "Verdict":
        counts = int(event["verdict_beats"]), int(event["verdict_seconds"])
        return cls(VERDICTS[event["rhythm"]], int(event["confidence"]) / 255, *counts)


def overall_rhythm(events: NDArray[np.void], episodes: Sequence[Episode], fs: float) -> str | None:
    """None when the events hold no verdict."""
    given = events_of(events, C.EVENT_VERDICT)
    if not len(given):
        return None
    if any(episode.kind in GRAVE_KINDS for episode in episodes):
        return "other"
    # Verdicts overlap. Going back from the last, take those that speak of new time.
    seconds: Counter[str] = Counter()
    taken, reached_s = 0, np.inf
    for event in given[::-1]:
        verdict, end_s = Verdict.of(event), event["sample"] / fs
        if end_s <= reached_s + 1 and (
            not taken or verdict.beats >= C.VERDICT_LEAST_BEATS or verdict.seconds > LEAST_AF_S
        ):
            seconds[verdict.rhythm] += verdict.seconds
            taken, reached_s = taken + 1, end_s - verdict.seconds
    if taken > 1 and sum(e.duration_s for e in episodes if e.kind == "af") >= LEAST_AF_S:
        return "af"
    if seconds["noisy"] < 0.75 * seconds.total():
        del seconds["noisy"]
    return seconds.most_common(1)[0][0]


def reason_for(
    rhythm: str,
    episodes: Sequence[Episode],
    beats: NDArray[np.void],
    mean_hr_bpm: float | None,
    pr_ms: float | None,
    qrs_ms: float | None,
    thresholds: Thresholds = USUAL,
) -> str:
    """The network gives no reasons, so for "other" these are the findings that stand out."""
    if rhythm != "other":
        return {"normal": _NORMAL, "af": _AF, "noisy": _NOISY}[rhythm]
    kinds = {episode.kind for episode in episodes}
    findings = [words for kind, words in GRAVE_FINDINGS.items() if kind in kinds]
    counts = {label: int(np.sum(beats["label"] == label)) for label in "VS"}
    rate = round(mean_hr_bpm or 0)
    lesser = {
        "a stretch like atrial fibrillation": "af" in kinds,
        "a sudden run of fast supraventricular beats": "svt" in kinds,
        f"a fast rate of {rate} a minute": rate > thresholds.tachycardia_bpm,
        f"a slow rate of {rate} a minute": 0 < rate < thresholds.bradycardia_bpm,
        "a pause": "pause" in kinds and "asystole" not in kinds,
        _counted(counts["V"], "ventricular beat"): counts["V"] and not findings,
        _counted(counts["S"], "early beat"): counts["S"],
        "wide beats": (qrs_ms or 0) >= WIDE_QRS_MS,
        "a long PR interval": (pr_ms or 0) > LONG_PR_MS,
    }
    findings += [words for words, holds in lesser.items() if holds]
    return f"Found: {'; '.join(findings)}." if findings else _OTHER


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"

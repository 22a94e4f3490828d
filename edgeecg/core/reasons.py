"""The verdict's reason in plain words, with whatever else might seem to contradict it.

The verdict's network judges a whole minute, and other stages find the episodes. So they can
differ, and then the reason says how.
"""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from edgeecg.constants import C
from edgeecg.core.counted import Counted
from edgeecg.core.rhythm import GRAVE_KINDS

if TYPE_CHECKING:
    from edgeecg.core.summary import Summary

WIDE_QRS_MS, LONG_PR_MS = 120, 200
GRAVE_FINDINGS = {
    "vf": "a very fast wave without distinct beats, as in ventricular fibrillation or flutter",
    "asystole": "four seconds or more without a beat",
    "vt": "three or more fast ventricular beats in a row",
}
MOSTLY_PERCENT = 50
CLEAR_PERCENT = 90  # of the signal, usable
SHORT_S = 9  # the shortest recordings that the network has learnt from
ADVICE = (
    "To get a clearer one, sit still with your arms resting, check that the electrodes lie firmly "
    "on clean skin, and record for 30 s or more."
)
_NORMAL = "The beats were regular and at a usual rate, with no finding that stands out."
_AF = "The beats were irregular and had no steady P waves, as in atrial fibrillation."
_OTHER = "The rhythm was unlike both a normal one and atrial fibrillation."
_PATTERNS = {
    "svt": "a sudden run of fast supraventricular beats",
    "run": "a run of ventricular beats",
    "bigeminy": "bigeminy, in which every other beat is ventricular",
    "couplet": "two ventricular beats in a row (a couplet)",
    "frequent_pvc": "frequent ventricular beats",
}


def reason_for(summary: "Summary", counted: Counted) -> str:
    """The network gives no reasons, so these are the findings that stand out."""
    found, burden = "; ".join(_findings(summary, counted)), summary.af_burden_percent
    has_af = "af" in summary.episode_counts
    covers = f"AF episodes cover {_share(burden)} of the usable time"
    if summary.rhythm == "normal":
        if not found:
            return _NORMAL
        af = f" {covers}, but the recording as a whole is more like a normal one." * has_af
        return f"On the whole the rhythm was like a normal one. Also found: {found}.{af}"
    if summary.rhythm == "af":
        also = f" Also found: {found}." * bool(found)
        if burden is None or burden >= MOSTLY_PERCENT:
            return _AF + also
        if has_af:
            return f"{_AF} {covers}.{also}"
        return (
            f"{_AF} That holds for the recording as a whole. No stretch of it was long and sure "
            f"enough to count as an episode, so the AF burden is 0%.{also}"
        )
    if summary.rhythm == "noisy":
        doubtful = f" Found all the same, and so in doubt: {found}." * bool(summary.episodes)
        return f"{_why_not_judged(counted)}{doubtful} {ADVICE}"
    if not has_af:
        return f"Found: {found}." if found else _OTHER
    if any(kind in summary.episode_counts for kind in GRAVE_KINDS):
        return f"Found: {found}. {covers}, but the graver finding decides the verdict."
    return f"Found: {found}. {covers}, but the recording as a whole is not typical of AF."


def _why_not_judged(counted: Counted) -> str:
    analysis = counted.analysis
    if analysis.duration_s < SHORT_S:
        return f"The recording is too short to judge: it lasts {analysis.duration_s:.1f} s."
    if 100 * analysis.usable_fraction < CLEAR_PERCENT:
        return "Too little of the signal was clear enough to judge."
    if len(counted.beats) < C.VERDICT_LEAST_BEATS:
        return "The signal was usable, but it held too few beats to judge."
    return "The signal was usable for finding beats, but too disturbed to judge their rhythm."


def _findings(summary: "Summary", counted: Counted) -> list[str]:
    seconds: defaultdict[str, float] = defaultdict(float)
    for episode in summary.episodes:
        seconds[episode.kind] += episode.duration_s
    kinds, thresholds = set(seconds), counted.analysis.thresholds
    findings = [words for kind, words in GRAVE_FINDINGS.items() if kind in kinds]
    counts = {label: int(np.sum(counted.beats["label"] == label)) for label in "VS"}
    rate = round(summary.mean_hr_bpm or 0)
    lesser = {
        "a stretch like atrial fibrillation (AF)": "af" in kinds and summary.rhythm != "af",
        f"a fast rate of {rate} a minute": rate > thresholds.tachycardia_bpm,
        f"a slow rate of {rate} a minute": 0 < rate < thresholds.bradycardia_bpm,
        f"tachycardia, a fast rate, for {_time(seconds['tachycardia'])}": "tachycardia" in kinds,
        f"bradycardia, a slow rate, for {_time(seconds['bradycardia'])}": "bradycardia" in kinds,
        "a pause": "pause" in kinds and "asystole" not in kinds,
        _counted(counts["V"], "ventricular beat"): counts["V"] and not findings,
        _counted(counts["S"], "early beat"): counts["S"],
        **{words: kind in kinds and not findings for kind, words in _PATTERNS.items()},
        "wide beats": (summary.qrs_ms or 0) >= WIDE_QRS_MS,
        "a long PR interval": (summary.pr_ms or 0) > LONG_PR_MS,
    }
    return findings + [words for words, holds in lesser.items() if holds]


def _share(percent: float | None) -> str:
    if percent is None:
        return "part"
    return f"{percent:.0f}%" if percent >= 1 else "under 1%"


def _time(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{seconds / size:.0f} {unit}"


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"

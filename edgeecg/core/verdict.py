"""The verdict on a whole recording.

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

VERDICTS = tuple(C.family("VERDICT_"))
LEAST_AF_S = 30  # in a long recording, as guidelines ask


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

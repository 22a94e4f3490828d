"""How far two whole runs agree: the C, and the reference with no rounding at all.

They part at the first near tie, so this proves nothing. It shows what rounding costs.
"""

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.signal.clock import ms_to_samples
from edgeecg.reference.stream import Trace
from edgeecg.target.verify.result import Tally

WITHIN_MS = 10


def compare_decisions(
    events: NDArray[np.void], reference: Trace, fs: float, length: int
) -> list[Tally]:
    """The beats before sample `length`, and the labels and wave limits of those that both have."""
    ours, reach = events_of(events, C.EVENT_BEAT), ms_to_samples(fs, WITHIN_MS)
    ours = ours[ours["sample"] < length]
    samples = np.array([beat.sample for beat in reference.beats if beat.sample < length])
    nearest = np.searchsorted(samples, ours["sample"] - reach)
    paired = np.append(samples, np.inf)[nearest] <= ours["sample"] + reach
    most, theirs = max(len(ours), len(samples)), [reference.beats[at] for at in nearest[paired]]
    relabelled = ours["label"][paired] != [beat.label for beat in theirs]
    waves = ours["waves"][paired].astype(int)
    others = [[C.ABSENT if at is None else at for at in beat.waves] for beat in theirs]
    both = np.stack([waves, np.reshape(others, waves.shape)])
    moved, either = np.ptp(both, axis=0) > reach, (both != C.ABSENT).any(axis=0)
    tallies = [
        Tally("beats", most - len(theirs), most, f"within {WITHIN_MS} ms"),
        Tally("labels", int(relabelled.sum()), len(theirs), "the same"),
        Tally("wave limits", int(moved.sum()), int(either.sum()), f"within {WITHIN_MS} ms"),
    ]
    return [tally for tally in tallies if tally.total]

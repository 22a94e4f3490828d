"""What stages add to a beat in DETAIL events: the C's values against the reference's."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.stage import Event
from edgeecg.target.verify.allowances import NONE
from edgeecg.target.verify.pairing import Pairing
from edgeecg.target.verify.tally import Tally

ROUNDING = 2

Values = defaultdict[int, dict[tuple[int, int], float]]  # by sample, and then by stage and index


def compare_details(events: NDArray[np.void], reference: Sequence[Event], pairs: Pairing) -> Tally:
    """Only a beat that differs, or one nearby, explains a difference."""
    ours: Values = defaultdict(dict)
    theirs: Values = defaultdict(dict)
    for row in events_of(events, C.EVENT_DETAIL):
        for at, value in enumerate(row["detail_values"][: row["detail_count"]].tolist()):
            ours[row["sample"]][row["detail_stage"], row["detail_first"] + at] = value
    for event in (each for each in reference if each.kind == C.EVENT_DETAIL):
        key = int(event.values["detail_stage"]), int(event.values["detail_first"])
        theirs[event.sample][key] = event.values["detail_value"]
    total = len(pairs.ours) if ours or theirs else 0
    apart = [
        not _alike(ours[sample], theirs[beat.sample])
        for sample, beat in zip(pairs.ours["sample"], pairs.theirs, strict=True)
    ]
    excused = int(np.sum(apart & pairs.upset)) if apart else 0
    gauge = NONE.gauge("unexplained", sum(apart) - excused, 0)
    return Tally("details", sum(apart), total, "beats alike", excused, [gauge])


def _alike(ours: dict[tuple[int, int], float], theirs: dict[tuple[int, int], float]) -> bool:
    return ours.keys() == theirs.keys() and all(abs(ours[k] - theirs[k]) <= ROUNDING for k in ours)

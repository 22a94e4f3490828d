"""The C's heart rates and episodes against the reference's.

Both follow from the beats alone. So the reference's rhythm stage is run again on each side's
beats, and an event may differ only when it differs there in the very same way. The episodes
that networks find are left to episodes.py.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.rhythm.episodes import Rhythm
from edgeecg.reference.stage import Beat, Context, Event
from edgeecg.target.verify.allowances import INTERVAL_MS, NONE
from edgeecg.target.verify.episodes import KINDS
from edgeecg.target.verify.pairing import Mask, Pairing
from edgeecg.target.verify.tally import Tally

# The fields in which two events must agree, and within how much.
FIELDS = {
    C.EVENT_HEART_RATE: {"heart_rate_bpm": 0},
    C.EVENT_EPISODE: {
        "episode": 0,
        "episode_ended": 0,
        "episode_beats": 0,
        "episode_duration_ms": INTERVAL_MS,
    },
}
_NAMES = {C.EVENT_HEART_RATE: "heart rates", C.EVENT_EPISODE: "episodes"}

Row = tuple[float, ...]  # an event's sample, and its fields


def compare_rhythm(
    events: NDArray[np.void], reference: Sequence[Event], pairs: Pairing, mislabelled: Mask
) -> list[Tally]:
    replays = _replay(_our_beats(pairs, mislabelled), pairs.fs), _replay(pairs.all_theirs, pairs.fs)
    tallies = []
    for kind, fields in FIELDS.items():
        tolerances = (pairs.tick, *fields.values())
        ours = events_of(events, kind)[["sample", *fields]].tolist()
        theirs = _rows(reference, kind)
        if kind == C.EVENT_EPISODE:
            ours, theirs = ([row for row in rows if row[1] not in KINDS] for rows in (ours, theirs))
        found = _unmatched(ours, theirs, tolerances)
        expected = _unmatched(_rows(replays[0], kind), _rows(replays[1], kind), tolerances)
        differing = max(side.total() for side in found)
        wrong = max((side - known).total() for side, known in zip(found, expected, strict=True))
        total, gauges = max(len(ours), len(theirs)), [NONE.gauge("unexplained", wrong, 0)]
        tallies.append(
            Tally(_NAMES[kind], differing, total, "events alike", differing - wrong, gauges)
        )
    return tallies


def _our_beats(pairs: Pairing, mislabelled: Mask) -> list[Beat]:
    """A label that nothing explains is put right, so that it explains no episode in turn."""
    rows = pairs.all_ours[["sample", "rr_ms", "label", "confidence"]].tolist()
    beats = [Beat(*row) for row in rows]
    for k in np.flatnonzero(mislabelled):
        beats[pairs.our_index[k]].label = pairs.theirs[k].label
    return beats


def _replay(beats: Iterable[Beat], fs: float) -> list[Event]:
    context = Context(fs, {})
    rhythm = Rhythm(context)
    for beat in beats:
        if not beat.rr_ms:
            rhythm.interrupt()
        # A Q without confidence was never classified: it lies in unusable signal.
        if beat.label != C.LABEL_Q or beat.confidence:
            rhythm.add_beat(beat)
    rhythm.interrupt()
    return context.events


def _rows(events: Iterable[Event], kind: int) -> list[Row]:
    return [(e.sample, *(e.values[f] for f in FIELDS[kind])) for e in events if e.kind == kind]


def _unmatched(
    ours: Iterable[Row], theirs: Iterable[Row], tolerances: Sequence[int]
) -> tuple[Counter[Row], Counter[Row]]:
    """The rows of each side that have no partner on the other."""
    waiting: defaultdict[int, list[Row]] = defaultdict(list)
    for row in theirs:
        waiting[int(row[0])].append(row)
    alone: Counter[Row] = Counter()
    for row in ours:
        samples = range(int(row[0]) - tolerances[0], int(row[0]) + tolerances[0] + 1)
        for other in (other for sample in samples for other in waiting[sample]):
            if all(abs(a - b) <= most for a, b, most in zip(row, other, tolerances, strict=True)):
                waiting[int(other[0])].remove(other)
                break
        else:
            alone[row] += 1
    return alone, Counter(row for rows in waiting.values() for row in rows)

"""The C's episodes of AF, VT, VF and asystole against the reference's, by the time they cover."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_opening

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.stream import Trace
from edgeecg.target.verify import allowances
from edgeecg.target.verify.allowances import EPISODE_STEP_S, Gauge
from edgeecg.target.verify.close_calls import SUSTAINED, ventricular_doubts
from edgeecg.target.verify.pairing import Mask, Pairing
from edgeecg.target.verify.tally import Tally

KINDS = {
    C.EPISODE_AF: "AF",
    C.EPISODE_VT: "VT",
    C.EPISODE_VF: "VF",
    C.EPISODE_ASYSTOLE: "asystole",
}
_FIELDS = ("episode", "episode_ended", "episode_duration_ms")


def compare_episodes(
    events: NDArray[np.void], reference: Trace, pairs: Pairing, length: int
) -> tuple[list[Tally], NDArray[Any]]:
    """A tally for each kind, and the samples at which a grave one differs for a known reason."""
    moments = np.arange(0, length, EPISODE_STEP_S * pairs.fs)
    our_rows = events_of(events, C.EVENT_EPISODE)[["sample", *_FIELDS]].tolist()
    their_rows = [
        (event.sample, *(event.values[field] for field in _FIELDS))
        for event in reference.events
        if event.kind == C.EVENT_EPISODE
    ]
    ours, theirs = (_covered(rows, moments, pairs.fs) for rows in (our_rows, their_rows))
    # Rounding moves an end by a sample, which may cross one moment.
    differing = {kind: _lasting(ours[kind] != theirs[kind], 2 * EPISODE_STEP_S) for kind in KINDS}

    def doubted(*outputs: int) -> Mask:
        causes = ventricular_doubts(reference, *outputs)
        return pairs.near(moments, causes, allowances.INFERENCE_REACH_S)

    # A differing rhythm makes the beats differ, so these explain only what is brief.
    causes = np.append(pairs.differing, _unlike_in_clarity(pairs))
    beats_differ = pairs.near(moments, causes, allowances.RUN_REACH_S)
    fast = [side[C.EPISODE_VT] | side[C.EPISODE_VF] for side in (ours, theirs)]
    by_beats = beats_differ & ~_lasting(fast[0] != fast[1], allowances.BRIEF_S)
    fast_excuse = np.where(
        fast[0] & fast[1],
        doubted(C.PROBABILITY_FIBRILLATION, *SUSTAINED),
        doubted(C.PROBABILITY_RUN, *SUSTAINED) | by_beats,
    )
    brief = ~_lasting(differing[C.EPISODE_ASYSTOLE], allowances.BRIEF_S)
    interrupted = np.concatenate([pairs.unpaired, pairs.ours["sample"][pairs.disputed]])
    excuses = {
        C.EPISODE_AF: pairs.within_window(moments, pairs.af_doubts)
        | pairs.near(moments, np.append(interrupted, pairs.unsettled), allowances.RUN_REACH_S),
        C.EPISODE_VT: fast_excuse,
        C.EPISODE_VF: fast_excuse,
        C.EPISODE_ASYSTOLE: doubted(C.PROBABILITY_SILENCE, *SUSTAINED) | (beats_differ & brief),
    }
    tallies = [
        _tally(name, ours[kind] | theirs[kind], differing[kind], excuses[kind])
        for kind, name in KINDS.items()
    ]
    grave = np.any([differing[k] & excuses[k] for k in KINDS if k != C.EPISODE_AF], axis=0)
    return tallies, moments[grave]


def _unlike_in_clarity(pairs: Pairing) -> NDArray[Any]:
    """The V beats that one side alone finds sure or in good signal, where a run needs no look."""
    beats = pairs.ours
    sure = np.array([beat.confidence >= C.SURE_LABEL for beat in pairs.theirs], bool)
    good = pairs.quality(beats["sample"]) == C.QUALITY_GOOD
    unlike = (sure != (beats["confidence"] >= C.SURE_LABEL)) | (good[0] != good[1])
    return np.asarray(beats["sample"][unlike & (beats["label"] == C.LABEL_V)])


def _covered(rows: Iterable[Sequence[float]], moments: NDArray[Any], fs: float) -> dict[int, Mask]:
    covered = {kind: np.zeros(len(moments), bool) for kind in KINDS}
    for sample, kind, ended, duration_ms in rows:
        if ended and kind in KINDS:
            first, stop = np.searchsorted(moments, [sample, sample + duration_ms * fs / 1000])
            covered[int(kind)][first:stop] = True
    return covered


def _lasting(mask: Mask, seconds: float) -> Mask:
    """The stretches that last so long."""
    return np.asarray(binary_opening(mask, np.ones(round(seconds / EPISODE_STEP_S))))


def _tally(name: str, either: Mask, differing: Mask, excuse: Mask) -> Tally:
    total_s, wrong_s = (EPISODE_STEP_S * int(m.sum()) for m in (either, differing & ~excuse))
    few_s, share = allowances.EPISODE_SECONDS
    gauge = Gauge("unexplained", wrong_s, few_s + share * total_s, " s")
    differ, total, excused = (
        int(np.ceil(EPISODE_STEP_S * mask.sum()))
        for mask in (differing, either, differing & excuse)
    )
    return Tally(f"{name} episodes", differ, total, "seconds in both", excused, [gauge])

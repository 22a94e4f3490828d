"""Where the C and the float reference decide differently, and whether rounding explains it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.reference.detect.locate import USUAL_SIGN_BONUS
from edgeecg.reference.stream import Trace
from edgeecg.target.verify import allowances
from edgeecg.target.verify.details import compare_details
from edgeecg.target.verify.episodes import compare_episodes
from edgeecg.target.verify.identity import compare_identity
from edgeecg.target.verify.labels import Witness, compare_labels
from edgeecg.target.verify.pairing import Pairing
from edgeecg.target.verify.rhythm import compare_rhythm
from edgeecg.target.verify.tally import Tally
from edgeecg.target.verify.verdicts import compare_verdicts
from edgeecg.target.verify.waves import compare_waves

__all__ = ["Tally", "compare_decisions"]


def compare_decisions(
    events: NDArray[np.void],
    reference: Trace,
    fs: float,
    length: int,
    witnesses: tuple[Witness, Witness] | None = None,
    verdict_answers: Sequence[NDArray[Any]] = (),
    rounded_verdict_inputs: Sequence[bool] = (),
) -> list[Tally]:
    """A tally for the beats, the quality, and each other kind of result that either side has.

    Without the C's and the reference's `witnesses`, only a close call or a differing beat nearby
    explains a label. `verdict_answers` are the float network's to the C's inputs.
    """
    pairs = Pairing(events, reference, fs)
    labels, mislabelled = compare_labels(pairs, witnesses)
    episodes, grave_differs = compare_episodes(events, reference, pairs, length)
    optional = [
        labels,
        compare_waves(pairs),
        *compare_rhythm(events, reference.events, pairs, mislabelled),
        *episodes,
        compare_verdicts(
            events, reference.events, pairs, grave_differs, verdict_answers, rounded_verdict_inputs
        ),
        compare_identity(events, reference.events, fs),
        compare_details(events, reference.events, pairs),
    ]
    always = [_compare_beats(pairs), _compare_quality(pairs, length)]
    return [*always, *(tally for tally in optional if tally.total)]


def _compare_beats(pairs: Pairing) -> Tally:
    """Noise is full of close calls, so its beats are counted apart and lend the rest nothing."""

    def counted(ours: NDArray[np.int64], theirs: NDArray[np.int64], good: bool) -> int:
        states = (pairs.quality(samples).max(axis=0) for samples in (ours, theirs))
        return max(int(np.sum((state == C.QUALITY_GOOD) == good)) for state in states)

    everyone = pairs.all_ours["sample"], pairs.their_samples
    ours, theirs = _flipped(pairs)
    unflipped = np.setdiff1d(pairs.only_ours, ours), np.setdiff1d(pairs.only_theirs, theirs)
    # In a sustained rhythm the detector goes by the period, and one side alone may be in it.
    lone = tuple(
        side[~pairs.near(side, pairs.unsettled, allowances.BEAT_REACH_S)] for side in unflipped
    )
    gauges = [
        allowance.gauge(name, counted(lone[0], lone[1], good), counted(*everyone, good))
        for name, allowance, good in (
            ("differing in good signal", allowances.BEATS_IN_GOOD_SIGNAL, True),
            ("differing in noise", allowances.BEATS_IN_NOISE, False),
        )
    ]
    sample_ms = 1000 / pairs.fs
    shifts = sample_ms * (pairs.ours["sample"] - pairs.their_samples[pairs.their_index])
    intervals = (pairs.ours["rr_ms"] - np.array([b.rr_ms for b in pairs.theirs]))[~pairs.upset]
    apart = np.abs(intervals) > allowances.INTERVAL_MS
    gauges += [
        allowances.R_BIAS.gauge("R bias", shifts, sample_ms),
        allowances.INTERVALS.gauge("intervals apart", apart, len(apart)),
        allowances.INTERVAL_BIAS.gauge("interval bias", intervals),
    ]
    total = max(map(len, everyone))
    differing = total - len(pairs.ours)
    excused = differing - max(map(len, lone))
    return Tally("beats", differing, total, "within one internal sample", excused, gauges)


def _flipped(pairs: Pairing) -> tuple[list[int], list[int]]:
    """Each side's samples of the beats whose R is the peak on one and the trough on the other.

    That takes a tie between the two. R favours the direction of the last beats, so the tie then
    passes on to each following beat that is close enough for this habit to decide.
    """
    by_habit = 1 - USUAL_SIGN_BONUS**-2 + allowances.CLOSE_R_LEAD
    ours: list[int] = []
    theirs: list[int] = []
    for index in np.delete(np.arange(len(pairs.all_theirs)), pairs.their_index):
        beat = pairs.all_theirs[index]
        there = pairs.only_ours[np.abs(pairs.only_ours - beat.margins.rival_sample) <= pairs.tick]
        follows = theirs and beat.sample - theirs[-1] <= allowances.DIRECTION_REACH_S * pairs.fs
        if len(there) and beat.margins.r_lead <= (by_habit if follows else allowances.CLOSE_R_LEAD):
            ours.append(there[0])
            theirs.append(beat.sample)
    return ours, theirs


def _compare_quality(pairs: Pairing, length: int) -> Tally:
    """The state follows running means with hysteresis, so a tipped one holds for a while."""
    moments = np.arange(pairs.fs / 2, length, pairs.fs)
    ours, theirs = pairs.quality(moments)
    differing = ours != theirs
    margins = np.array([beat.margins.quality_db for beat in pairs.all_theirs])
    close = pairs.their_samples[margins <= allowances.CLOSE_QUALITY_DB]
    causes = np.concatenate([pairs.unpaired, close, pairs.clipping_doubts])
    # No rounding makes a gap.
    no_gap = np.maximum(ours, theirs) < C.QUALITY_GAP
    near = pairs.near(moments, causes, allowances.QUALITY_REACH_S)
    vouched = pairs.near(moments, pairs.unsettled, allowances.RUN_REACH_S)
    excused = differing & no_gap & (near | vouched)
    gauge = allowances.QUALITY_SECONDS.gauge("unexplained", differing & ~excused, len(moments))
    counts = int(differing.sum()), len(moments)
    return Tally("quality", *counts, "seconds in the same state", int(excused.sum()), [gauge])

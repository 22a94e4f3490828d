"""The samples at which rounding could have tipped a rhythm stage of the reference, or clipping."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.reference.stream import Trace
from edgeecg.target.verify.allowances import (
    CLOSE_AF_STEPS,
    CLOSE_CLIPPING_UV,
    CLOSE_VENTRICULAR_STEPS,
)

Samples = NDArray[np.int64]
SUSTAINED = (C.PROBABILITY_SUSTAINED, C.PROBABILITY_NO_RECOVERY)


def ventricular_doubts(reference: Trace, *outputs: int) -> Samples:
    """The close calls on these outputs, and the inferences after one for as long as hysteresis
    would hold either answer."""
    samples, doubtful = [], False
    for inference in reference.inferences.get("ventricular", ()):
        margin = min(inference.margins.get(output, np.inf) for output in outputs)
        doubtful = margin <= CLOSE_VENTRICULAR_STEPS or (
            doubtful and bool(inference.held & {*outputs})
        )
        if doubtful:
            samples.append(inference.sample)
    return np.array(samples, np.int64)


def clipping_doubts(reference: Trace) -> Samples:
    margins = reference.clipping_margins_uv.items()
    return np.array([sample for sample, uv in margins if uv <= CLOSE_CLIPPING_UV], np.int64)


def af_doubts(reference: Trace, unpaired: NDArray[Any]) -> tuple[Samples, Samples]:
    """The inferences that could have moved an episode, and those that could tip the belief."""
    inferences = reference.inferences.get("af", ())
    samples = np.array([inference.sample for inference in inferences], np.int64)
    answers = np.ravel(reference.taps.get("af_output", ()))
    opens, ends = (
        np.array(
            [inference.margins.get(limit, np.inf) <= CLOSE_AF_STEPS for inference in inferences],
            bool,
        )
        for limit in (C.AF_OPENS, 0)
    )
    # The network runs every few beats, so one beat more moves all later runs, and each turn.
    turns = np.diff(answers > 0, prepend=answers[:1] > 0)
    moved = turns & (samples > unpaired.min(initial=np.iinfo(np.int64).max))
    unsure = (np.abs(answers) <= CLOSE_AF_STEPS) | ends | moved
    # An episode is dated back, so it is the same when the next inference would have opened it.
    last_chance = opens & (np.append(answers[1:], 0) <= CLOSE_AF_STEPS)
    # The evidence that tipped was gathered since the last turn, and speaks for all that time.
    since_turn = np.cumsum(turns)
    gathered = np.isin(since_turn, since_turn[ends | last_chance])
    return samples[unsure | gathered], samples[unsure | opens]

"""The inputs of the C's rhythm networks against the reference's.

These networks run seldom, and their features sum up many beats. So the features are compared in
the runs before the first beat that differs, however few those are.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.reference.features import FEATURES, layout_of
from edgeecg.reference.stream import Trace
from edgeecg.target.verify import allowances
from edgeecg.target.verify.allowances import Gauge
from edgeecg.target.verify.pairing import Pairing

_RUNS_COMPARED = 100
_CHANNELS = ("signal", "bends")
# One beat decides each of these, or a change so small that its logarithm magnifies the rounding.
_JUMPY = ("lowest_", "highest_", "change_", "normal_change_", "novelty_", "bend_", "alike_")


def rhythm_input_gauges(
    slot: str, ours: NDArray[Any], reference: Trace, pairs: Pairing
) -> Iterator[Gauge]:
    theirs = reference.taps[f"{slot}_input"][:_RUNS_COMPARED]
    features = FEATURES[layout_of(slot, ours.shape[1])]
    errors = np.array([from_nearest(row, ours) for row in theirs])
    scale = float(allowances.faintness(pairs.height_uv))
    if slot == "ventricular":
        points = errors[:, : -len(features)].reshape(len(errors), -1, C.WINDOW_CHANNELS)
        rms = np.sqrt(np.mean(points**2, axis=1))
        for name, steps in zip(_CHANNELS, np.quantile(rms, 0.25, 0, method="lower"), strict=True):
            yield Gauge(f"window's {name}", steps, allowances.INPUT_STEPS * scale, " steps")
        # A run that the C did not make has only some other window for its nearest.
        shared = rms[:, 0] <= allowances.ONE_INPUT_STEPS * scale
    else:
        shared = np.ones(len(errors), bool)
    samples = np.array(
        [inference.sample for inference in reference.inferences[slot][:_RUNS_COMPARED]]
    )
    in_step = errors[shared & (samples < _first_difference(slot, pairs)), -len(features) :]
    if not len(in_step):
        return
    each = np.quantile(in_step, 0.5, axis=0, method="lower") / scale
    jumpy = np.array([feature.name.startswith(_JUMPY) for feature in features])
    for name, among, limit in (
        ("worst feature", ~jumpy, allowances.FEATURE_STEPS),
        ("worst jumpy feature", jumpy, allowances.JUMPY_FEATURE_STEPS),
    ):
        if among.any():
            yield Gauge(name, float(each[among].max()), limit, " steps")


def from_nearest(row: NDArray[Any], others: NDArray[Any]) -> NDArray[np.float64]:
    errors = np.abs(others - row)
    return np.asarray(errors[errors.sum(axis=1).argmin()])


def _first_difference(slot: str, pairs: Pairing) -> float:
    """Of a beat, its label, the presence of its waves, or the quality."""
    absent = np.array([[wave is None for wave in beat.waves] for beat in pairs.theirs], bool)
    waves = (pairs.ours["waves"] == C.ABSENT) != absent.reshape(-1, C.WAVE_COUNT)
    beats = pairs.ours["sample"]
    states = pairs.quality(beats)
    samples = [
        pairs.differing,
        pairs.unsettled,
        beats[waves.any(axis=1) | (states[0] != states[1])],
    ]
    if slot == "ventricular":
        # Its features remember which beats were plain, and no event says so.
        close = [b.sample for b in pairs.theirs if b.margins.plain <= allowances.CLOSE_PLAIN]
        samples.append(np.array(close))
    # A beat is measured against its successor.
    first = float(np.concatenate(samples, dtype=float).min(initial=np.inf))
    return first - allowances.BEAT_REACH_S[0] * pairs.fs

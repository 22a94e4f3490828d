"""The host's C against the float64 reference, under stated tolerances.

Rounding can tip a decision that hangs in the balance, and what follows then differs for a while.
So signals must agree closely everywhere, and decisions in all but a few cases.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import MISSING
from edgeecg.io.tflite import load_graph
from edgeecg.reference import pipeline as reference_pipeline
from edgeecg.reference.network import FloatNetwork
from edgeecg.target.library import Contents
from edgeecg.target.verification import Check, Trace
from edgeecg.target.verify.decisions import Tally, compare_decisions

TRACE_S = 10
_STEP_HZ = C.RATE_HZ / C.STEP_TICKS
# Each signal's rate, its tolerance as a share of its RMS, and the least RMS that is assumed, in
# the C's units: rounding does not shrink with the signal.
SIGNALS = {
    "resampled": (C.RATE_HZ, 0.03, 2560),
    "conditioned": (C.RATE_HZ, 0.02, 200),
    "bandpass": (_STEP_HZ, 0.02, 100),
    "derivative": (_STEP_HZ, 0.02, 100),
    "energy": (_STEP_HZ, 0.02, 40_000),
}
# The RMS difference of a network's inputs and outputs, in int8 steps. Inputs are scaled to the
# beats' height, so theirs grows in proportion for beats below USUAL_HEIGHT_UV.
INPUT_STEPS, OUTPUT_STEPS, USUAL_HEIGHT_UV = 3.0, 4.0, 1000
REMEMBERED_SHARE = 0.06  # of a network's input values
_FEWEST_RUNS = 8
_ROWS_COMPARED = 100
_HEIGHTS = slice(4, 6)  # qr_uv and rs_uv, in a row of the qrs tap

Taps = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Agreement:
    traces: Sequence[Trace]
    networks: Sequence[Check]
    tallies: Sequence[Tally]

    @property
    def checks(self) -> list[Check]:
        worst = max(self.traces, key=lambda trace: trace.error / trace.tolerance)
        signals = Check(
            "signals",
            worst.error <= worst.tolerance,
            f"worst of {len(self.traces)} is {worst.name}: {worst.error:.2%} of its RMS "
            f"(tolerance {worst.tolerance:.0%})",
        )
        checks = [signals, *self.networks, *(tally.check for tally in self.tallies)]
        return [Check(f"host = float: {c.name}", c.ok, c.detail) for c in checks]


def compare_with_reference(
    counts: NDArray[np.int32], fs: float, contents: Contents, events: NDArray[np.void], taps: Taps
) -> Agreement:
    """`events` and `taps` are what the host made of `counts`, which are microvolts."""
    networks = {slot: FloatNetwork(load_graph(b.tflite)) for slot, b in contents.models.items()}
    signal_mv = np.where(counts == MISSING, np.nan, counts / 1000)
    reference = reference_pipeline.run(signal_mv, fs, networks, contents.gallery)
    return Agreement(
        [_trace(name, taps[name], reference.taps[name]) for name in SIGNALS],
        list(_network_checks(networks, taps, reference.taps)),
        compare_decisions(events, reference, fs, len(counts)),
    )


def _rms(values: NDArray[Any], axis: int | None = None) -> Any:
    return np.sqrt(np.mean(np.square(values, dtype=np.float64), axis))


def _trace(name: str, fixed: NDArray[Any], reference: NDArray[np.float64]) -> Trace:
    rate_hz, tolerance, least_rms = SIGNALS[name]
    length = min(len(fixed), len(reference))
    difference = fixed[:length] - reference[:length]
    error = _rms(difference) / max(_rms(reference), least_rms) if length else math.inf
    shown = slice(min(length, round(TRACE_S * rate_hz)))
    return Trace(
        name, rate_hz, fixed[shown].astype(float), reference[shown], float(error), tolerance
    )


def _trimmed_rms(errors: NDArray[Any]) -> NDArray[Any]:
    """Of each row, without its worst values: a stage remembers a decision that rounding tipped."""
    kept = errors.shape[1] - int(REMEMBERED_SHARE * errors.shape[1])
    return np.asarray(_rms(np.sort(np.abs(errors), axis=1)[:, :kept], axis=1))


def _network_checks(
    networks: Mapping[str, FloatNetwork], taps: Taps, reference: Taps
) -> Iterator[Check]:
    """Inputs are held against the reference's nearest row, as the two may not have run at the
    same moments. A fault would spoil them all, so the best quarter stands for them. Outputs are
    held against the float network's for the very same input."""
    height_uv = np.median(taps["qrs"][:, _HEIGHTS].max(axis=1)) if taps["qrs"].size else 0
    input_steps = INPUT_STEPS * max(1, USUAL_HEIGHT_UV / max(height_uv, 1))
    for slot, network in networks.items():
        inputs, outputs = taps[f"{slot}_input"], taps[f"{slot}_output"]
        theirs = np.asarray(reference.get(f"{slot}_input", ()))
        if min(len(inputs), len(theirs)) < _FEWEST_RUNS:
            counted = f"{len(inputs)} runs and {len(theirs)} in float: too few to compare"
            yield Check(f"{slot} network", abs(len(inputs) - len(theirs)) < _FEWEST_RUNS, counted)
            continue
        rows = np.unique(np.linspace(0, len(inputs) - 1, _ROWS_COMPARED).astype(int))
        cuts = np.cumsum([tensor.size for tensor in network.graph.inputs])[:-1]
        going_in = np.quantile([_trimmed_rms(theirs - inputs[row]).min() for row in rows], 0.25)
        coming_out = np.median(
            [_rms(network(*np.split(inputs[row], cuts)) - outputs[row]) for row in rows]
        )
        yield Check(
            f"{slot} network",
            bool(going_in <= input_steps and coming_out <= OUTPUT_STEPS),
            f"{len(inputs):,} runs; inputs differ by {going_in:.2f} steps, outputs by "
            f"{coming_out:.2f} (tolerances {input_steps:.3g} and {OUTPUT_STEPS:g})",
        )

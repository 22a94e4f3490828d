"""The host's C against the float64 reference, under stated tolerances.

Rounding can tip a decision that hangs in the balance, and what follows then differs for a while.
So signals must agree closely everywhere, and a decision may differ only where that explains it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.load import load_graph
from edgeecg.constants import C
from edgeecg.core.pipeline import MISSING, RHYTHM_SLOTS, TAPS, Pipeline, join_events
from edgeecg.reference import stream as reference_pipeline
from edgeecg.reference.own.own import own_margins
from edgeecg.stage_table import has_part
from edgeecg.target.library import Contents
from edgeecg.target.verify import allowances
from edgeecg.target.verify.allowances import INPUT_STEPS, ONE_INPUT_STEPS, OUTPUT_STEPS, Gauge
from edgeecg.target.verify.decisions import compare_decisions
from edgeecg.target.verify.labels import MARGINS, QUALITY, Witness
from edgeecg.target.verify.own import OwnFloatNetwork, own_gauges
from edgeecg.target.verify.pairing import Pairing
from edgeecg.target.verify.repeats import compare_repeats
from edgeecg.target.verify.result import Check, Trace
from edgeecg.target.verify.rhythm_inputs import from_nearest, rhythm_input_gauges
from edgeecg.target.verify.tally import Tally, judge

TRACE_S = 10
_STEP_HZ = C.RATE_HZ / C.STEP_TICKS
# Each signal's rate, its tolerance as a share of its RMS, and the least RMS that is assumed, in
# the C's units: rounding does not shrink with the signal.
SIGNALS = {
    "resampled": (C.RATE_HZ, 0.02, 2560),
    "conditioned": (C.RATE_HZ, 0.02, 200),
    "bandpass": (_STEP_HZ, 0.015, 100),
    "derivative": (_STEP_HZ, 0.015, 100),
    "energy": (_STEP_HZ, 0.01, 40_000),
}
# One tipped decision can change a template for good, and with it this share of a network's inputs.
REMEMBERED_SHARE = 0.06
# The share of runs in which each input alone must agree. The classifier keeps templates, so one run
# is enough. The confirming network may not run at all before its own have changed.
_AGREEING_RUNS = {"delineate": 0.25, "pvc": 0.25, "embed": 0.25, "classify": 0.0}
_TEMPLATE_RUNS, _FEWEST_RUNS, _MANY_RUNS = 5, 8, 32
_ROWS_COMPARED = 100
_HEIGHTS = slice(4, 6)  # qr_uv and rs_uv, in a row of the qrs tap

Taps = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Agreement:
    traces: Sequence[Trace]
    networks: Sequence[Check]
    tallies: Sequence[Tally]
    gauges: Mapping[str, Sequence[Gauge]] = field(default_factory=dict)  # of each check
    repeats: Tally | None = None

    @property
    def checks(self) -> list[Check]:
        worst = max(self.traces, key=lambda trace: trace.error / trace.tolerance)
        signals = Check(
            "signals",
            worst.error <= worst.tolerance,
            f"worst of {len(self.traces)} is {worst.name}: {worst.error:.2%} of its RMS "
            f"(tolerance {worst.tolerance:.1%})",
        )
        checks = [signals, *self.networks, *(tally.check for tally in self.tallies)]
        checks = [Check(f"host = float: {c.name}", c.ok, c.detail) for c in checks]
        return [*checks, self.repeats.check] if self.repeats else checks

    def with_repeats(
        self, events: NDArray[np.void], taps: Taps, measured: NDArray[np.void], fs: float
    ) -> "Agreement":
        """Adds the check of a run as it ships against the events `measured` with `every_beat`."""
        if not taps["repeat"].size:
            return self
        tally = compare_repeats(events, taps["qrs"], taps["repeat"], measured, fs)
        return replace(self, gauges={**self.gauges, tally.name: tally.gauges}, repeats=tally)


def run_on_host(
    counts: NDArray[np.int32], fs: float, contents: Contents
) -> tuple[NDArray[np.void], Taps]:
    """The host's events, and the output of every stage."""
    pipeline = Pipeline(
        fs,
        contents.models,
        TAPS,
        contents.nanovolts_per_count,
        gallery=contents.gallery,
        every_beat=contents.every_beat,
        stages=contents.stages,
    )
    events = join_events([pipeline.push(counts), pipeline.flush()])
    return events, {name: pipeline.tap(name) for name in TAPS}


def compare_with_reference(
    counts: NDArray[np.int32], fs: float, contents: Contents, events: NDArray[np.void], taps: Taps
) -> Agreement:
    """`events` and `taps` are what the host made of `counts`, which are microvolts.

    The reference measures every beat. So a host that did not is run again in that way, and its
    repeated beats are held against that run.
    """
    reference = run_reference(counts, fs, contents)
    if contents.every_beat or not has_part(contents.stages, "shapes"):
        return compare_runs(events, taps, *reference, fs, len(counts))
    measured, its_taps = run_on_host(counts, fs, replace(contents, every_beat=True))
    agreement = compare_runs(measured, its_taps, *reference, fs, len(counts))
    return agreement.with_repeats(events, taps, measured, fs)


def run_reference(
    counts: NDArray[np.int32], fs: float, contents: Contents
) -> tuple[reference_pipeline.Trace, dict[str, FloatNetwork]]:
    networks = {slot: FloatNetwork(load_graph(b.tflite)) for slot, b in contents.models.items()}
    if contents.own:
        networks["own"] = OwnFloatNetwork(networks["own"].graph, contents.own)
    signal_mv = np.where(counts == MISSING, np.nan, counts * 1e-6 * contents.nanovolts_per_count)
    people, own = contents.gallery, contents.own
    return reference_pipeline.run(signal_mv, fs, networks, people, own, contents.stages), networks


def compare_runs(
    events: NDArray[np.void],
    taps: Taps,
    reference: reference_pipeline.Trace,
    networks: Mapping[str, FloatNetwork],
    fs: float,
    length: int,
) -> Agreement:
    """The same for runs that are already at hand. The host's must be with `every_beat`."""
    traces = [_trace(name, taps[name], reference.taps[name]) for name in SIGNALS]
    of_beats = {
        slot: network for slot, network in networks.items() if slot not in (*RHYTHM_SLOTS, "own")
    }
    compared = [
        *_compare_networks(of_beats, taps, reference.taps),
        *_compare_rhythm_networks(networks, taps, reference, Pairing(events, reference, fs)),
    ]
    if reference.own:
        of_own = own_gauges(events, taps, reference, reference.own, networks["own"])
        compared.append((judge("own network", f"{len(taps['own_input']):,} runs", of_own), of_own))
    witnesses = witnesses_of(networks, taps, reference.taps)
    asked = taps["verdict_input"] if "verdict" in networks else ()
    answers = [networks["verdict"].run_row(row) for row in asked]
    rounded = [
        bool(_rms(ours - theirs) <= allowances.INPUT_STEPS)
        for ours, theirs in zip(asked, reference.taps.get("verdict_input", ()), strict=False)
    ]
    tallies = compare_decisions(events, reference, fs, length, witnesses, answers, rounded)
    gauges = {
        "signals": [Gauge(t.name, 100 * t.error, 100 * t.tolerance, "%") for t in traces],
        **{check.name: each for check, each in compared},
        **{tally.name: tally.gauges for tally in tallies},
    }
    return Agreement(traces, [check for check, _ in compared], tallies, gauges)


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


def _compare_networks(
    networks: Mapping[str, FloatNetwork], taps: Taps, reference: Taps
) -> Iterator[tuple[Check, list[Gauge]]]:
    """Inputs are held against the reference's nearest row, as the two may not have run at the
    same moments. A fault would spoil them all, so the best quarter stands for them. Outputs are
    held against the float network's for the very same input."""
    height_uv = np.median(taps["qrs"][:, _HEIGHTS].max(axis=1)) if taps["qrs"].size else 0
    faintness = float(allowances.faintness(height_uv))
    share = _share_in_step(taps["qrs"], np.asarray(reference.get("qrs", ())))
    for slot, network in networks.items():
        name, inputs, outputs = f"{slot} network", taps[f"{slot}_input"], taps[f"{slot}_output"]
        theirs = np.asarray(reference.get(f"{slot}_input", ()))
        if min(len(inputs), len(theirs)) < _FEWEST_RUNS:
            counted = f"{len(inputs)} runs and {len(theirs)} in float: too few to compare"
            yield Check(name, abs(len(inputs) - len(theirs)) < _FEWEST_RUNS, counted), []
            continue
        rows = _spread_rows(len(inputs))
        going_in = np.array([from_nearest(inputs[row], theirs) for row in rows])
        in_step = rows < len(inputs) * (1 if slot == "confirm" else share)
        gauges = [
            *_input_gauges(slot, going_in, in_step, faintness),
            _output_gauge(network, inputs, outputs),
        ]
        yield judge(name, f"{len(inputs):,} runs", gauges), gauges


def _share_in_step(ours: NDArray[Any], theirs: NDArray[Any]) -> float:
    """The share of the C's usable beats that come before the two qrs taps first differ."""
    if not ours.size or not theirs.size:
        return 0.0
    length = min(len(ours), len(theirs))
    usable, also = (rows[:, QUALITY] != C.QUALITY_UNUSABLE for rows in (ours, theirs))
    apart = (np.abs(ours[:length, 0] - theirs[:length, 0]) > 1) | (usable[:length] != also[:length])
    if not apart.any():
        return 1.0
    # A beat is measured against its successor.
    return float(usable[: max(apart.argmax() - 1, 0)].sum() / max(usable.sum(), 1))


def _input_gauges(
    slot: str, errors: NDArray[np.float64], in_step: NDArray[np.bool_], faintness: float
) -> Iterator[Gauge]:
    """A network that follows the beats remembers one that differed, and in noise the next comes
    before it has forgotten. So the runs before the first, `in_step`, may stand for all."""
    if not in_step.any():
        return
    parts, few = (errors, errors[in_step]), len(errors) < _MANY_RUNS
    whole = min(float(np.quantile(_trimmed_rms(part), 0.25)) for part in parts)
    if slot == "classify":
        # A tie between templates changes the usual beat, which half of the inputs are taken from.
        whole = min(whole, float(np.sort(_trimmed_rms(errors))[_TEMPLATE_RUNS - 1]))
    yield Gauge("all inputs", whole, INPUT_STEPS * faintness * (2 if few else 1), " steps")
    if not few and slot in _AGREEING_RUNS:
        each = min(float(np.quantile(part, _AGREEING_RUNS[slot], axis=0).max()) for part in parts)
        yield Gauge("worst input", each, ONE_INPUT_STEPS * faintness, " steps")


def _compare_rhythm_networks(
    networks: Mapping[str, FloatNetwork],
    taps: Taps,
    reference: reference_pipeline.Trace,
    pairs: Pairing,
) -> Iterator[tuple[Check, list[Gauge]]]:
    for slot in (slot for slot in RHYTHM_SLOTS if slot in networks):
        inputs, theirs = taps[f"{slot}_input"], len(reference.inferences.get(slot, ()))
        apart, most = abs(len(inputs) - theirs), max(len(inputs), theirs)
        gauges = [allowances.INFERENCES.gauge("runs on one side only", apart, most)]
        if len(inputs) and theirs:
            gauges += rhythm_input_gauges(slot, inputs, reference, pairs)
        if len(inputs):
            gauges.append(_output_gauge(networks[slot], inputs, taps[f"{slot}_output"]))
        yield judge(f"{slot} network", f"{len(inputs):,} runs", gauges), gauges


def _spread_rows(count: int) -> NDArray[np.int64]:
    return np.unique(np.linspace(0, count - 1, _ROWS_COMPARED).astype(np.int64))


def _output_gauge(network: FloatNetwork, inputs: NDArray[Any], outputs: NDArray[Any]) -> Gauge:
    """Few runs may all lie where the network is steepest, so the best stands for them."""
    rows = _spread_rows(len(inputs))
    errors = np.abs([network.run_row(inputs[row]) - outputs[row] for row in rows])
    few = len(inputs) < _FEWEST_RUNS
    worst = float(np.quantile(errors, 0 if few else 0.5, axis=0).max())
    return Gauge("worst output", worst, OUTPUT_STEPS * (3 if few else 1), " steps")


def witnesses_of(
    networks: Mapping[str, FloatNetwork], taps: Taps, reference: Taps
) -> tuple[Witness, Witness] | None:
    own = networks.get("own")
    margins = dict(MARGINS)
    if isinstance(own, OwnFloatNetwork) and own.own.labels_beats:
        margins = {"own": partial(own_margins, own.own)}
    for slot in margins.keys() & networks.keys():
        witness = partial(Witness, slot, networks[slot], margins=margins[slot])
        return witness(taps), witness(reference)
    return None

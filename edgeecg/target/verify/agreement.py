"""The host's C against the float64 reference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.graph import Graph
from edgeecg.compiler.load import load_graph
from edgeecg.constants import C
from edgeecg.core.pipeline import MISSING, TAPS, join_events
from edgeecg.models.own import Own
from edgeecg.reference import stream as reference
from edgeecg.reference.rounding import rounding_as_the_c
from edgeecg.reference.stage import Network
from edgeecg.stage_table import has_part
from edgeecg.target.library import Contents
from edgeecg.target.verify.decisions import Tally, compare_decisions
from edgeecg.target.verify.filters import check_filters
from edgeecg.target.verify.layers import check_layers
from edgeecg.target.verify.result import Check, Trace, not_checked
from edgeecg.target.verify.steps import Replay, Taps, compare_steps

TRACE_S = 10
SIGNAL_RATES_HZ = {
    **dict.fromkeys(("resampled", "conditioned"), C.RATE_HZ),
    **dict.fromkeys(("bandpass", "derivative", "energy"), C.RATE_HZ // C.STEP_TICKS),
}


@dataclass(frozen=True)
class Agreement:
    traces: Sequence[Trace]  # of whole runs, as the tallies are
    networks: Sequence[Check]
    tallies: Sequence[Tally]
    steps: Sequence[Check] = ()

    @property
    def checks(self) -> list[Check]:
        checks = [*self.steps, *self.networks]
        return [replace(check, name=f"host = float: {check.name}") for check in checks]


def run_on_host(
    counts: NDArray[np.int32], fs: float, contents: Contents
) -> tuple[NDArray[np.void], Taps]:
    """The host's events, and the output of every stage."""
    pipeline = contents.pipeline(fs, TAPS)
    events = join_events([pipeline.push(counts), pipeline.flush()])
    return events, {name: pipeline.tap(name) for name in TAPS}


def compare_with_reference(
    counts: NDArray[np.int32], fs: float, contents: Contents, events: NDArray[np.void], taps: Taps
) -> Agreement:
    """`events` and `taps` are what the host made of `counts`."""
    checks = check_steps(counts, fs, contents, events, taps)
    in_float = {slot: FloatNetwork(graph) for slot, graph in _graphs(contents).items()}
    networks: dict[str, Network] = dict(in_float)
    for slot, own in contents.own.networks.items() if contents.own else ():
        networks[slot] = partial(_run_own, own, in_float[slot])
    unrounded = _run_reference(counts, fs, contents, networks)
    traces = [_trace(name, taps[name], unrounded.taps[name]) for name in SIGNAL_RATES_HZ]
    of_networks = [check for check in checks if check.name.endswith(" network")]
    steps = [check for check in checks if check not in of_networks]
    tallies = compare_decisions(events, unrounded, fs, len(counts))
    return Agreement(traces, of_networks, tallies, steps)


def check_steps(
    counts: NDArray[np.int32], fs: float, contents: Contents, events: NDArray[np.void], taps: Taps
) -> list[Check]:
    graphs = _graphs(contents)
    replays = {slot: Replay(graph, taps[f"{slot}_output"]) for slot, graph in graphs.items()}
    with rounding_as_the_c():
        steps = _run_reference(counts, fs, contents, replays).steps
    equal, difference = compare_steps(steps, events, taps, fs)
    units = dict(_units(contents))
    until = " before the first difference" if difference else ""
    checks = []
    for name in dict.fromkeys([*units, *equal, *([difference.check] if difference else [])]):
        slot, unit = name.removesuffix(" network"), units.get(name, "events")
        if difference and difference.check == name:
            checks.append(Check(name, False, difference.text))
        elif not equal[name]:
            checks.append(not_checked(name, f"there were no {unit}{until}"))
        elif slot in graphs:
            inputs, outputs = (
                taps[f"{slot}_{side}"][: equal[name]] for side in ("input", "output")
            )
            if own := contents.models[slot].own:
                inputs = _with_other_input(own, inputs)
            checks.append(check_layers(name, graphs[slot], inputs, outputs))
        else:
            checks.append(Check(name, True, f"equal {unit}{until}: {equal[name]:,}"))
    return [checks[0], check_filters(), *checks[1:]]


def _units(contents: Contents) -> Iterator[tuple[str, str]]:
    """The checks that these stages call for, and what each counts."""
    slots, stages, own = contents.models.keys(), contents.stages, contents.own
    repeats = has_part(stages, "shapes") and slots & {"classify", "delineate"}
    for name, unit, wanted in (
        ("signals", "values", True),
        ("beats", "beats", True),
        ("quality", "changes", True),
        ("labels", "labels", "classes" in stages or (own and own.labeller)),
        ("wave limits", "beats with waves", "waves" in stages),
        ("repeated beats", "repeats", repeats and not contents.every_beat),
        ("heart rates", "events", "episodes" in stages),
        ("episodes", "events", has_part(stages, "findings")),
        ("verdicts", "events", "verdict" in stages),
        ("identity", "matches", "identity" in stages),
        ("answers", "events", own and not own.labels_beats),
        ("intervals", "beats", own and any(each.window.rr for each in own.networks.values())),
        ("beat answers", "events", own and own.beat_network and not own.labeller),
    ):
        if wanted:
            yield name, unit
    yield from ((f"{slot} network", "runs") for slot in slots)


def _graphs(contents: Contents) -> dict[str, Graph]:
    return {slot: load_graph(bundle.tflite) for slot, bundle in contents.models.items()}


def _run_own(own: Own, network: FloatNetwork, row: NDArray[Any]) -> NDArray[Any]:
    return network.run_row(_with_other_input(own, row)[0])


def _with_other_input(own: Own, rows: NDArray[Any]) -> NDArray[Any]:
    """In the network's order. The rows hold the window and then any intervals."""
    windows, intervals = np.hsplit(rows, [own.window.length])
    other = np.hstack([intervals, np.full((len(rows), own.other_size), own.other_step, rows.dtype)])
    return np.hstack([other, windows] if own.window_input else [windows, other])


def _run_reference(
    counts: NDArray[np.int32], fs: float, contents: Contents, networks: Mapping[str, Network]
) -> reference.Trace:
    nanovolts = contents.nanovolts_per_count
    signal_mv = np.where(counts == MISSING, np.nan, counts * 1e-6 * nanovolts)
    settings = contents.gallery, contents.own, contents.stages, contents.every_beat, nanovolts
    return reference.run(signal_mv, fs, networks, *settings, contents.thresholds)


def _trace(name: str, fixed: NDArray[Any], unrounded: NDArray[np.float64]) -> Trace:
    rate_hz, length = SIGNAL_RATES_HZ[name], min(len(fixed), len(unrounded))
    fixed, unrounded = fixed[:length].astype(float), unrounded[:length]
    error = np.linalg.norm(fixed - unrounded) / max(float(np.linalg.norm(unrounded)), 1)
    shown = slice(TRACE_S * rate_hz)
    return Trace(name, rate_hz, fixed[shown], unrounded[shown], float(error))

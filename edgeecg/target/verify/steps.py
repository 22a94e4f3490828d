"""The host's C against the reference, a step at a time.

The reference rounds where the C does, and takes its networks' answers from the C. So each of its
steps starts from the C's own state and input, and must give the C's very result. The comparison
ends at the first that does not, since all after it would rest on another state.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg import stage_table
from edgeecg.compiler.graph import Graph
from edgeecg.constants import C
from edgeecg.core.beats import EVENT, events_of
from edgeecg.reference.stage import Event, Step
from edgeecg.target.verify.exact import describe_event, differing_field

Taps = Mapping[str, NDArray[Any]]

_CHECK_OF_TAP = {"candidate": "beats", "qrs": "beats", "repeat": "repeated beats"}
_CHECK_OF_FIELD = {"label": "labels", "confidence": "labels", "waves": "wave limits"}
_ANSWERS = {C.EVENT_ANSWER: "answers", C.EVENT_BEAT_ANSWER: "beat answers"}
_CHECK_OF_KIND = {
    C.EVENT_FOUND: "beats",
    C.EVENT_BEAT: "beats",
    C.EVENT_QUALITY: "quality",
    C.EVENT_HEART_RATE: "heart rates",
    C.EVENT_EPISODE: "episodes",
    C.EVENT_ONGOING: "episodes",
    C.EVENT_VERDICT: "verdicts",
    C.EVENT_IDENTITY: "identity",
    **_ANSWERS,
    C.EVENT_DETAIL: "details",
}
_SIDES = ("in the C", "in the reference")


class Replay:
    """Stands for a network in the reference, and gives the answers that it gave in the C."""

    def __init__(self, graph: Graph, outputs: NDArray[Any]) -> None:
        self.graph = graph
        self._outputs = iter(outputs.astype(np.float64))

    def __call__(self, *inputs: Any) -> NDArray[np.float64]:
        return next(self._outputs, np.zeros(self.graph.outputs[0].size))


class Difference(NamedTuple):
    check: str
    text: str


def compare_steps(
    steps: Iterable[Step], events: NDArray[np.void], taps: Taps, fs: float
) -> tuple[Counter[str], Difference | None]:
    """How many results of each check were equal, and the first that was not."""
    # The reference answers a user's own network as soon as it can, and so in an order of its own.
    others = [kind for kind in _CHECK_OF_KIND if kind not in _ANSWERS]
    made = {**taps, **{name: events_of(events, kind) for kind, name in _ANSWERS.items()}}
    made["events"] = events_of(events, *others)
    used: Counter[str] = Counter()
    equal: Counter[str] = Counter()
    for tap, result, taken in steps:
        if tap:
            is_signal = not stage_table.TAPS[tap].in_rows
            name, count = tap, len(result) if is_signal else 1
            found = _compare_tap(tap, used[tap], made[tap][used[tap] : used[tap] + count], result)
        else:
            name, count = _ANSWERS.get(result.kind, "events"), 1
            found = _compare_event(made[name][used[name] : used[name] + 1], result)
        if found:
            return equal, found._replace(text=f"after {taken / fs:.3f} s, {found.text}")
        used[name] += count
        equal.update(dict.fromkeys(_counted(tap, result), count))
    for name, results in made.items():
        if more := len(results) - used[name]:
            check = _check_of_tap(name) if name in taps else _CHECK_OF_KIND[results[-more]["kind"]]
            return equal, Difference(check, f"at the end, the C has {more:,} more of {name}")
    return equal, None


def _check_of_tap(tap: str) -> str:
    if tap == "own_rr":
        return "intervals"
    slot, _, part = tap.rpartition("_")
    return f"{slot} network" if slot and part else _CHECK_OF_TAP.get(tap, "signals")


def _counted(tap: str | None, result: Any) -> list[str]:
    """The checks for which a step counts."""
    if tap == "repeat":
        return ["repeated beats"] if any(result[1:]) else []
    if tap:
        check = _check_of_tap(tap)
        return [check] if check in ("signals", "intervals") or tap.endswith("_input") else []
    if result.kind == C.EVENT_BEAT:
        has_waves = set(result.values["waves"]) != {C.ABSENT}
        return [
            "beats",
            *["labels"] * bool(result.values["confidence"]),
            *["wave limits"] * has_waves,
        ]
    return [] if result.kind == C.EVENT_FOUND else [_CHECK_OF_KIND[result.kind]]


def _compare_tap(tap: str, first: int, made: NDArray[Any], expected: Any) -> Difference | None:
    if made.size != len(expected):
        return Difference(_check_of_tap(tap), f"the C lacks {tap}[{first}]")
    differs = made.ravel() != expected
    if not differs.any():
        return None
    at = int(differs.argmax())
    place = first + at if made.ndim == 1 else f"{first}, {at}"
    values = f"{made.flat[at]} {_SIDES[0]}, {expected[at]:.10g} {_SIDES[1]}"
    return Difference(_check_of_tap(tap), f"{tap}[{place}] is {values}")


def _compare_event(made: NDArray[np.void], event: Event) -> Difference | None:
    expected = np.zeros(1, EVENT)
    for field, value in {"sample": event.sample, "kind": event.kind, **event.values}.items():
        expected[field] = value
    if made.tobytes() == expected.tobytes():
        return None
    check = _CHECK_OF_KIND[event.kind]
    if not len(made):
        return Difference(check, f"the C lacks its event at sample {event.sample}")
    if event.kind == C.EVENT_BEAT:
        check = _CHECK_OF_FIELD.get(differing_field(made[0], expected[0]) or "", check)
    return Difference(check, describe_event(made[0], expected[0], _SIDES))

"""Prints what `evaluate` makes of runs, episodes, verdicts and alarms."""

from typing import Any

from edgeecg.cli.app import print_table
from edgeecg.core.verdict import VERDICTS
from edgeecg.evaluate.episodes import FINDINGS, VENTRICULAR_CLASSES

_TALLY = ("reference", "found", "Se", "+P")


def print_rhythm_scores(result: dict[str, Any]) -> None:
    if "runs" in result:
        rows = [[name, *_tally(tally)] for name, tally in result["runs"].items()]
        print_table(("V run", *_TALLY), rows)
    if "episodes" in result:
        _print_episodes(result["episodes"])
    if "verdicts" in result:
        _print_verdicts(result["verdicts"])
    if "alarms" in result:
        _print_alarms(result["alarms"])


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _tally(tally: dict[str, Any]) -> list[str]:
    counts = [f"{tally[key]:.0f}" for key in ("reference", "found")]
    return [*counts, _figure(tally["se"]), _figure(tally["ppv"])]


def _print_episodes(scores: dict[str, Any]) -> None:
    named = {name.replace("_", " "): scores[name] for name in FINDINGS if name in scores}
    print_table(
        ("episodes", *_TALLY, "median delay, s"),
        [[n, *_tally(s["episodes"]), _figure(s["median_delay_s"])] for n, s in named.items()],
    )
    print_table(
        ("seconds", *_TALLY, "Sp"),
        [[n, *_tally(s["duration"]), _figure(s["duration"]["sp"])] for n, s in named.items()],
    )
    if "confusion_s" not in scores:
        return
    print_table(
        ("seconds, reference \\ found", *VENTRICULAR_CLASSES, "vt or vf, %"),
        [
            [name, *(f"{seconds:.0f}" for seconds in row), _figure(scores["covered"][name])]
            for name, row in zip(VENTRICULAR_CLASSES, scores["confusion_s"], strict=True)
        ],
    )


def _print_verdicts(scores: dict[str, Any]) -> None:
    rows = zip(VERDICTS, scores["confusion"], strict=True)
    print_table(
        ("reference \\ found", *VERDICTS, "F1"),
        [[name, *row, _figure(scores["f1"][name])] for name, row in rows],
    )
    print(f"Mean F1 of normal, af and other: {_figure(scores['mean_f1'])}")


def _print_alarms(scores: dict[str, Any]) -> None:
    def cells(count: dict[str, Any]) -> list[object]:
        return [count["alarms"], count["found"], _figure(count["percent"])]

    print_table(
        ("alarm", "true", "found", "%", "false", "found", "%"),
        [[kind, *cells(row["true"]), *cells(row["false"])] for kind, row in scores.items()],
    )

"""`edgeecg train beat-cnn` and `edgeecg train pvc-mlp`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import print_json, print_lines, print_table, train_app
from edgeecg.progress import note

Exclude = Annotated[list[str] | None, typer.Option("--exclude", help="Records to leave out.")]
HoldOut = Annotated[
    list[str] | None,
    typer.Option(
        "--hold-out", help="Records to score and not train on, or none. Default: every fourth."
    ),
]
Steps = Annotated[
    int | None, typer.Option("--steps", min=1, help="Training steps, in place of the default.")
]


@train_app.command("beat-cnn")
def beat_cnn(
    data: options.Data,
    out: options.BundleOut,
    records: options.Records = None,
    exclude: Exclude = None,
    hold_out: HoldOut = None,
    lead: options.Lead = None,
    noise: Annotated[
        Path | None,
        typer.Option("--noise", metavar="DIR", help="The nstdb folder. Default: synthetic noise."),
    ] = None,
    verdicts: options.Verdicts = None,
    intervals: options.Intervals = None,
    fine_tune: Annotated[
        str | None,
        typer.Option("--fine-tune", metavar="BUNDLE", help="Start from this, such as beat-cnn."),
    ] = None,
    folds: Annotated[
        int | None, typer.Option("--folds", min=2, help="Also cross-validate over the records.")
    ] = None,
    steps: Steps = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    findings: options.Findings = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
) -> None:
    """The full profile's classifier of N, S, V, F and Q, from labelled recordings."""
    from edgeecg.train.beat_cnn.training import Settings, train_beat_cnn
    from edgeecg.train.data.patients import Selection

    selection = Selection(data, records or (), exclude or (), hold_out or (), lead, fs, unit)
    settings = Settings(seed, steps, noise, fine_tune, folds, verdicts, intervals or (), findings)
    bundle = train_beat_cnn(selection, out, settings)
    _print_card(bundle.card, out, as_json)


@train_app.command("pvc-mlp")
def pvc_mlp(
    data: options.Data,
    out: options.BundleOut,
    records: options.Records = None,
    exclude: Exclude = None,
    hold_out: HoldOut = None,
    lead: options.Lead = None,
    protocol: Annotated[
        str,
        typer.Option(
            "--protocol", help="patients: one model for all. per-record: the paper's 70/30 split."
        ),
    ] = "patients",
    steps: Steps = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    fs: options.Fs = None,
    unit: options.Unit = None,
) -> None:
    """Jeon's classifier of N and V from four features, from labelled recordings."""
    from edgeecg.train.data.patients import Selection
    from edgeecg.train.pvc_mlp import train_pvc_mlp

    selection = Selection(data, records or (), exclude or (), hold_out or (), lead, fs, unit)
    bundle = train_pvc_mlp(selection, out, protocol=protocol, seed=seed, steps=steps)
    _print_card(bundle.card, out, as_json)


def _print_card(card: dict[str, Any], out: Path, as_json: bool) -> None:
    from edgeecg.evaluate.balanced import cautions

    if "scores" in card:
        for caution in cautions(card["scores"]["int8"]["balanced"]):
            note(caution)
    if as_json:
        print_json({"bundle": str(out), **card})
        return
    if "records" in card:
        _print_accuracies(card)
    else:
        where = "Held-out records" if card["scored_on"] == "held_out" else "Training records"
        for key, title in (
            ("cross_validation", "Cross-validation"),
            ("scores_before", f"{where}, before fine-tuning"),
            ("scores", where),
        ):
            if key in card:
                _print_scores(card[key], title)
    print_lines(f"wrote {out}")


def _print_scores(scores: dict[str, Any], title: str) -> None:
    from edgeecg.evaluate.balanced import ENOUGH_BEATS, HEADING, with_interval

    rows, balanced = [], scores["int8"]["balanced"]
    for label in scores["quantisation_loss_f1"]:
        int8 = scores["int8"][label]
        beats = int8["tp"] + int8["fn"]
        percentages = (int8["se"], int8["ppv"], int8["f1"], scores["float"][label]["f1"])
        cells = [f"{value:.2f}" if beats else "-" for value in percentages]
        cells.append(with_interval(balanced[label]) if beats and label in balanced else "")
        rows.append([label, beats, *cells, "too few beats" * (0 < beats < ENOUGH_BEATS)])
    columns = ["class", "beats", "int8 Se", "int8 +P", "int8 F1", "float F1", HEADING, ""]
    print_table(columns, rows, title)


def _print_accuracies(card: dict[str, Any]) -> None:
    rows = [
        [name, one["test_beats"], *(f"{one[form]['accuracy']:.2f}" for form in ("int8", "float"))]
        for name, one in card["records"].items()
    ]
    rows.append(["mean", "", *(f"{card['mean_accuracy'][form]:.2f}" for form in ("int8", "float"))])
    print_table(["record", "test beats", "int8 accuracy", "float accuracy"], rows)

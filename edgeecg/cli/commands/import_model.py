"""edgeecg import"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeecg.cli import options, window_options
from edgeecg.cli.app import app, print_json, print_lines, print_table
from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note, track

if TYPE_CHECKING:
    from edgeecg.models import Bundle
    from edgeecg.target.own_cost import OwnCost
    from edgeecg.train.own.importing import Imported
    from edgeecg.train.own.losses import Comparison

POOR_AGREEMENT_PERCENT = 95
MUCH_CLIPPED_PERCENT = 5


@app.command("import")
def import_command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="An ONNX, Keras or .tflite file.")],
    fs: window_options.Rate,
    scale: window_options.Scale,
    out: options.BundleOut,
    before: window_options.Before = None,
    every: window_options.Every = None,
    rr: window_options.Intervals = None,
    band: window_options.Band = None,
    labels: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="The outputs' names. N, S, V, F and Q label beats."),
    ] = None,
    values: Annotated[
        bool, typer.Option("--values", help="The outputs are quantities, and not classes.")
    ] = False,
    other_input: Annotated[
        float | None,
        typer.Option(metavar="VALUE", help="Hold a network's second input at this constant."),
    ] = None,
    data: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR", help="Recordings that calibrate a float network. Repeatable."),
    ] = None,
    records: options.Records = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    data_fs: window_options.DataRate = None,
    as_json: options.Json = False,
) -> None:
    """Make a bundle of your own network, for --model.

    Quantises a float network, compares it with its int8 form, and measures its cost on each target.
    """
    from edgeecg.train.own.importing import Choices, import_model
    from edgeecg.train.own.sources import Reading, find_records

    names = [] if labels is None else [label.strip() for label in labels.split(",")]
    corners = window_options.band_of(band)
    choices = Choices(fs, scale, before, every, names, values, other_input, rr, corners)
    if records and not data:
        raise EdgeEcgError("--records chooses among the recordings of --data. Give that too.")
    found = find_records(data, records, Reading(data_fs, lead, unit)) if data else []
    result = import_model(model, out, choices, found)
    _warn(result)
    if not as_json:
        _print(result)
    costs = _costs(result.bundle)
    if as_json:
        print_json(
            {
                "bundle": str(out),
                **result.bundle.card["own"],
                "labels_beats": result.own.labels_beats,
                "quantisation": result.bundle.card["quantisation"],
                "clipped_percent": result.clipped_percent,
                "targets": {cost.target: asdict(cost) for cost in costs},
            }
        )
    elif costs:
        _print_costs(costs)


def _costs(bundle: "Bundle") -> list["OwnCost"]:
    """The bundle is written by now, and serves the host even if no target can take it."""
    from edgeecg.target.own_cost import own_cost
    from edgeecg.target.processors import PROCESSORS

    costs = []
    at_hand = [name for name, processor in PROCESSORS.items() if not processor.qemu_machine]
    for target in track(at_hand, "measuring targets"):
        try:
            costs.append(own_cost(bundle, target))
        except EdgeEcgError as error:
            note(f"warning: its cost on {target} is unknown: {error}")
    return costs


def _warn(result: "Imported") -> None:
    own = result.own
    if poor := result.comparison and result.comparison.below(POOR_AGREEMENT_PERCENT):
        note(
            f"warning: int8 changes many labels: it keeps {' and '.join(poor)}. Look at the layers "
            "that lose most."
        )
    if (result.clipped_percent or 0) > MUCH_CLIPPED_PERCENT:
        note(
            f"warning: {result.clipped_percent:g}% of the data's samples lie outside the range of "
            "the network's input. Check --scale."
        )
    if own.has_aami_labels and not own.labels_beats:
        note(
            f"warning: to label beats, a window must end within {C.OWN_LABEL_REACH_MS / 1000:g} s "
            "of R, and the labels must be more than N. So its answers come as events."
        )
    if own.meaning == "logits" and not own.labels_beats:
        note(
            "The network ends in no softmax or sigmoid, so its outputs are taken for the logits "
            "of classes. If they are quantities, give --values."
        )
    if own.other_size:
        note(
            "warning: with its second input held constant, it may answer worse than in training. "
            "If that input takes intervals, give --rr instead."
        )


def _print(result: "Imported") -> None:
    own = result.own
    if own.classes:
        what = f"{own.meaning} of {', '.join(own.labels)}"
    else:
        what = f"{own.outputs:,} value(s) named {', '.join(own.labels)}"
    where = "the beats' labels" if own.labels_beats else "events"
    print_lines(
        f"wrote {result.bundle.path}",
        f"  reads  {own.window}",
        f"  gives  {what}, as {where}",
    )
    if result.comparison:
        _print_comparison(result.comparison)


def _print_comparison(result: "Comparison") -> None:
    print(f"\nFloat against int8, on {result.windows:,} windows")
    if result.agreement_percent is not None:
        print(f"  agreement  {result.agreement_percent:.2f}% of the labels")
    for name, each in result.classes.items():
        if each.windows:
            print_lines(
                f"             {each.agreement_percent:.2f}% of the {each.windows:,} of {name}"
            )
    print(
        f"  outputs    differ by {result.rms_error:.3g} RMS and {result.largest_error:.3g} at "
        f"most; their own SD is {result.output_sd:.3g}\n"
    )
    print_table(
        ("Layer", "Operator", "Adds", "Error after it"),
        [
            (loss.layer, loss.operator, f"{loss.added_percent:.2f}%", f"{loss.error_percent:.2f}%")
            for loss in result.worst_layers
        ],
        "The layers that lose most",
    )


def _print_costs(costs: list["OwnCost"]) -> None:
    rows = [
        (
            cost.target,
            f"{cost.instructions:,}",
            f"{cost.estimated_ms:g} ms at {cost.clock_hz / 1e6:g} MHz",
            f"{cost.flash_bytes:,}",
            f"{cost.ram_bytes:,}",
        )
        for cost in costs
    ]
    columns = ("Target", "Instructions", "Estimated time", "Flash bytes", "RAM bytes")
    print_table(columns, rows, "One inference, emulated")
    print("Cutting and scaling a long window can cost more than that. `verify` measures it all.")

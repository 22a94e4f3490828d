"""`edgeecg train id-embedding` and `edgeecg train id-ensemble`."""

from pathlib import Path
from typing import Annotated

import typer

from edgeecg.cli import options
from edgeecg.cli.app import print_json, print_lines, print_table, train_app

Steps = Annotated[int, typer.Option(min=1, help="Batches to train each network on.")]


@train_app.command("id-embedding")
def train_id_embedding(
    data: options.Data,
    out: options.BundleOut,
    steps: Steps = 1500,
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    wearers: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Hundreds of wearers or more, such as challenge-2017. They are trained on in "
            "place of the first folder, which then calibrates the final model itself.",
        ),
    ] = None,
    revisits: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="People recorded on several days, such as lead1-people. Every fifth helps to "
            "calibrate the threshold, and the rest are trained on.",
        ),
    ] = None,
) -> None:
    """The embedding behind enroll and identify.

    Each folder has a subfolder or a record for each person. The first should come from your
    device: its people are cross-validated and calibrate the threshold. The others add people,
    with all their leads.
    """
    from edgeecg.train.id_embedding.examples import Reader
    from edgeecg.train.id_embedding.training import train_embedding

    reader = Reader(fs, lead, unit)
    card = train_embedding(
        data, out, reader, seed=seed, steps=steps, wearers=wearers, revisits=revisits
    ).card
    if json:
        print_json(card)
        return
    results = card["cross_validation"]
    if results["int8"]["rank1"] is None:
        print("no error rates: they need people with a second recording in the first folder")
    else:
        print_table(
            ["Model", "Rank-1, %", "Equal error rate, %"],
            [(form, results[form]["rank1"], results[form]["eer"]) for form in ("float", "int8")],
            f"{results['int8']['probes']} probes of people not trained on",
        )
    print_lines(f"wrote {out}")


@train_app.command("id-ensemble")
def train_id_ensemble(
    data: options.Data,
    out: options.BundleOut,
    records: Annotated[
        list[str] | None, typer.Option(help="The records or subfolders to use. Default: all.")
    ] = None,
    segments: Annotated[
        str, typer.Option(help="fiducial: an image a beat. window: sliding windows.")
    ] = "fiducial",
    vary: Annotated[
        bool,
        typer.Option(help="Vary gain, rate and noise too. The paper only translates the images."),
    ] = True,
    steps: Steps = 1500,
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Kim's ensemble of 2-D ConvNets, for a fixed set of people.

    The folder has a subfolder or a record for each person.
    """
    from edgeecg.papers.kim.training import Recipe, train_ensemble
    from edgeecg.train.id_embedding.examples import Reader

    recipe = Recipe(segments, vary, steps, seed)
    card = train_ensemble(data, out, Reader(fs, lead, unit), recipe, records).card
    if json:
        print_json(card)
        return
    keys = ("precision", "recall", "f1", "accuracy", "float_accuracy")
    print_table(
        ["int8, %", "Precision", "Recall", "F1", "Accuracy", "Accuracy in float"],
        [(name, *(f"{row[key]:.2f}" for key in keys)) for name, row in card["results"].items()],
        f"{card['images']['test']:,} test images of {len(card['people'])} people",
    )
    print_lines(f"wrote {out}")

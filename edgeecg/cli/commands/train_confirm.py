"""`edgeecg train qrs-confirm`."""

from pathlib import Path
from typing import Annotated

import typer

from edgeecg.cli import options
from edgeecg.cli.app import print_json, print_lines, print_table, train_app


@train_app.command("qrs-confirm")
def train_qrs_confirm(
    data: options.Data,
    out: options.BundleOut,
    noise: Annotated[
        Path | None,
        typer.Option(help="The nstdb folder, for recorded noise. Default: synthetic noise."),
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Batches to train on.")] = 260_000,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """The network that decides doubtful beats on the device."""
    from edgeecg.train.confirm.training import train_confirm

    card = train_confirm(data, out, noise=noise, steps=steps, seed=seed).card
    if json:
        print_json(card)
        return
    scores = card["scores"]
    print_table(
        ["Model", "Accuracy, %"],
        [(form, scores[form]["accuracy"]) for form in ("float", "int8")],
        f"{scores['candidates']} doubtful candidates",
    )
    print_lines(f"wrote {out}")

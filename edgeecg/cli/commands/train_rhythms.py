"""`edgeecg train ventricular`, `af` and `verdict`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import print_json, print_lines, print_table, train_app

Noise = Annotated[
    Path | None,
    typer.Option(help="The nstdb folder, for recorded noise. Default: synthetic noise."),
]
Steps = Annotated[int, typer.Option(min=1, help="Batches to train on.")]
Validate = Annotated[bool, typer.Option(help="Keep every eighth record out, and score on those.")]


@train_app.command()
def ventricular(
    data: options.Data,
    out: options.BundleOut,
    noise: Noise = None,
    steps: Steps = 9000,
    validate: Validate = True,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """The network that finds VT, VF and asystole."""
    from edgeecg.train.rhythm.ventricular import train_ventricular

    _run(train_ventricular, data, out, json, noise=noise, steps=steps, seed=seed, validate=validate)


@train_app.command()
def af(
    data: options.Data,
    out: options.BundleOut,
    noise: Noise = None,
    intervals: options.Intervals = None,
    steps: Steps = 4000,
    validate: Validate = True,
    seed: options.Seed = 0,
    json: options.Json = False,
    alone: Annotated[
        bool, typer.Option("--alone", help="For --stages af: read no labels and no wave limits.")
    ] = False,
) -> None:
    """The network that finds episodes of atrial fibrillation."""
    from edgeecg.train.rhythm.af import train_af

    settings = {"noise": noise, "steps": steps, "seed": seed, "validate": validate}
    _run(train_af, data, out, json, intervals=intervals or (), alone=alone, **settings)


@train_app.command()
def verdict(
    data: options.Data,
    out: options.BundleOut,
    noise: Noise = None,
    steps: Steps = 12_000,
    validate: Validate = True,
    seed: options.Seed = 0,
    json: options.Json = False,
    findings: options.Findings = None,
) -> None:
    """The network that calls a short recording normal, AF, other or noisy."""
    from edgeecg.train.rhythm.verdict import train_verdict

    settings = {"noise": noise, "steps": steps, "seed": seed, "validate": validate}
    _run(train_verdict, data, out, json, findings=findings, **settings)


def _run(
    train: Callable[..., Any], data: list[str], out: Path, json: bool, **settings: Any
) -> None:
    card = train(data, out, **settings).card
    if json:
        print_json(card)
        return
    scores = card["scores"]
    print_table(
        ["Answer", "F1, float", "F1, int8"],
        [
            (name, scores["float"][name]["f1"], scores["int8"][name]["f1"])
            for name in scores["int8"]
        ],
        f"On the {card['scored_on'].replace('_', '-')} records",
    )
    print_lines(f"wrote {out}")

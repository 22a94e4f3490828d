"""Options that `import` and `dataset` share."""

from typing import Annotated

import typer

from edgeecg.errors import EdgeEcgError

Rate = Annotated[
    float, typer.Option("--fs", metavar="HZ", help="The rate that the network is trained at.")
]
Before = Annotated[
    int | None,
    typer.Option("--before", metavar="N", help="A window at each beat, with N samples ahead of R."),
]
Every = Annotated[
    float | None, typer.Option("--every", metavar="SECONDS", help="A sliding window, this often.")
]
Scale = Annotated[
    str,
    typer.Option(
        "--scale", help="mv: millivolts. zscore: to mean 0 and SD 1. minmax: to the range 0 to 1."
    ),
]
DataRate = Annotated[
    float | None,
    typer.Option("--data-fs", metavar="HZ", help="The recordings' rate, if they state none."),
]
Intervals = Annotated[
    str | None,
    typer.Option(
        "--rr",
        metavar="NAME,...",
        help="A second input, from: before, after and mean (seconds), and before_ratio and "
        "after_ratio (over the mean of the last 32).",
    ),
]
Band = Annotated[
    str | None,
    typer.Option(
        "--band", metavar="LOW,HIGH", help="A causal band-pass ahead of the window, in Hz."
    ),
]


def band_of(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(","))
    except ValueError as error:
        raise EdgeEcgError(
            f"--band takes two frequencies in Hz, such as 0.5,40, not {text!r}."
        ) from error
    return low, high

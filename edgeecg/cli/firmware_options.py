"""Options that `export` and `build` share."""

from pathlib import Path
from typing import Annotated

import typer

from edgeecg.progress import note

Rate = Annotated[
    float, typer.Option("--fs", metavar="HZ", help="The front end's sample rate, 100 to 2000.")
]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Gallery = Annotated[
    Path | None,
    typer.Option("--gallery", metavar="FILE", help="People for the identity stage to match."),
]
GAIN_HELP = "ADC counts per millivolt at the electrodes."


def warn_of_gallery(gallery: Path | None, folder: Path) -> None:
    if gallery:
        note(f"warning: {folder} now holds the gallery, which is biometric data. Keep it private.")

"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from edgeecg.stage_table import PRESETS, STAGES

Fs = Annotated[
    float | None, typer.Option("--fs", help="Sample rate in Hz, for a file that states none.")
]
Lead = Annotated[str | None, typer.Option("--lead", help="Lead name or 0-based index.")]
Unit = Annotated[str | None, typer.Option("--unit", help="Unit of the values: V, mV, uV or adc.")]
Profile = Annotated[
    str | None,
    typer.Option(
        "--profile",
        help=f"A preset of stages: {', '.join(PRESETS)}. Default: full, unless --stages is given.",
    ),
]
Stages = Annotated[
    list[str] | None,
    typer.Option(
        "--stages",
        metavar="A,B",
        help=f"These and what they need, beside any --profile: {', '.join(STAGES)}.",
    ),
]
Gain = Annotated[
    float,
    typer.Option(
        "--gain", help="Round the recording as a front end of so many counts a millivolt would."
    ),
]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="BUNDLE",
        help="A bundle from train or import, or a shipped bundle's name. Repeatable.",
    ),
]
EveryBeat = Annotated[
    bool,
    typer.Option(
        "--every-beat",
        help="Measure each beat, even one like those before it. About twice the work.",
    ),
]
Tachycardia = Annotated[
    float,
    typer.Option(
        metavar="BPM", show_default=False, help="A faster rate is an episode. Default: 100."
    ),
]
Bradycardia = Annotated[
    float,
    typer.Option(
        metavar="BPM", show_default=False, help="A slower rate is an episode. Default: 50."
    ),
]
Pause = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", show_default=False, help="A longer interval is one. Default: 2."
    ),
]
Target = Annotated[
    str,
    typer.Option("--target", help="cortex-m0plus, cortex-m4, cortex-m33, cortex-m55 or rv32imc."),
]
Toolchain = Annotated[
    str, typer.Option("--toolchain", help="gcc, zig, or auto: arm-none-eabi-gcc when on PATH.")
]
Cc = Annotated[
    str | None, typer.Option("--cc", metavar="PATH", help="Your own compiler: a GCC or a Clang.")
]
Cflags = Annotated[
    str,
    typer.Option("--cflags", metavar="FLAGS", help="Your own compiler flags, which overrule ours."),
]
Optimize = Annotated[str, typer.Option("--optimize", help="speed or size.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Jobs = Annotated[int, typer.Option("--jobs", help="Records in parallel; -1 uses every core.")]

Data = Annotated[
    list[str], typer.Option("--data", metavar="DIR", help="A folder of records. Repeatable.")
]
Records = Annotated[
    list[str] | None,
    typer.Option("--records", help="Record names, or DS1 or DS2. Default: all."),
]
Verdicts = Annotated[
    Path | None,
    typer.Option("--verdicts", metavar="DIR", help="Short recordings with a REFERENCE.csv."),
]
Findings = Annotated[
    Path | None,
    typer.Option("--findings", metavar="DIR", help="ECGs in many leads, with a FINDINGS.csv."),
]
Intervals = Annotated[
    list[Path] | None,
    typer.Option("--intervals", metavar="DIR", help="Beat annotations, as rhythms to simulate."),
]
BundleOut = Annotated[Path, typer.Option("--out", metavar="BUNDLE", help="The folder to write.")]
Seed = Annotated[int, typer.Option("--seed", min=0, max=2**31 - 1, help="Seeds the training.")]

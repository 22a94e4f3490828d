"""edgeecg demo"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeecg.cli.app import EXIT_CHECK_FAILED, app

if TYPE_CHECKING:
    from edgeecg.report.demo import Demo


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path("demo"),
) -> None:
    """Try everything on a synthetic recording.

    Analyses it, builds firmware, verifies it in an emulator, and writes a report.
    """
    from edgeecg.report.demo import run_demo

    result = run_demo(out)
    _print_findings(result)
    _print_next_steps(result)
    if not result.verification.ok:
        raise typer.Exit(EXIT_CHECK_FAILED)


def _print_findings(result: "Demo") -> None:
    from edgeecg.core.summary import summarise

    analysis, verification, info = result.analysis, result.verification, result.firmware.info
    counts = ", ".join(f"{count} {label}" for label, count in analysis.counts.items() if count)
    kinds = ", ".join(summarise(analysis).episode_counts).replace("_", " ").replace("pvc", "PVCs")
    verdict = (
        "passed: bit for bit as here, and within budget"
        if verification.ok
        else f"FAILED: {', '.join(verification.failures)}"
    )
    print(
        f"\nA synthetic ECG of {analysis.duration_s:.0f} s, from no real person. "
        "edgeecg is not a medical device.\n"
        f"  beats     {len(analysis.beats)} ({counts}), {analysis.mean_hr_bpm:.0f} bpm\n"
        f"  episodes  {kinds}\n"
        f"  firmware  {result.image_path}: {info.flash_bytes:,} bytes of flash, "
        f"{info.ram_bytes:,} of RAM\n"
        f"  verify    on an emulated {verification.target}, {verdict}"
    )


def _print_next_steps(result: "Demo") -> None:
    recording = shlex.quote(str(result.recording_path))
    print(
        f"\nOpen the report in a browser:\n  {result.report_path.resolve().as_uri()}\n"
        "\nThen try:\n"
        "  edgeecg analyze YOUR_RECORDING --report\n"
        f"  edgeecg verify {recording} --target rv32imc\n"
        f"  edgeecg export --fs {result.analysis.fs:g} --out edgeecg-library"
    )

"""edgeecg record"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import app, print_json, print_lines
from edgeecg.cli.quantities import size_in_bytes
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note

if TYPE_CHECKING:
    from edgeecg.io import Source

MB = 1 << 20
SMALLEST_FLASH_BYTES = 8192  # two sectors
WHOLE_COUNTS = 0.01  # a sample this near to one was stored as one


@app.command()
def record(
    recording: Annotated[str, typer.Argument(metavar="REC", help="The recording to store.")],
    out: Annotated[Path, typer.Option(metavar="FILE.ecglog", help="The log to write.")],
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    gain: Annotated[
        float | None, typer.Option(help="Your front end's counts a millivolt. Default: 1000.")
    ] = None,
    keep: Annotated[
        str, typer.Option(help="all, or events: all findings, and the signal around them.")
    ] = "all",
    tolerance: Annotated[
        float, typer.Option(metavar="UV", help="The largest error of a sample, for a smaller log.")
    ] = 0,
    no_findings: Annotated[
        bool, typer.Option("--no-findings", help="Store the signal alone.")
    ] = False,
    flash: Annotated[
        str, typer.Option(metavar="SIZE", help="Say how many days a flash of this size holds.")
    ] = "64MB",
    page: Annotated[
        int | None, typer.Option(metavar="BYTES", help="Default: 1024, or 512 for events.")
    ] = None,
    button: Annotated[
        list[float] | None,
        typer.Option(metavar="SECONDS", help="The wearer presses the button then. Repeatable."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Of the first sample, such as 2026-03-01T08:30 in UTC."),
    ] = None,
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    every_beat: options.EveryBeat = False,
    tachycardia: options.Tachycardia = 0,
    bradycardia: options.Bradycardia = 0,
    pause: options.Pause = 0,
    as_json: options.Json = False,
) -> None:
    """Store a recording as the device's recorder would, and say how many days a flash holds."""
    from edgeecg.atomic_write import check_folder, write_together
    from edgeecg.core.pipeline import nanovolts_of, rate_millihz, to_counts
    from edgeecg.core.record import DAY_S, common_step, log_of, room_for_log
    from edgeecg.core.recorder_settings import RecorderSettings
    from edgeecg.io import open_recording
    from edgeecg.io.failures import about
    from edgeecg.io.results import check_targets
    from edgeecg.models import choose_profile
    from edgeecg.target.recipe import Recipe
    from edgeecg.thresholds import Thresholds

    if gain is not None:
        nanovolts_of(gain)
    settings = RecorderSettings(keep, tolerance, not no_findings, page)
    thresholds = Thresholds(tachycardia, bradycardia, pause)
    flash_bytes, clock = _flash_bytes(flash), _clock(start)
    chosen = chosen_profile(profile, stages)
    chosen = choose_profile("minimal" if no_findings else chosen, ["recorder"])
    check_folder(out.parent)
    source = open_recording(recording, fs, lead, unit, quiet=True)
    with about(f"{recording}:"):
        rate_millihz(source.fs)
        check_targets([out], source.files)
    buttons = [_sample_at(seconds, source) for seconds in button or ()]
    source.announce()
    source, gain = _at_gain(source, gain)
    models = None if no_findings else model
    recipe = Recipe(source.fs, gain, chosen, models, every_beat=every_beat, thresholds=thresholds)
    step = common_step(to_counts(chunk, gain) for chunk in source.tracked_chunks())
    settings = replace(settings, gain=gain, step_counts=step)
    pipeline = recipe.contents.pipeline(source.fs, recorder=settings)

    def write(path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(log_of(pipeline, _counts(source, gain), buttons, clock))

    write_together({out: write})
    size, seconds = out.stat().st_size, source.length / source.fs
    per_day = size * DAY_S / seconds
    result = {
        "out": str(out),
        "duration_s": seconds,
        "bytes": size,
        "pages": size // settings.page_bytes,
        "bits_per_sample": 8 * size / source.length,
        "bytes_per_day": per_day,
        "flash_bytes": flash_bytes,
        "days": room_for_log(flash_bytes, source.fs, settings) / per_day,
    }
    (print_json if as_json else _print)(result)


def _print(result: dict[str, Any]) -> None:
    print_lines(
        f"{result['out']}: {result['duration_s']:,.1f} s in {result['bytes']:,} bytes, "
        f"{result['bits_per_sample']:.2f} bits a sample",
        f"That is {result['bytes_per_day'] / MB:,.2f} MB a day, so a flash of "
        f"{result['flash_bytes'] / MB:g} MB holds {result['days']:,.1f} days.",
    )


def _at_gain(source: "Source", gain: float | None) -> tuple["Source", float]:
    """A file of ADC counts is stored as it is, and `gain` says what they mean."""
    from edgeecg.core.pipeline import GAINS, MICROVOLT_GAIN

    scale = source.scale
    if not (scale and scale.is_counts):
        if not source.calibrated:
            note("warning: the log will state millivolts, which may be untrue. Give --unit")
        return source, gain or MICROVOLT_GAIN
    stated = gain or min(max(round(1 / scale.gain), GAINS[0]), GAINS[1])
    if not gain:
        note(f"warning: the log will state {stated:g} counts a mV, which is a guess. Give --gain")

    def chunks() -> Iterator[Any]:
        return ((chunk / scale.gain + scale.offset) / stated for chunk in source.chunks())

    return replace(source, chunks=chunks), stated


def _counts(source: "Source", gain: float) -> Iterator[Any]:
    import numpy as np

    from edgeecg.core.pipeline import to_counts

    told = False
    for chunk in source.tracked_chunks():
        counts = to_counts(chunk, gain)
        if not told and np.any(np.abs(counts - chunk * gain) > WHOLE_COUNTS):
            note(f"the samples are rounded to {gain:g} counts a mV. --gain gives your front end's")
            told = True
        yield counts


def _flash_bytes(text: str) -> int:
    size = size_in_bytes(text, "--flash")
    if text.strip().endswith(("Mb", "Kb")):
        raise EdgeEcgError(f"--flash counts bytes, and {text!r} may be bits. 64 megabits are 8MB.")
    if not size or not SMALLEST_FLASH_BYTES <= size < math.inf:
        raise EdgeEcgError(f"--flash must be a size of 8KB or more, such as 64MB, not {text!r}.")
    return int(size)


def _clock(text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
        time = time.replace(tzinfo=time.tzinfo or UTC)
        if time.timestamp() > 0:
            return time
    except ValueError:
        pass
    raise EdgeEcgError(f"--start takes a time after 1970, such as 2026-03-01T08:30, not {text!r}.")


def _sample_at(seconds: float, source: "Source") -> int:
    if not 0 <= seconds * source.fs < source.length:
        raise EdgeEcgError(
            f"--button {seconds:g} is outside the recording's {source.length / source.fs:g} s."
        )
    return min(round(seconds * source.fs), source.length - 1)

"""edgeecg verify"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import EXIT_CHECK_FAILED, app, print_json, print_table
from edgeecg.cli.quantities import hertz, size_in_bytes
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.errors import EdgeEcgError

if TYPE_CHECKING:
    from edgeecg.io.recording import Recording
    from edgeecg.models import Profile

_BUDGETS = ("instructions", "load", "call_ms", "delay_ms", "flash", "ram", "stack")
_EMULATOR_ONLY = (
    "target",
    "cc",
    "cflags",
    "clock",
    "block",
    "report",
    "library",
    "elf",
    *(f"max_{name}" for name in _BUDGETS),
)
_BUILD_ONLY = ("profile", "stages", "toolchain", "optimize", "board", "every_beat")
_THRESHOLDS = ("tachycardia", "bradycardia", "pause")
_FIXED_BY_EXPORT = ("profile", "stages", "optimize", "every_beat", "gain", *_THRESHOLDS)


def _budget(what: str, metavar: str = "N") -> Any:
    return typer.Option(metavar=metavar, help=f"Budget: {what}.")


@app.command()
def verify(
    context: typer.Context,
    record: Annotated[str, typer.Argument(metavar="REC", help="The recording to replay.")],
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    seconds: Annotated[float, typer.Option(help="How much of it; inf for all.")] = 60,
    target: options.Target = "cortex-m4",
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    gallery: Annotated[Path | None, typer.Option(help="People for the identity stage.")] = None,
    toolchain: options.Toolchain = "auto",
    cc: options.Cc = None,
    cflags: options.Cflags = "",
    optimize: options.Optimize = "speed",
    clock: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="For the estimates, such as 64MHz. Default: by target."),
    ] = None,
    block: Annotated[int | None, typer.Option(help="Samples a call. Default: 80 ms.")] = None,
    max_instructions: Annotated[float | None, _budget("instructions per second of ECG")] = None,
    max_load: Annotated[float | None, _budget("CPU load in the worst case", "PERCENT")] = None,
    max_call_ms: Annotated[float | None, _budget("time of the worst call", "MS")] = None,
    max_delay_ms: Annotated[float | None, _budget("median delay of a beat's report", "MS")] = None,
    max_flash: Annotated[str | None, _budget("flash, such as 48KB", "BYTES")] = None,
    max_ram: Annotated[str | None, _budget("RAM, with the stack", "BYTES")] = None,
    max_stack: Annotated[str | None, _budget("stack peak", "BYTES")] = None,
    board: Annotated[str | None, typer.Option(help="Emulate this board's whole firmware.")] = None,
    port: Annotated[str | None, typer.Option(help="Replay through the device on it.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write HTML here.")] = None,
    as_json: options.Json = False,
    every_beat: options.EveryBeat = False,
    gain: options.Gain = 1000,
    library: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Prove this export as it now is.")
    ] = None,
    elf: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Prove your firmware, linked from --library."),
    ] = None,
    tachycardia: options.Tachycardia = 0,
    bradycardia: options.Bradycardia = 0,
    pause: options.Pause = 0,
) -> None:
    """Prove that the firmware gives the host's answers, in time and within its memory.

    Cross-compiles the core and runs it in an emulator. Exits with 1 when a check fails or a
    budget is exceeded. Budgets have defaults for each profile and target; inf lifts one.
    """
    from edgeecg.cli.verification import print_verification
    from edgeecg.io import open_recording
    from edgeecg.target.verify import Limits, first_seconds, verify_library
    from edgeecg.thresholds import Thresholds

    if port is not None:
        _refuse(context, "--port", (*_EMULATOR_ONLY, *_BUILD_ONLY))
    elif board is not None:
        _refuse(context, "--board", _EMULATOR_ONLY)
    elif library is not None:
        _refuse(context, "--library", _FIXED_BY_EXPORT)
        _refuse(context, "--elf", ("toolchain", "cc", "cflags") if elf else ())
    elif elf is not None:
        raise EdgeEcgError("--elf needs --library: the exported folder that it was linked from.")
    limits = Limits(
        max_instructions,
        max_load,
        max_call_ms,
        max_delay_ms,
        size_in_bytes(max_flash, "--max-flash"),
        size_in_bytes(max_ram, "--max-ram"),
        size_in_bytes(max_stack, "--max-stack"),
    )
    chosen = chosen_profile(profile, stages)
    thresholds = Thresholds(tachycardia, bradycardia, pause)
    clock_hz = hertz(clock, "--clock")
    source = open_recording(record, fs, lead, unit)
    if report and report.exists() and any(map(report.samefile, source.files)):
        raise EdgeEcgError(f"--report {report} would overwrite the recording. Name another file.")
    if report and elf and report.resolve() == elf.resolve():
        raise EdgeEcgError(f"--report {report} would overwrite the firmware. Name another file.")
    recording = first_seconds(source, seconds)
    build = {
        "toolchain": toolchain,
        "optimize": optimize,
        "every_beat": every_beat,
        "gain": gain,
        "thresholds": thresholds,
    }

    if port is not None or board is not None:
        result = _on_device(recording, port, board, model, gallery, profile=chosen, **build)
        if not as_json:
            print_table(("", ""), result.rows())
    else:
        settings: dict[str, Any] = {
            "clock_hz": clock_hz,
            "limits": limits,
            "cc": cc,
            "cflags": cflags,
        }
        if library is None:
            settings |= build
            result = _emulated(context, recording, target, chosen, model, gallery, block, settings)
        else:
            settings |= {"model": model, "gallery": gallery, "toolchain": toolchain, "block": block}
            asked = target if _was_given(context, "target") else None
            result = verify_library(recording, library, elf, target=asked, **settings)
        if report:
            from edgeecg.report import write_verify_report

            write_verify_report(report, result)
        if not as_json:
            print_verification(result)
    if as_json:
        print_json(result.as_dict())
    if not result.ok:
        raise typer.Exit(EXIT_CHECK_FAILED)


def _emulated(
    context: typer.Context,
    recording: "Recording",
    target: str,
    profile: "Profile",
    model: list[str] | None,
    gallery: Path | None,
    block: int | None,
    settings: dict[str, Any],
) -> Any:
    from edgeecg.models import load_bundle
    from edgeecg.target.verify import verify as verify_core

    if model and len(model) == 1 and (bundle := load_bundle(model[0])).kind == "id-ensemble":
        from edgeecg.papers.kim.verify import verify_ensemble

        _refuse(
            context,
            "an id-ensemble bundle",
            ("profile", "stages", "gallery", "block", "every_beat", "gain", *_THRESHOLDS),
        )
        del settings["every_beat"], settings["gain"], settings["thresholds"]
        return verify_ensemble(recording, bundle, target=target, **settings)
    return verify_core(recording, target, profile, model, gallery=gallery, block=block, **settings)


def _on_device(
    recording: "Recording",
    port: str | None,
    board: str | None,
    model: list[str] | None,
    gallery: Path | None,
    **build: Any,
) -> Any:
    from edgeecg.device.replay import verify_on_board, verify_on_port

    signal, fs = recording.signal, recording.fs
    if port is not None:
        given = {name: build[name] for name in ("gain", "thresholds")}
        return verify_on_port(signal, fs, port, model=model, gallery=gallery, **given)
    return verify_on_board(signal, fs, str(board), model=model, gallery=gallery, **build)


def _refuse(context: typer.Context, mode: str, names: tuple[str, ...]) -> None:
    """An option that would have no effect must not pass for a check that was made."""
    for name in names:
        if _was_given(context, name):
            option = "--" + name.replace("_", "-")
            raise EdgeEcgError(f"{option} does not apply with {mode}. Leave it out.")


def _was_given(context: typer.Context, name: str) -> bool:
    origin = context.get_parameter_source(name)
    return origin is not None and origin.name == "COMMANDLINE"

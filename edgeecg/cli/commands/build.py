import shlex
from typing import Annotated

import typer

from edgeecg.cli import firmware_options, options
from edgeecg.cli.app import app, print_json, print_lines, print_table
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.progress import note


@app.command()
def build(
    board: Annotated[
        str,
        typer.Option(
            help="pico, microbit-v2, microbit, nrf52840dk, stm32f405, or your own board's folder."
        ),
    ],
    out: firmware_options.Folder,
    fs: firmware_options.Rate = 250,
    gain: Annotated[
        float | None,
        typer.Option(help=f"{firmware_options.GAIN_HELP} Default: an AD8232's on this board."),
    ] = None,
    front_end: Annotated[
        str, typer.Option(help="ad8232, or any other into the ADC; max30003 or ads1292r on SPI.")
    ] = "ad8232",
    amplifier: Annotated[
        int | None,
        typer.Option(metavar="GAIN", help="Of a max30003 (default 20) or an ads1292r (6)."),
    ] = None,
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    optimize: options.Optimize = "speed",
    gallery: firmware_options.Gallery = None,
    toolchain: options.Toolchain = "auto",
    as_json: options.Json = False,
    every_beat: options.EveryBeat = False,
    tachycardia: options.Tachycardia = 0,
    bradycardia: options.Bradycardia = 0,
    pause: options.Pause = 0,
) -> None:
    """Build a board's firmware as .elf, .hex and .bin, and for a Pico as .uf2."""
    from edgeecg.device.firmware import build_firmware
    from edgeecg.thresholds import Thresholds

    chosen = chosen_profile(profile, stages)
    firmware = build_firmware(
        board, fs, profile=chosen, model=model, gain=gain, optimize=optimize, gallery=gallery,
        toolchain=toolchain, front_end=front_end, amplifier=amplifier, every_beat=every_beat,
        thresholds=Thresholds(tachycardia, bradycardia, pause),
    )  # fmt: skip
    if "recorder" in chosen.stages:
        note("warning: a board's firmware has no store, so it records nothing. See docs/patch.md.")
    paths = {kind: str(path) for kind, path in firmware.save(out).items()}
    firmware_options.warn_of_gallery(gallery, out)
    info = firmware.info
    if as_json:
        limits = {
            "flash_limit_bytes": firmware.flash_limit_bytes,
            "ram_limit_bytes": firmware.ram_limit_bytes,
        }
        made_with = {"toolchain": firmware.toolchain, "front_end": front_end.lower()}
        print_json({**info.as_dict(), **limits, **made_with, **paths})
        return
    print_lines(
        f"{info.board}: {chosen}, {front_end.lower()} at {fs:.7g} Hz, "
        f"{firmware.toolchain}, build {info.build}"
    )
    sizes = (
        ("flash", info.flash_bytes, firmware.flash_limit_bytes),
        (f"RAM, with {firmware.stack_bytes:,} of stack", info.ram_bytes, firmware.ram_limit_bytes),
    )
    print_table(
        ("memory", "bytes", "of", "used"),
        ((name, f"{used:,}", f"{limit:,}", f"{used / limit:.0%}") for name, used, limit in sizes),
    )
    print_lines(*paths.values())
    if "uf2" in paths:
        note(f"next: hold BOOTSEL while you plug the board in, and copy {paths['uf2']} to RPI-RP2")
        return
    own_board = [] if board == info.board else ["--board", board]
    note(f"next: {shlex.join(['edgeecg', 'flash', paths['hex'], *own_board])}")

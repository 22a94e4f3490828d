from typing import Annotated

import typer

from edgeecg.cli import firmware_options, options
from edgeecg.cli.app import app, print_json, print_lines
from edgeecg.cli.stage_choice import chosen_profile


@app.command()
def export(
    fs: firmware_options.Rate,
    out: firmware_options.Folder,
    gain: Annotated[
        float, typer.Option(help=f"{firmware_options.GAIN_HELP} 1000 is for microvolts.")
    ] = 1000,
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    optimize: options.Optimize = "speed",
    gallery: firmware_options.Gallery = None,
    as_json: options.Json = False,
    every_beat: options.EveryBeat = False,
    tachycardia: options.Tachycardia = 0,
    bradycardia: options.Bradycardia = 0,
    pause: options.Pause = 0,
) -> None:
    """Write the C library for your own firmware.

    The folder is at once a CMake target, a library for Arduino, PlatformIO and the Pico SDK, a
    Zephyr module and an ESP-IDF component.
    """
    from edgeecg.target.export import export_library
    from edgeecg.target.recipe import Recipe
    from edgeecg.thresholds import Thresholds

    chosen = chosen_profile(profile, stages)
    thresholds = Thresholds(tachycardia, bradycardia, pause)
    recipe = Recipe(fs, gain, chosen, model, optimize, gallery, every_beat, thresholds)
    files = export_library(recipe, out)
    firmware_options.warn_of_gallery(gallery, out)
    if as_json:
        settings = {"fs": fs, "gain": gain, "profile": chosen.name, "stages": chosen.stages}
        print_json({"out": str(out), **settings, "models": recipe.model_hashes, "files": files})
    else:
        print_lines(f"{out}: the {chosen} for {fs:.7g} Hz and {gain:g} counts per mV.")
        print_lines(f"Start with {out / 'README.md'}")

"""The work on which costs are counted. OSEA's was the first minute of record 119 at 200 Hz."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from edgeecg.core.pipeline import to_counts
from edgeecg.io import open_recording
from edgeecg.io.recording import Recording
from edgeecg.models import ProfileChoice, choose_profile
from edgeecg.target.library import compiler_goal, library_files
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.cost import Cost, measure_cost
from edgeecg.target.verify.emulated import EmulatedCore, default_block

FS, SECONDS = 200, 60
PATCH_FS = 250
BLOCK = default_block(FS)
AT_REST = "klud"  # in the names of wearable-motion
FOUR_RECORDS, THEIR_FS = ("100", "105", "119", "208"), 360


def first_minute(path: Path) -> Recording:
    return first_seconds(open_recording(path, quiet=True), SECONDS)


@cache
def counts(data: Path) -> NDArray[np.int32]:
    return _at_rate(data, "119", FS)


def _at_rate(data: Path, name: str, fs: int) -> NDArray[np.int32]:
    recording = first_minute(data / "mitdb" / name)
    return to_counts(resample_poly(recording.signal, fs, round(recording.fs), padtype="line"))


def build(
    profile: ProfileChoice,
    target: str,
    optimize: str = "speed",
    fs: int = FS,
    every_beat: bool = False,
) -> EmulatedCore:
    library = library_files(fs, profile, optimize=optimize, every_beat=every_beat)
    return EmulatedCore(find_toolchain(target), library, compiler_goal(profile, optimize, target))


@cache
def shared_build(target: str, fs: int, every_beat: bool) -> EmulatedCore:
    """The full profile, for runs that do not ask for the stack's peak."""
    return build("full", target, fs=fs, every_beat=every_beat)


def four_records(data: Path, target: str, every_beat: bool = False) -> dict[str, int]:
    """Instructions a second of the full profile, with each record at its own rate."""
    core = shared_build(target, THEIR_FS, every_beat)
    minutes = {name: to_counts(first_minute(data / "mitdb" / name).signal) for name in FOUR_RECORDS}
    return {name: _rate(core, minute, default_block(THEIR_FS)) for name, minute in minutes.items()}


def wearers(data: Path, moving: bool) -> list[Path]:
    logs = sorted((data / "wearable-motion").glob("*.csv"))
    return [log for log in logs if (AT_REST in log.name) != moving]


def own_rate(path: Path, every_beat: bool = False) -> float:
    """Instructions a second of the full profile on a Cortex-M4, at the recording's own rate."""
    minute = first_minute(path)
    fs = round(minute.fs)  # logs whose clocks differ by a fraction then share a build
    core = shared_build("cortex-m4", fs, every_beat)
    counted = core.run(to_counts(minute.signal), default_block(fs)).instructions
    return counted * fs / len(minute.signal)


def added_by_keeping(data: Path, names: Sequence[str]) -> dict[str, int]:
    """What the recorder and the totals add to the full profile, on a Cortex-M4 at 250 Hz."""
    minutes = {name: _at_rate(data, name, PATCH_FS) for name in names}
    figures = []
    for profile in ("full", choose_profile("full", ["totals", "recorder"])):
        core, block = build(profile, "cortex-m4", fs=PATCH_FS), default_block(PATCH_FS)
        cost = measure_cost(core, minutes[names[0]], PATCH_FS, block)
        rates = {f"record_{name}": _rate(core, minute, block) for name, minute in minutes.items()}
        figures.append({"flash_bytes": cost.flash_bytes, "ram_bytes": cost.ram_bytes, **rates})
    return {name: value - figures[0][name] for name, value in figures[1].items()}


def one_sample_a_call(data: Path, profile: ProfileChoice, target: str) -> int:
    """Instructions a second on OSEA's work, fed as OSEA is."""
    return _rate(build(profile, target), counts(data), 1)


def _rate(core: EmulatedCore, minute: NDArray[np.int32], block: int) -> int:
    return round(core.run(minute, block).instructions / SECONDS)


def cost(data: Path, profile: ProfileChoice, target: str, optimize: str = "speed") -> Cost:
    """Builds for size are spared the worst case, which takes minutes to emulate."""
    core = build(profile, target, optimize)
    return measure_cost(core, counts(data), FS, BLOCK, stressed=optimize == "speed")

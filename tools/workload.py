"""The work on which costs are compared with OSEA's: the first minute of record 119 at 200 Hz."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from edgeecg.core.pipeline import to_counts
from edgeecg.io import open_recording
from edgeecg.target.library import compiler_goal, library_files
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.cost import Cost, measure_cost
from edgeecg.target.verify.emulated import EmulatedCore, default_block

FS, SECONDS = 200, 60
BLOCK = default_block(FS)


@cache
def counts(data: Path, fs: int = FS) -> NDArray[np.int32]:
    recording = first_seconds(open_recording(data / "mitdb" / "119", quiet=True), SECONDS)
    return to_counts(resample_poly(recording.signal, fs, round(recording.fs), padtype="line"))


def build(profile: str, target: str, optimize: str = "speed", fs: int = FS) -> EmulatedCore:
    library = library_files(fs, profile, optimize=optimize)
    return EmulatedCore(find_toolchain(target), library, compiler_goal(profile, optimize, target))


def cost(data: Path, profile: str, target: str, optimize: str = "speed") -> Cost:
    """Builds for size are spared the worst case, which takes minutes to emulate."""
    core = build(profile, target, optimize)
    return measure_cost(core, counts(data), FS, BLOCK, stressed=optimize == "speed")

"""Fail when an instruction count or a size exceeds its record in budgets.json.

Counts and sizes repeat exactly for one compiler, so there is no margin. After a change that is
worth its cost, or one that saves some, write the new figures with --record.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path

from edgeecg.atomic_write import write_atomically
from edgeecg.errors import EdgeEcgError
from edgeecg.models.profiles import PROFILES, choose_profile
from edgeecg.progress import track
from edgeecg.target.bench import bench
from edgeecg.target.toolchain import OPTIMIZE_FLAGS, find_toolchain
from tools import workload

RECORD = Path(__file__).with_suffix(".json")
TARGETS = ("cortex-m4", "cortex-m0plus")

ONE_SAMPLE = "minimal cortex-m4 one sample a call"
AF_ALONE = "af alone cortex-m4"
FOUR_RECORDS = "full cortex-m4 four records"
MOVING = "full cortex-m4 wearers who move"
KEEPING = "added by recorder and totals cortex-m4"

Figures = Mapping[str, Mapping[str, int]]

# What the documentation promises. No record may be higher.
PROMISES: Figures = {
    f"{profile} {target} speed": {
        "instructions_per_second": instructions,
        "flash_bytes": flash_bytes,
        "ram_bytes": ram_bytes,
    }
    for profile, target, instructions, flash_bytes, ram_bytes in (
        ("minimal", "cortex-m4", 15_000, 4096, 1536),
        ("minimal", "cortex-m0plus", 35_000, 4096, 1536),
        ("full", "cortex-m4", 85_000, 64 * 1024, 10 * 1024),
        ("full", "cortex-m0plus", 200_000, 64 * 1024, 10 * 1024),
    )
} | {
    ONE_SAMPLE: {"instructions_per_second": 25_000},
    AF_ALONE: {"flash_bytes": 16 * 1024},
    FOUR_RECORDS: {"mean_instructions_per_second": 72_000, "record_100": 55_000},
    MOVING: {"mean_instructions_per_second": 115_000},
    KEEPING: {"flash_bytes": 8 * 1024, "ram_bytes": 3 * 1024, "record_119": 25_000},
}


def measure(data: Path, models: Path) -> Figures:
    figures = {}
    for profile, target in track(list(product(PROFILES, TARGETS)), "profiles"):
        cost = workload.cost(data, profile, target)
        figures[f"{profile} {target} speed"] = {
            "instructions_per_second": cost.instructions_per_second,
            "worst_instructions_per_second": max(cost.stress_instructions_per_second.values()),
            "flash_bytes": cost.flash_bytes,
            "ram_bytes": cost.ram_bytes,
        }
    one_sample = workload.one_sample_a_call(data, "minimal", TARGETS[0])
    figures[ONE_SAMPLE] = {"instructions_per_second": one_sample}
    alone = workload.build(choose_profile(stages="af"), TARGETS[0])
    figures[AF_ALONE] = {"flash_bytes": alone.program.flash_bytes}
    rates = workload.four_records(data, TARGETS[0])
    figures[FOUR_RECORDS] = {
        "mean_instructions_per_second": round(sum(rates.values()) / len(rates)),
        **{f"record_{name}": rate for name, rate in rates.items()},
    }
    moving = [
        workload.own_rate(log) for log in track(workload.wearers(data, moving=True), "wearers")
    ]
    figures[MOVING] = {"mean_instructions_per_second": round(sum(moving) / len(moving))}
    figures[KEEPING] = workload.added_by_keeping(data, ["119"])
    networks = list(
        product(sorted(models.glob("*.tflite")), (*TARGETS, "cortex-m55"), OPTIMIZE_FLAGS)
    )
    for model, target, optimize in track(networks, "networks"):
        result = bench(model, target, optimize=optimize, inputs=4)
        figures[f"{model.stem} {target} {optimize}"] = {
            name: getattr(result, name) for name in ("instructions", "flash_bytes", "ram_bytes")
        }
    return figures


def excesses(measured: Figures, limits: Figures, what: str) -> Iterator[str]:
    for build, figures in limits.items():
        for name, limit in figures.items():
            value = measured.get(build, {}).get(name)
            if value is None:
                yield f"{build}: {name} has a {what}, but was not measured"
            elif value > limit:
                yield f"{build}: {name} is {value:,}, over its {what} of {limit:,}"


def check(measured: Figures, toolchain: str, *, record: bool) -> list[str]:
    """What is wrong. With `record`, the figures become the record unless they break a promise."""
    faults = list(excesses(measured, PROMISES, "promise"))
    if record:
        if not faults:
            content = {"toolchain": toolchain, "figures": measured}
            write_atomically(RECORD, json.dumps(content, indent=1) + "\n")
        return faults
    recorded = json.loads(RECORD.read_text())
    if recorded["toolchain"] != toolchain:
        raise EdgeEcgError(
            f"the record is for {recorded['toolchain']}, and this is {toolchain}. "
            "Install that one, or --record before your change and check after it."
        )
    faults += [f"{build} has no record" for build in measured if build not in recorded["figures"]]
    return [*faults, *excesses(measured, recorded["figures"], "record")]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.budgets", description=__doc__)
    parser.add_argument("--record", action="store_true", help=f"rewrite {RECORD.name}")
    record = parser.parse_args(arguments).record
    try:
        folders = [Path(os.environ[name]) for name in ("EDGEECG_DATA", "EDGEECG_MODELS")]
    except KeyError as missing:
        parser.error(f"set {missing.args[0]}, as docs/development.md describes")
    try:
        measured = measure(*folders)
        faults = check(measured, find_toolchain(TARGETS[0]).name, record=record)
    except EdgeEcgError as error:
        parser.error(str(error))
    done = "recorded" if record else "are within their records"
    print("\n".join(faults) or f"{len(measured)} builds {done}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

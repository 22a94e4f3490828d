"""What each profile costs on each target, beside OSEA."""

from collections.abc import Mapping

from edgeecg.models.profiles import PROFILES
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify.cost import Cost
from edgeecg.target.verify.stress import FAST_RHYTHM
from tools import workload
from tools.results import Folders, table

TITLE = "Cost on a microcontroller"
TARGETS = ("cortex-m4", "cortex-m55", "cortex-m0plus", "rv32imc")
# Release 1.3 at -O2 with arm-none-eabi-gcc 12.2, on the same input and in the same emulator:
# instructions per second of the detector alone and with its classifier, flash, and static RAM.
OSEA = {
    "cortex-m4": (42_987, 441_151, 15_568, 13_412),
    "cortex-m0plus": (88_609, 1_113_065, 21_968, 13_412),
}

Costs = Mapping[tuple[str, str, str], Cost]


def measure(folders: Folders) -> str:
    costs = {
        (profile, target, optimize): workload.cost(folders.data, profile, target, optimize)
        for target in TARGETS
        for profile in PROFILES
        for optimize in (("speed", "size") if profile == "full" else ("speed",))
    }
    arm, riscv = (find_toolchain(target).name for target in (TARGETS[0], TARGETS[-1]))
    return f"""
The first {workload.SECONDS} s of MIT-BIH record 119 at {workload.FS} Hz, pushed in blocks of
{workload.BLOCK} samples, on emulated processors. Cortex-M is built by {arm}, and
rv32imc by {riscv}. Instructions are counted, per second of ECG. Flash includes the models and the
compiler's helpers. RAM includes the state, the arena and the stack's peak; OSEA's is static alone.
The identity profile has an empty gallery. Noise is the dearer of white and QRS-band noise.
On the Cortex-M55 the networks use vector instructions, which take more cycles each.
`edgeecg verify` gives these figures for your own recording, and splits them by stage.

{_totals(costs)}

OSEA takes one sample a call. Fed in that way on the Cortex-M4, {_one_sample(folders)}.
"""


def _totals(costs: Costs) -> str:
    rows: list[list[object]] = []
    for target in TARGETS:
        for (profile, built_for, optimize), cost in costs.items():
            if built_for == target:
                name = f"{profile}, for {optimize}" if profile == "full" else profile
                sizes = (cost.flash_bytes, cost.ram_bytes)
                rate = cost.instructions_per_second
                rows.append([target, name, rate, *sizes, *_worst_cases(cost)])
        if target in OSEA:
            detector, whole, *memory = OSEA[target]
            rows.append([target, "OSEA, detector alone", detector, "", "", "", ""])
            rows.append([target, "OSEA, with N/V classifier", whole, *memory, "", ""])
    columns = ("Target", "Profile", "Instructions/s", "Flash, B", "RAM, B")
    return table((*columns, "On noise", f"At {FAST_RHYTHM}"), rows)


def _worst_cases(cost: Cost) -> tuple[object, object]:
    if not cost.stress_runs:
        return "", ""
    return cost.noise_instructions_per_second, cost.stress_instructions_per_second[FAST_RHYTHM]


def _one_sample(folders: Folders) -> str:
    return " and ".join(
        f"`{profile}` takes {workload.one_sample_a_call(folders.data, profile, TARGETS[0]):,}"
        for profile in ("minimal", "full")
    )

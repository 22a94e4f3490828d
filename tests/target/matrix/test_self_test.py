"""An export, built as users build it and not by edgeecg, passes its self-test in QEMU."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from allpairspy import AllPairs
from jinja2 import Template

from edgeecg.sources import FIRMWARE
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import WARNING_FLAGS

HERE = Path(__file__).parent
HANG_S = 900


class Chip(NamedTuple):
    flags: str
    machine: str
    flash: int = 0
    ram: int = 0x2000_0000


CHIPS = {
    "m0plus": Chip("-mcpu=cortex-m0plus", "microbit"),
    "m3": Chip("-mcpu=cortex-m3", "mps2-an385"),
    "m4": Chip("-mcpu=cortex-m4 -mfloat-abi=soft", "mps2-an386"),
    "m4f": Chip("-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16", "mps2-an386"),
    "m7": Chip("-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16", "mps2-an500"),
    "m33": Chip("-mcpu=cortex-m33 -mfloat-abi=hard", "mps2-an505", 0x1000_0000, 0x3800_0000),
    "m55": Chip("-mcpu=cortex-m55 -mfloat-abi=hard", "mps3-an547"),
    "rv32": Chip("-march=rv32imc -mabi=ilp32 -mno-relax", "virt", 0x8000_0000, 0x8010_0000),
}


class Build(NamedTuple):
    chip: str
    level: str
    compiler: str = "gcc"
    frame: str = ""
    protector: str = ""
    sections: str = "-ffunction-sections"
    shift: int = 2

    def __str__(self):
        return " ".join(filter(None, (*self[:-1], f"+{self.shift}")))


CHOICES = Build(
    ["m0plus", "m4f", "rv32"],  # one for each version of the kernels
    ["-O0", "-Og", "-O1", "-Os", "-O2", "-O3", "-O2 -flto"],
    ["gcc", "clang"],
    ["-fomit-frame-pointer", "-fno-omit-frame-pointer"],
    ["-fno-stack-protector", "-fstack-protector-all"],
    ["-ffunction-sections", "-fno-function-sections"],
    [0, 2],
)
MATRIX = [Build(*choices) for choices in AllPairs(CHOICES)]
# GCC 7 to 9 are not to be had here, so a later one poses as them.
OLD_GCC = "-U__GNUC__ -D__GNUC__=7 " + " ".join(
    f"-D__builtin_arm_{name}=absent" for name in ("ssat", "smlad", "smladx")
)
QUICK = [Build("m4", "-Og"), Build("m0plus", "-Og", protector="-fstack-protector-all")]
BY_HAND = [
    *(Build(chip, "-O2") for chip in CHIPS if chip not in CHOICES.chip),
    *(Build(chip, "-Os", "clang") for chip in CHIPS if chip not in CHOICES.chip),
    *(Build("m4", "-Os", shift=shift) for shift in (0, 2)),
    *(Build(chip, "-Os -flto", compiler) for chip in ("m0plus", "m4f") for compiler in CHOICES[2]),
    Build("m55", "-O0", "clang", "-fno-omit-frame-pointer", "-fstack-protector-all"),
    Build("m55", "-O3 -flto"),
    Build("m4f", f"-Os {OLD_GCC}"),
    Build("m4", "-O2 -funsigned-char -fno-short-enums -mno-unaligned-access -mpure-code"),
    Build("m4", "-Oz -fsigned-char -fshort-enums -DEDGEECG_PORTABLE", "clang"),
]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matrix") / "library"
    export_library(Recipe(250), folder)
    return folder / "src"


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=HANG_S)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def linker_script(library, build):
    text = "".join(path.read_text() for path in library.rglob("*.[ch]"))
    functions = sorted(set(re.findall(r"^\w[\w *]* \*?(\w+)\(", text, re.MULTILINE)))
    return Template((HERE / "link.ld.j2").read_text()).render(
        functions=functions, shift=build.shift, **CHIPS[build.chip]._asdict()
    )


def passes_self_test(library, build, program, folder):
    chip, is_riscv = CHIPS[build.chip], build.chip == "rv32"
    machine = chip.flags.split() + ([] if is_riscv else ["-mthumb"])
    gcc = [program("riscv64-unknown-elf-gcc" if is_riscv else "arm-none-eabi-gcc"), *machine]
    cc = gcc
    if build.compiler == "clang":
        triple = "riscv32-unknown-elf" if is_riscv else "arm-none-eabi"
        cc = [program("clang"), f"--target={triple}", *machine]
    # Only GCC for Arm brings a C library's headers; with them, it may as well be hosted.
    hosted = build.compiler == "gcc" and not is_riscv
    flags = f"{build.level} {build.frame} {build.protector} {build.sections}".split()
    flags += [] if hosted else ["-ffreestanding"]
    run(*cc, *flags, *WARNING_FLAGS, f"-I{library}", "-c", *library.rglob("*.c"), cwd=folder)
    own = [HERE / "start.c", FIRMWARE / "emulator" / "memory.c"]
    own += [HERE / "riscv_entry.S"] if is_riscv else []
    enums = [flag for flag in flags if flag.endswith("short-enums")]
    run(*cc, "-O1", "-ffreestanding", *enums, f"-I{library}", "-c", *own, cwd=folder)

    (folder / "link.ld").write_text(linker_script(library, build))
    helpers = run(*gcc, "-print-libgcc-file-name", cwd=folder)
    linker = ["-fuse-ld=lld"] if build.compiler == "clang" and program("ld.lld") else []
    objects = sorted(folder.glob("*.o"))
    link = ["-nostdlib", "-T", "link.ld", "-Wl,--gc-sections", "-o", "firmware.elf"]
    run(*cc, *flags, *linker, *link, *objects, helpers, cwd=folder)

    qemu = [program("qemu-system-riscv32"), "-bios", "none"] if is_riscv else []
    qemu = qemu or [program("qemu-system-arm"), "-semihosting"]
    quiet = ["-display", "none", "-serial", "null", "-monitor", "none"]
    command = [*qemu, "-M", chip.machine, *quiet, "-kernel", folder / "firmware.elf"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_S)
    assert "error" not in done.stderr.lower(), done.stderr
    return done.returncode == 0


@pytest.mark.parametrize(
    "build",
    [*QUICK, *(pytest.param(build, marks=pytest.mark.long) for build in (*BY_HAND, *MATRIX))],
    ids=str,
)
def test_the_self_test_passes(build, exported, program, tmp_path):
    assert passes_self_test(exported, build, program, tmp_path)


def test_the_matrix_has_every_pair_of_choices():
    for one, other in itertools.combinations(range(len(CHOICES)), 2):
        pairs = {(build[one], build[other]) for build in MATRIX}
        assert pairs == set(itertools.product(CHOICES[one], CHOICES[other]))


@pytest.mark.long
@pytest.mark.parametrize(
    ("build", "file", "right", "wrong"),
    [
        (Build("m4", "-Os"), "tile_arm_dsp.h", ".balign 4", ""),
        (Build("m0plus", "-O1"), "tile_arm_v6m.h", "mov r10, r6\\n   mov r11, r7", "mov r10, r6"),
        (Build("rv32", "-O1"), "tile_portable.h", "+ 0x8000u", "+ 0u"),
        (Build("m55", "-O1"), "helium.h", "vrshl.s32", "vshl.s32"),
    ],
    ids=["alignment", "register", "arithmetic", "rounding"],
)
def test_a_planted_fault_fails(build, file, right, wrong, exported, program, tmp_path):
    library = shutil.copytree(exported, tmp_path / "library")
    (path,) = library.rglob(file)
    assert right in path.read_text()
    path.write_text(path.read_text().replace(right, wrong))
    assert not passes_self_test(library, build, program, tmp_path)

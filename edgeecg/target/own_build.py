"""The user's own compiler and flags: what they are, and which processor they build for."""

import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.target.process import BuildError, output_of

# The link and the names of its files are the emulator's, so a pasted build line loses these.
_DROPPED = re.compile(r"-Wl,.*|-[lLT].+|-[cs]|-MM?D|-MP")
_DROPPED_WITH_VALUE = ("-o", "-T", "-L", "-Xlinker", "-MF", "-MT", "-MQ")
_NO_OBJECT = ("-E", "-S", "-M", "-MM", "-fsyntax-only")
_PATH_OPTIONS = ("-I", "-B", "-include", "-imacros", "-isystem", "-iquote", "--sysroot", "--config")
_JOINED_PATH = re.compile(r"(-I|-B|@|--?specs=|--sysroot=|--config=)(.+)")
_BEYOND_THE_EMULATOR = {
    "__ARMEB__": "big-endian Arm",
    "__ARM_FEATURE_PAC_DEFAULT": "pointer authentication",
    "__riscv_flen": "RISC-V floating point",
    "__riscv_vector": "RISC-V vector instructions",
    **{f"__riscv_{name}": f"RISC-V's {name.title()}" for name in ("zba", "zbb", "zbs", "zcb")},
}
# By the architecture's version and its Thumb's.
_ARM_TARGETS = {("6", "1"): "cortex-m0plus", ("7", "2"): "cortex-m4", ("8", "2"): "cortex-m33"}
# Without Helium, no macro of GCC's tells these from Armv8-M.
_ARMV8_1M = re.compile(r"-mcpu=cortex[-_]m(52|55|85)|-march=armv8\.1-m")
_SELF_TEST = "Prove that build on the chip, with edgeecg_self_test(): see docs/export.md."


def parse_flags(cflags: str | Sequence[str]) -> tuple[str, ...]:
    """Splits flags as a shell would. Paths become absolute, as builds run in another folder."""
    try:
        words = iter(_split(cflags) if isinstance(cflags, str) else cflags)
    except ValueError as error:
        raise EdgeEcgError(f"--cflags {cflags!r} cannot be split into flags: {error}.") from error
    flags: list[str] = []
    for word in words:
        if word in _NO_OBJECT:
            raise EdgeEcgError(f"{word} in --cflags keeps the compiler from making code. Drop it.")
        if word in _DROPPED_WITH_VALUE:
            next(words, None)
        elif word in _PATH_OPTIONS:
            flags += [word, _absolute(next(words, ""))]
        elif joined := _JOINED_PATH.fullmatch(word):
            flags.append(joined[1] + _absolute(joined[2]))
        elif not _DROPPED.fullmatch(word):
            flags.append(word)
    return tuple(flags)


def identify(cc: str | Path) -> tuple[str, tuple[str, ...], str]:
    """The compiler's family, its command, and its name with its version."""
    path = shutil.which(os.path.expanduser(cc))  # noqa: PTH111 - Path would drop a leading ./
    if not path:
        raise EdgeEcgError(f"--cc {cc} is no program. Give a C compiler's path, or one on PATH.")
    program = Path(path).absolute()
    if program.stem == "zig":
        return "zig", (str(program), "cc"), f"zig {output_of([str(program), 'version']).strip()}"
    try:
        macros = macros_of([str(program)])
    except BuildError:
        macros = {}
    for family, names in (
        ("clang", ("__clang_major__", "__clang_minor__", "__clang_patchlevel__")),
        ("gcc", ("__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__")),
    ):
        if all(name in macros for name in names):
            if family == "gcc" and not {"__arm__", "__riscv"} & macros.keys():
                raise EdgeEcgError(
                    f"--cc {cc} builds for neither Cortex-M nor RISC-V. Give a cross-compiler, "
                    "such as arm-none-eabi-gcc."
                )
            return family, (str(program),), f"{program.name} {'.'.join(macros[n] for n in names)}"
    raise EdgeEcgError(f"--cc {cc} does not answer as GCC or Clang would. {_SELF_TEST}")


def macros_of(command: Sequence[str]) -> dict[str, str]:
    listing = output_of([*command, "-dM", "-E", "empty.c"], {"empty.c": b""})
    return dict(re.findall(r"^#define (\w+) (.*)$", listing, re.MULTILINE))


def check_processor(macros: Mapping[str, str], flags: Sequence[str], target: str) -> None:
    """Code for another processor might pass or crash on this one, and neither would be true."""
    for macro, feature in _BEYOND_THE_EMULATOR.items():
        if macro in macros:
            raise EdgeEcgError(f"this build uses {feature}, which the emulator lacks. {_SELF_TEST}")
    found = "rv32imc" if macros.get("__riscv_xlen") == "32" else None
    if macros.get("__ARM_ARCH_PROFILE") in ("'M'", str(ord("M"))):
        found = _ARM_TARGETS.get((macros["__ARM_ARCH"], macros["__ARM_ARCH_ISA_THUMB"]))
    if found == "cortex-m33" and (
        "__ARM_FEATURE_MVE" in macros or any(map(_ARMV8_1M.match, flags))
    ):
        found = "cortex-m55"
    if not found:
        raise EdgeEcgError(f"this build is for a processor that the emulator lacks. {_SELF_TEST}")
    if found != target:
        raise EdgeEcgError(f"this build is not for {target}. Add --target {found}.")


def _split(cflags: str) -> list[str]:
    # On Windows a backslash is part of a path.
    return shlex.split(cflags.replace("\\", "\\\\") if os.name == "nt" else cflags)


def _absolute(path: str) -> str:
    """A name that is no file here, such as nano.specs, is the compiler's to find."""
    return str(Path(path).absolute()) if path and Path(path).exists() else path

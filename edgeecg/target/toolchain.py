"""Cross-compiling freestanding C with arm-none-eabi-gcc, the ziglang package, or the user's own.

Sources come as `{relative path: content}` and are built in a temporary folder under those
names, so the same inputs give the same bytes anywhere.
"""

import os
import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from edgeecg.errors import EdgeEcgError
from edgeecg.target import own_build
from edgeecg.target.cache import cached
from edgeecg.target.process import BuildError as BuildError
from edgeecg.target.process import output_of, product_of

Files = Mapping[str, str | bytes]


def _cortex_m(name: str, zig_cpu: str, hard_float: bool = False) -> dict[str, tuple[str, ...]]:
    flags = (f"-mcpu={name}", "-mthumb", f"-mfloat-abi={'hard' if hard_float else 'soft'}")
    return {
        "gcc": flags,
        "clang": ("--target=arm-none-eabi", *flags),
        "zig": ("-target", "thumb-freestanding-eabi" + "hf" * hard_float, f"-mcpu={zig_cpu}"),
    }


GCC = "arm-none-eabi-gcc"
MACHINE_FLAGS = {
    "cortex-m0plus": _cortex_m("cortex-m0plus", "cortex_m0plus"),
    "cortex-m4": _cortex_m("cortex-m4", "cortex_m4"),
    "cortex-m33": _cortex_m("cortex-m33", "cortex_m33+dsp"),
    "cortex-m55": _cortex_m("cortex-m55", "cortex_m55", hard_float=True),  # soft has no Helium
    "rv32imc": {
        "gcc": ("-march=rv32imc", "-mabi=ilp32"),
        "clang": ("--target=riscv32-unknown-elf", "-march=rv32imc", "-mabi=ilp32"),
        "zig": ("-target", "riscv32-freestanding-none", "-mcpu=generic_rv32+m+c"),
    },
}
TARGETS = tuple(MACHINE_FLAGS)
OPTIMIZE_FLAGS = {"speed": ("-O2",), "size": ("-Os",)}
WARNING_FLAGS = ("-Wall", "-Wextra", "-Wconversion", "-Werror")
# An export's CMake gives these too.
LIBRARY_FLAGS = ("-std=c99", "-ffreestanding", "-ffunction-sections", "-fdata-sections")

_FAMILY_FLAGS = {"zig": ("-fno-sanitize=undefined", "-fomit-frame-pointer", "-fno-unwind-tables")}
# Zig builds its run-time helpers once for each optimisation level given to the linker.
_LINK_FLAGS = {"gcc": ("-nostdlib", "-lgcc"), "zig": ("-O2", "-Wl,-z,max-page-size=4096")}
# Where the user gives one of a kind, ours goes: GCC picks its helpers by all that it is given.
_KINDS = (("-mcpu=", "-march="), ("-mfloat-abi=",), ("-mabi=",))
_INCLUDE = re.compile(rb'^\s*#\s*include\s*["<](?:[^">]*/)?([^">/]+)[">]', re.MULTILINE)


def check_optimize(optimize: str) -> None:
    if optimize not in OPTIMIZE_FLAGS:
        raise EdgeEcgError(f"unknown --optimize {optimize!r}. Choose speed or size.")


def is_source(path: str) -> bool:
    return path.endswith((".c", ".S"))


def object_name(source: str) -> str:
    """The name under which the linker sees a source's object."""
    return re.sub(r"\W", "_", source, flags=re.ASCII) + ".o"


@dataclass(frozen=True)
class Toolchain:
    target: str
    family: str  # gcc, clang or zig
    command: tuple[str, ...]
    name: str  # with its version, for results
    cflags: tuple[str, ...] = ()  # the user's, which follow ours and so overrule them
    is_own: bool = False  # the user's compiler or flags, which may rest on files that we cannot see

    @property
    def optimises_at_link(self) -> bool:
        said = [flag for flag in self.cflags if flag.startswith(("-flto", "-fno-lto"))]
        return bool(said) and said[-1] != "-fno-lto"

    def flags(self, optimize: str = "speed") -> list[str]:
        """All that the compiler is given for a source of the library."""
        check_optimize(optimize)
        ours = (*LIBRARY_FLAGS, *_FAMILY_FLAGS.get(self.family, ()), *OPTIMIZE_FLAGS[optimize])
        return [*self._machine_flags(), *ours, *self.cflags]

    def build(
        self,
        files: Files,
        linker_script: str,
        *,
        optimize: str = "speed",
        flags: Sequence[str] = (),
        apart: Collection[str] = (),
    ) -> bytes:
        """Compile and link `files` into an ELF image."""
        objects = self.compile(files, optimize=optimize, flags=flags, apart=apart)
        return self.link(objects, linker_script)

    def compile(
        self,
        files: Files,
        *,
        optimize: str = "speed",
        flags: Sequence[str] = (),
        apart: Collection[str] = (),
    ) -> dict[str, bytes]:
        """The object of each .c and .S file. Every folder in `files` is on the include path.

        Sources in `apart` are no part of the user's build: they stay out of its link-time
        optimisation, and are not held to its warnings.
        """
        contents = {path: _as_bytes(files[path]) for path in sorted(files)}
        options = ["-g0", *self.flags(optimize), *flags]
        sources = list(filter(is_source, contents))

        def compile_one(source: str) -> bytes:
            needed = _with_includes(source, contents)
            folders = {str(f) for path in needed for f in PurePosixPath(path).parents}
            includes = [f"-I{folder}" for folder in sorted(folders)]
            excused = ["-fno-lto", "-w"] if self.cflags and source in apart else []
            return self._run(needed, [*includes, *options, *excused, "-c", source], "product.o")

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return dict(zip(sources, pool.map(compile_one, sources), strict=True))

    def link(self, objects: Mapping[str, bytes], linker_script: str) -> bytes:
        """An ELF image of what the script's ENTRY, EXTERN and KEEP reach, with no C library."""
        if self.family == "clang":
            # Few installations of Clang have a linker and the arithmetic helpers for bare metal.
            return _zig(self.target).link(self._machine_code(objects), linker_script)
        inputs = {object_name(source): objects[source] for source in sorted(objects)}
        options = [*self._machine_flags(), *self.cflags, "-T", "link.ld", "-Wl,--gc-sections"]
        options += [*inputs, *_LINK_FLAGS[self.family]]
        return self._run({**inputs, "link.ld": linker_script.encode()}, options, "product.elf")

    def _machine_flags(self) -> list[str]:
        given = [kind for kind in _KINDS if any(flag.startswith(kind) for flag in self.cflags)]
        ours = MACHINE_FLAGS[self.target][self.family]
        return [flag for flag in ours if not any(map(flag.startswith, given))]

    def _machine_code(self, objects: Mapping[str, bytes]) -> dict[str, bytes]:
        """With -flto Clang's objects are bitcode, of which its own linker must make the code."""
        done = {source: content for source, content in objects.items() if content[1:4] == b"ELF"}
        bitcode = {object_name(s): content for s, content in objects.items() if s not in done}
        if bitcode:
            options = [*self.flags(), "-w", "-fuse-ld=lld", "-nostdlib", "-r", *bitcode]
            done["optimised"] = self._run(bitcode, options, "product.o")
        return done

    def _run(self, inputs: Mapping[str, bytes], options: Sequence[str], product: str) -> bytes:
        command = [*self.command, *options]
        if self.is_own:
            return product_of(command, inputs, product)
        return cached((self.name, command, inputs), lambda: product_of(command, inputs, product))


def find_toolchain(
    target: str,
    choice: str = "auto",
    *,
    cc: str | Path | None = None,
    cflags: str | Sequence[str] = (),
) -> Toolchain:
    """`choice` is gcc, zig, or auto: gcc where it is on PATH and builds for the target.

    `cc` is the user's own GCC or Clang instead, and `cflags` are the user's flags.
    """
    if target not in MACHINE_FLAGS:
        raise EdgeEcgError(f"unknown target {target!r}. Choose from: {', '.join(TARGETS)}.")
    choice = {GCC: "gcc", "ziglang": "zig"}.get(choice, choice)
    if choice not in ("auto", "gcc", "zig"):
        raise EdgeEcgError(f"unknown toolchain {choice!r}. Choose from: auto, gcc, zig.")
    if cc is not None and choice != "auto":
        raise EdgeEcgError("--cc and --toolchain both choose the compiler. Leave one out.")
    found = _ours(target, choice) if cc is None else Toolchain(target, *own_build.identify(cc))
    if not (flags := own_build.parse_flags(cflags)) and cc is None:
        return found
    own = replace(found, cflags=flags, is_own=True)
    own_build.check_processor(_macros(own), own.flags(), target)
    return own


def _macros(toolchain: Toolchain) -> dict[str, str]:
    try:
        return own_build.macros_of([*toolchain.command, *toolchain.flags()])
    except BuildError:
        # Our flags for the target may be what the compiler refuses, and then the target is wrong.
        bare = own_build.macros_of([*toolchain.command, *toolchain.cflags])
        if ("__riscv" in bare) != (toolchain.target == "rv32imc") and toolchain.family == "gcc":
            right = "rv32imc" if "__riscv" in bare else "cortex-m4"
            raise EdgeEcgError(
                f"{toolchain.name} cannot build for {toolchain.target}. Choose a --target such "
                f"as {right}, or another compiler with --cc."
            ) from None
        raise


def _ours(target: str, choice: str) -> Toolchain:
    is_arm = target.startswith("cortex")
    gcc = shutil.which(GCC) if is_arm else None
    if gcc and choice != "zig":
        gcc = str(Path(gcc).absolute())
        return Toolchain(target, "gcc", (gcc,), f"{GCC} {_version(gcc, '-dumpversion')}")
    if choice == "gcc":
        cause = "is not on PATH" if is_arm else f"cannot build {target}"
        raise EdgeEcgError(f"{GCC} {cause}. Use --toolchain zig, which comes with edgeecg.")
    return _zig(target)


def _zig(target: str) -> Toolchain:
    package = find_spec("ziglang")
    zig = package and package.origin and shutil.which("zig", path=Path(package.origin).parent)
    if not zig:
        raise EdgeEcgError(f"no compiler for {target} was found. Run: pip install ziglang")
    return Toolchain(target, "zig", (zig, "cc"), f"zig {_version(zig, 'version')}")


@cache
def _version(program: str, option: str) -> str:
    return output_of([program, option]).strip()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _with_includes(source: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """`source` and every file that it may include: all that its object can depend on."""
    needed = [source]
    for path in needed:
        names = {name.decode() for name in _INCLUDE.findall(files[path])}
        needed += [f for f in files if f.rpartition("/")[2] in names and f not in needed]
    return {path: files[path] for path in needed}

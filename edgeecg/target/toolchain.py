"""Cross-compiling freestanding C with arm-none-eabi-gcc or with the ziglang package.

Sources come as `{relative path: content}` and are built in a temporary folder under those
names, so the same inputs give the same bytes anywhere.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from edgeecg.errors import EdgeEcgError
from edgeecg.target.cache import cache_folder, cached

Files = Mapping[str, str | bytes]

GCC = "arm-none-eabi-gcc"
MACHINE_FLAGS = {
    "cortex-m0plus": {
        "gcc": ("-mcpu=cortex-m0plus", "-mthumb", "-mfloat-abi=soft"),
        "zig": ("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus"),
    },
    "cortex-m4": {
        "gcc": ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft"),
        "zig": ("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m4"),
    },
    "rv32imc": {"zig": ("-target", "riscv32-freestanding-none", "-mcpu=generic_rv32+m+c")},
}
TARGETS = tuple(MACHINE_FLAGS)
OPTIMIZE_FLAGS = {"speed": ("-O2",), "size": ("-Os",)}
WARNING_FLAGS = ("-Wall", "-Wextra", "-Wconversion", "-Werror")

_COMPILE_FLAGS = ("-std=c99", "-ffreestanding", "-ffunction-sections", "-fdata-sections", "-g0")
_FAMILY_FLAGS = {
    "gcc": (),
    "zig": ("-fno-sanitize=undefined", "-fomit-frame-pointer", "-fno-unwind-tables"),
}
# Zig builds its run-time helpers once for each optimisation level given to the linker.
_LINK_FLAGS = {"gcc": ("-nostdlib", "-lgcc"), "zig": ("-O2", "-Wl,-z,max-page-size=4096")}
_INCLUDE = re.compile(rb'^\s*#\s*include\s*["<](?:[^">]*/)?([^">/]+)[">]', re.MULTILINE)
_TIMEOUT_S = 600


class BuildError(EdgeEcgError):
    """The compiler or linker refused. `output` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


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
    family: str  # gcc or zig
    command: tuple[str, ...]
    name: str  # with its version, for results

    def build(
        self,
        files: Files,
        linker_script: str,
        *,
        optimize: str = "speed",
        flags: Sequence[str] = (),
    ) -> bytes:
        """Compile and link `files` into an ELF image."""
        return self.link(self.compile(files, optimize=optimize, flags=flags), linker_script)

    def compile(
        self, files: Files, *, optimize: str = "speed", flags: Sequence[str] = ()
    ) -> dict[str, bytes]:
        """The object of each .c and .S file. Every folder in `files` is on the include path."""
        check_optimize(optimize)
        contents = {path: _as_bytes(files[path]) for path in sorted(files)}
        options = (*_COMPILE_FLAGS, *_FAMILY_FLAGS[self.family], *OPTIMIZE_FLAGS[optimize], *flags)
        sources = list(filter(is_source, contents))

        def compile_one(source: str) -> bytes:
            needed = _with_includes(source, contents)
            folders = {str(f) for path in needed for f in PurePosixPath(path).parents}
            includes = [f"-I{folder}" for folder in sorted(folders)]
            return self._run(needed, [*options, *includes, "-c", source])

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return dict(zip(sources, pool.map(compile_one, sources), strict=True))

    def link(self, objects: Mapping[str, bytes], linker_script: str) -> bytes:
        """An ELF image of what the script's ENTRY, EXTERN and KEEP reach, with no C library."""
        inputs = {object_name(source): objects[source] for source in sorted(objects)}
        options = ["-T", "link.ld", "-Wl,--gc-sections", *inputs, *_LINK_FLAGS[self.family]]
        return self._run({**inputs, "link.ld": linker_script.encode()}, options)

    def _run(self, inputs: Mapping[str, bytes], options: Sequence[str]) -> bytes:
        arguments = [*MACHINE_FLAGS[self.target][self.family], *options, "-o", "product.o"]
        if "-c" not in options:
            arguments[-1] = "product.elf"

        def make() -> bytes:
            with _folder_of(inputs) as folder:
                _execute([*self.command, *arguments], folder)
                return (folder / arguments[-1]).read_bytes()

        return cached((self.name, self.command, arguments, inputs), make)


def find_toolchain(target: str, choice: str = "auto") -> Toolchain:
    """`choice` is gcc, zig, or auto: gcc where it is on PATH and builds for the target."""
    if target not in MACHINE_FLAGS:
        raise EdgeEcgError(f"unknown target {target!r}. Choose from: {', '.join(TARGETS)}.")
    choice = {GCC: "gcc", "ziglang": "zig"}.get(choice, choice)
    if choice not in ("auto", "gcc", "zig"):
        raise EdgeEcgError(f"unknown toolchain {choice!r}. Choose from: auto, gcc, zig.")
    gcc = shutil.which(GCC) if "gcc" in MACHINE_FLAGS[target] else None
    if gcc and choice != "zig":
        gcc = str(Path(gcc).absolute())
        return Toolchain(target, "gcc", (gcc,), f"{GCC} {_version(gcc, '-dumpversion')}")
    if choice == "gcc":
        cause = "is not on PATH" if "gcc" in MACHINE_FLAGS[target] else f"cannot build {target}"
        raise EdgeEcgError(f"{GCC} {cause}. Use --toolchain zig, which comes with edgeecg.")
    package = find_spec("ziglang")
    zig = package and package.origin and shutil.which("zig", path=Path(package.origin).parent)
    if not zig:
        raise EdgeEcgError(f"no compiler for {target} was found. Run: pip install ziglang")
    return Toolchain(target, "zig", (zig, "cc"), f"zig {_version(zig, 'version')}")


@cache
def _version(program: str, option: str) -> str:
    with _folder_of({}) as folder:
        return _execute([program, option], folder).strip()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _with_includes(source: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """`source` and every file that it may include: all that its object can depend on."""
    needed = [source]
    for path in needed:
        names = {name.decode() for name in _INCLUDE.findall(files[path])}
        needed += [f for f in files if f.rpartition("/")[2] in names and f not in needed]
    return {path: files[path] for path in needed}


@contextmanager
def _folder_of(files: Mapping[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="edgeecg-build-") as name:
        for path, content in files.items():
            Path(name, path).parent.mkdir(parents=True, exist_ok=True)
            Path(name, path).write_bytes(content)
        yield Path(name)


def _execute(command: Sequence[str], folder: Path) -> str:
    program = Path(command[0]).name
    environment = {
        **{name: value for name, value in os.environ.items() if not name.endswith("CPATH")},
        "LC_ALL": "C",
        "ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"),
        "ZIG_LOCAL_CACHE_DIR": str(folder / ".zig"),
    }
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise BuildError(f"{program} did not finish in {_TIMEOUT_S} s.") from error
    if done.returncode:
        lines = done.stderr.splitlines() or [f"exit status {done.returncode}"]
        causes = [line for line in lines if re.search("error|undefined|overflow|not fit", line)]
        raise BuildError(f"{program} failed: {(causes or lines)[0].strip()}", done.stderr)
    return done.stdout

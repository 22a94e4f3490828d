"""Runs other programs. A compiler gets a temporary folder, and its failure becomes one line."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from edgeecg.atomic_write import SCRATCH, holder_in, sweep, writing
from edgeecg.errors import EdgeEcgError
from edgeecg.target.cache import cache_folder

QEMU = "qemu-system-arm"

_CAUSE = re.compile("[Ee]rror|undefined|overflow|not fit")
_TIMEOUT_S = 600


class BuildError(EdgeEcgError):
    """The compiler or linker refused. `output` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


def output_of(command: Sequence[str], inputs: Mapping[str, bytes] | None = None) -> str:
    """What `command` prints, in a folder that holds `inputs`."""
    with _folder_of(inputs or {}) as folder:
        return _execute(command, folder)


def product_of(command: Sequence[str], inputs: Mapping[str, bytes], product: str) -> bytes:
    """The file that `command -o product` writes, in a folder that holds `inputs`."""
    with _folder_of(inputs) as folder:
        _execute([*command, "-o", product], folder)
        if not (folder / product).is_file():
            raise BuildError(f"{Path(command[0]).name} wrote no {product}. Check its flags.")
        return (folder / product).read_bytes()


def qemu_program() -> str:
    if not (program := shutil.which(QEMU)):
        raise EdgeEcgError(f"{QEMU} is not on PATH. Install it (on Debian: apt install {QEMU}).")
    return program


def die_with_us() -> list[str]:
    """With util-linux at hand, a prefix that ends a command even when we are killed outright."""
    prefix = ["setpriv", "--pdeathsig", "KILL"]
    works = shutil.which(prefix[0]) and not subprocess.call(
        [*prefix, "true"], stderr=subprocess.DEVNULL
    )
    return prefix if works else []


@contextmanager
def _folder_of(files: Mapping[str, bytes]) -> Iterator[Path]:
    """The sources may hold a gallery, so a later build clears away the folder of a killed one."""
    with holder_in(_swept(cache_folder())) as holder:
        folder = holder / SCRATCH
        with writing(folder):
            folder.mkdir()
            for path, content in files.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(content)
        yield folder


@cache
def _swept(folder: Path) -> Path:
    sweep(folder)
    return folder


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
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise BuildError(f"{program} did not finish in {_TIMEOUT_S} s.") from error
    if done.returncode:
        lines = done.stderr.splitlines() or [f"exit status {done.returncode}"]
        cause = next(filter(_CAUSE.search, lines), lines[0])
        raise BuildError(f"{program} failed: {cause.strip()}", done.stderr)
    return done.stdout

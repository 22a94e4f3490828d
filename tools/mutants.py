"""Faults planted in a copy of csrc, where the host and the target share them, and whether `verify`
notices. `python -m tools.mutants RECORD...`, in such a copy, is the part that runs the faulty core.
"""

import json
import os
import random
import re
import resource
import runpy
import shutil
import subprocess
import sys
import sysconfig
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from enum import Enum
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
SECONDS = 60
HANG_S = 60
MEMORY_BYTES = 4 << 30  # a faulty core may send events without end

_SWAPS = {
    **{" < ": " <= ", " <= ": " < ", " > ": " >= ", " >= ": " > ", " == ": " != ", " != ": " == "},
    **{" + ": " - ", " - ": " + ", " += ": " -= ", " -= ": " += ", " >> ": " << ", " * ": " + "},
    **{" && ": " || ", " || ": " && ", "true": "false", "false": "true", "(!": "(", " !": " "},
    **{"edgeecg_min(": "edgeecg_max(", "edgeecg_max(": "edgeecg_min(", "edgeecg_abs(": "("},
}
_SITE = re.compile(
    "|".join([*map(re.escape, _SWAPS), r"\b\d+\b", r"(?P<statement>(?<=    )\w+(?:->|\().*;$)"]),
    re.MULTILINE,
)
_NOT_CODE = re.compile(r'/\*.*?\*/|"[^"\n]*"|^#(?!define)[^\n]*', re.DOTALL | re.MULTILINE)


class Mutant(NamedTuple):
    path: str  # within csrc
    at: int
    old: str
    new: str

    def __str__(self) -> str:
        line = (ROOT / "csrc" / self.path).read_text().count("\n", 0, self.at) + 1
        return f"`{self.path}`, line {line}: `{self.old.strip()}` to `{self.new.strip() or ';'}`"


class Outcome(Enum):
    BROKEN = "does not compile, crashes or hangs"
    SILENT = "changes no event"
    CAUGHT = "changes an event, and fails `verify`"
    MISSED = "changes an event, and passes"


def random_mutants(paths: Sequence[str], seed: int = 0) -> list[Mutant]:
    """Every change of one operator or number in these files, and every statement left out."""
    mutants = [mutant for path in paths for mutant in _mutants_of(path)]
    random.Random(seed).shuffle(mutants)
    return mutants


def _mutants_of(path: str) -> Iterator[Mutant]:
    code = _NOT_CODE.sub(lambda found: "~" * len(found[0]), (ROOT / "csrc" / path).read_text())
    for site in _SITE.finditer(code):
        old = site[0]
        if "~" not in old:
            new = ";" if site["statement"] else _SWAPS.get(old) or str(int(old) + 1)
            yield Mutant(path, site.start(), old, new)


class Bench:
    """A copy of the checkout, whose extension is built again in only the parts that change."""

    def __init__(self, folder: Path, records: Sequence[Path]) -> None:
        self._folder, self._records = folder, records
        for tree in ("csrc", "edgeecg", "firmware_sim", "tools"):
            shutil.copytree(ROOT / tree, folder / tree, ignore=shutil.ignore_patterns("*.so"))
        with chdir(folder):
            builder = runpy.run_path("edgeecg/core/native/build.py")["builder"]
            builder.emit_c_code("native.c")
        settings = builder._assigned_source[-1]
        self._sources = ["native.c", *settings["sources"]]
        self._flags = ["-O1", "-fPIC", "-w", "-MMD", f"-I{sysconfig.get_path('include')}"]
        self._flags += [f"-I{path}" for path in settings["include_dirs"]]
        self._flags += [f"-D{name}={value}" for name, value in settings["define_macros"]]
        self._build(self._sources)
        self._sound = self._run({})

    def outcome(self, mutant: Mutant, even_if_silent: bool = False) -> Outcome:
        sound = {name: -1 if even_if_silent else crc for name, (crc, _) in self._sound.items()}
        path = self._folder / "csrc" / mutant.path
        text, sources = path.read_text(), list(self._including(path))
        assert text.startswith(mutant.old, mutant.at)
        objects = {self._object(source): self._object(source).read_bytes() for source in sources}
        path.write_text(text[: mutant.at] + mutant.new + text[mutant.at + len(mutant.old) :])
        try:
            self._build(sources)
            found = self._run(sound)
        except subprocess.SubprocessError:
            return Outcome.BROKEN
        finally:
            path.write_text(text)
            for file, content in objects.items():
                file.write_bytes(content)
        passed = [ok for _, ok in found.values() if ok is not None]
        return Outcome.MISSED if any(passed) else Outcome.CAUGHT if passed else Outcome.SILENT

    def _including(self, path: Path) -> Iterator[str]:
        for source in self._sources:
            needs = self._object(source).with_suffix(".d").read_text().split()
            if path.resolve() in {(self._folder / name).resolve() for name in needs}:
                yield source

    def _object(self, source: str) -> Path:
        return (self._folder / source).with_suffix(".o")

    def _build(self, sources: Sequence[str]) -> None:
        def gcc(*arguments: str | Path) -> None:
            subprocess.run(["gcc", *arguments], cwd=self._folder, check=True, capture_output=True)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda s: gcc(*self._flags, "-c", s, "-o", self._object(s)), sources))
        gcc("-shared", *map(self._object, self._sources), "-o", "edgeecg/core/_native.so")

    def _run(self, checksums: dict[str, int]) -> dict[str, tuple[int, bool | None]]:
        command = [sys.executable, "-m", "tools.mutants", *map(str, self._records)]
        done = subprocess.run(
            command,
            cwd=self._folder,
            env={**os.environ, "PYTHONPATH": str(self._folder)},
            input=json.dumps(checksums).encode(),
            capture_output=True,
            check=True,
            timeout=HANG_S,
        )
        return dict(json.loads(done.stdout))


def _judge(record: str, sound: int | None) -> tuple[int, bool | None]:
    """A checksum of the events, and where that is not the `sound` one, whether `verify` passes."""
    from edgeecg.core.pipeline import to_counts
    from edgeecg.io import open_recording
    from edgeecg.target.library import choose_contents
    from edgeecg.target.verify import agreement, first_seconds, verify

    recording = first_seconds(open_recording(record, quiet=True), SECONDS)
    inputs = to_counts(recording.signal), recording.fs, choose_contents("full", None, None)
    events, taps = agreement.run_on_host(*inputs)
    checksum = zlib.crc32(events.tobytes())
    if sound in (None, checksum):
        return checksum, None
    # These checks are the quick part of `verify`, and mostly spare the rest.
    steps_hold = all(check.ok for check in agreement.check_steps(*inputs, events, taps))
    return checksum, steps_hold and verify(recording).ok


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    known = json.load(sys.stdin)
    print(json.dumps({record: _judge(record, known.get(record)) for record in sys.argv[1:]}))

"""A board's image running in QEMU, with its UART on a loopback socket."""

import json
import os
import re
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from edgeecg.device.boards import Board
from edgeecg.device.link.clock import timed_by
from edgeecg.errors import EdgeEcgError
from edgeecg.target.process import QEMU as QEMU
from edgeecg.target.process import die_with_us, qemu_program

_START_TIMEOUT_S = 600  # only against a hang: a QEMU that fails ends at once
_LOOPBACK = re.compile(r"127\.0\.0\.1:\d+")
_CPU_TICKS = slice(11, 13)  # in user mode and in the kernel
_IDLE = ("S", "Z")  # asleep of its own accord, or ended


def find_qemu(board: Board) -> str:
    if not board.qemu_machine:
        raise EdgeEcgError(f"QEMU does not emulate {board.name}: it names no qemu_machine.")
    return qemu_program()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def emulate(board: Board, elf: bytes | None, options: Sequence[str] = ()) -> Iterator[str]:
    """Run the board, with `elf` in its flash, and yield the pyserial URL of its UART."""
    with emulate_with_servers(board, elf, options) as (url, _):
        yield url


@contextmanager
def emulate_with_servers(
    board: Board, elf: bytes | None, options: Sequence[str] = ()
) -> Iterator[tuple[str, dict[str, str]]]:
    """Also yield where QEMU listens, by name: `-gdb tcp:127.0.0.1:0` adds a HOST:PORT as "gdb"."""
    program = find_qemu(board)
    with tempfile.TemporaryDirectory(prefix="edgeecg-qemu-") as folder:
        command = [
            *(program, "-machine", board.qemu_machine, "-display", "none", "-monitor", "none"),
            *("-qmp", "stdio", "-serial", "tcp:127.0.0.1:0,server=on,wait=off,nodelay=on"),
            *options,
        ]
        if elf is not None:
            Path(folder, "image.elf").write_bytes(elf)
            command += ["-kernel", "image.elf"]
        with _running(command, Path(folder)) as process:
            addresses = _await_addresses(process, Path(folder))
            url = f"socket://{addresses['serial0']}"
            with timed_by(url, ProcessClock(process.pid)):
                yield url, addresses


@contextmanager
def _running(command: Sequence[str], folder: Path) -> Iterator["subprocess.Popen[bytes]"]:
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            [*die_with_us(), *command],
            bufsize=0,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
        )
    with process:
        try:
            yield process
        finally:
            process.kill()


def _await_addresses(process: "subprocess.Popen[bytes]", folder: Path) -> dict[str, str]:
    """Ask over QMP, QEMU's control protocol, which answers only once the machine is set up."""
    assert process.stdin
    assert process.stdout
    guard = threading.Timer(_START_TIMEOUT_S, process.kill)
    guard.start()
    try:
        with suppress(OSError):  # it has ended already, and its log says why
            process.stdin.write(b'{"execute": "qmp_capabilities"}{"execute": "query-chardev"}\n')
        for line in process.stdout:
            if devices := json.loads(line).get("return"):
                found = {d["label"]: _LOOPBACK.search(d["filename"]) for d in devices}
                return {label: address[0] for label, address in found.items() if address}
    finally:
        guard.cancel()
    lines = (folder / "log").read_text(errors="replace").splitlines()
    raise EdgeEcgError(f"QEMU did not start: {lines[0] if lines else 'it gave no reason'}")


class ProcessClock:
    """Stands still while a process waits for a processor. Without Linux's /proc, the wall clock."""

    def __init__(self, pid: int) -> None:
        self._folder = Path(f"/proc/{pid}")
        self._seconds = self._cpu_s = 0.0
        self._looked_at = time.monotonic()

    def __call__(self) -> float:
        now = time.monotonic()
        passed_s, self._looked_at = now - self._looked_at, now
        with suppress(OSError):
            ticks = sum(map(int, _status(self._folder)[_CPU_TICKS]))
            earlier_s, self._cpu_s = self._cpu_s, ticks / os.sysconf("SC_CLK_TCK")
            if any(_status(task)[0] not in _IDLE for task in self._folder.glob("task/*")):
                passed_s = self._cpu_s - earlier_s
        self._seconds += passed_s
        return self._seconds


def _status(task: Path) -> list[str]:
    """The fields of `stat` after the name, from the state on."""
    return (task / "stat").read_text(errors="replace").rpartition(")")[2].split()

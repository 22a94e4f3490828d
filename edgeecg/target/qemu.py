"""A board's image running in QEMU, with its UART on a loopback socket."""

import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.target.boards import Board, load_board, shipped_names

QEMU = "qemu-system-arm"

_START_TIMEOUT_S = 30
_POLL_S = 0.05


def find_qemu(board: Board) -> str:
    if not board.qemu_machine:
        emulated = [name for name in shipped_names() if load_board(name).qemu_machine]
        raise EdgeEcgError(
            f"QEMU does not emulate {board.name}. Flash the board and use --port, "
            f"or choose from: {', '.join(emulated)}."
        )
    program = shutil.which(QEMU)
    if not program:
        raise EdgeEcgError(f"{QEMU} is not on PATH. Install it (on Debian: apt install {QEMU}).")
    return program


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def emulate(board: Board, elf: bytes | None, options: Sequence[str] = ()) -> Iterator[str]:
    """Run the board, with `elf` in its flash, and yield the pyserial URL of its UART."""
    program, port = find_qemu(board), free_port()
    with tempfile.TemporaryDirectory(prefix="edgeecg-qemu-") as folder:
        command = [
            *(program, "-machine", board.qemu_machine, "-display", "none", "-monitor", "none"),
            *("-serial", f"tcp:127.0.0.1:{port},server=on,wait=off,nodelay=on", *options),
        ]
        if elf is not None:
            Path(folder, "image.elf").write_bytes(elf)
            command += ["-kernel", "image.elf"]
        with _running(command, Path(folder)) as process:
            _await_port(process, port, Path(folder))
            yield f"socket://127.0.0.1:{port}"


@contextmanager
def _running(command: Sequence[str], folder: Path) -> Iterator["subprocess.Popen[bytes]"]:
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            [*_die_with_us(), *command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def _die_with_us() -> list[str]:
    """With util-linux at hand, a prefix that ends a command even when we are killed outright."""
    prefix = ["setpriv", "--pdeathsig", "KILL"]
    works = shutil.which(prefix[0]) and not subprocess.call(
        [*prefix, "true"], stderr=subprocess.DEVNULL
    )
    return prefix if works else []


def _await_port(process: "subprocess.Popen[bytes]", port: int, folder: Path) -> None:
    for _ in range(round(_START_TIMEOUT_S / _POLL_S)):
        try:
            socket.create_connection(("127.0.0.1", port), 1).close()
        except OSError:
            try:
                process.wait(_POLL_S)
            except subprocess.TimeoutExpired:
                continue
            break
        return
    lines = (folder / "log").read_text(errors="replace").splitlines()
    raise EdgeEcgError(f"QEMU did not start: {lines[0] if lines else 'it gave no reason'}")

"""Stand-ins for hardware, all on loopback: the firmware as a process, and a faulty cable."""

import os
import random
import select
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from elftools.elf.elffile import ELFFile

from edgeecg import __version__
from edgeecg.sources import FIRMWARE
from edgeecg.target.firmware import core_hash
from edgeecg.target.image import INFO_LAYOUT, Info
from edgeecg.target.recipe import Recipe

HERE = Path(__file__).parent
FS = 250
SANITIZERS = "-fsanitize=address,undefined,bounds-strict"
HOST_INFO = Info(
    "0123456789abcdef", core_hash(), "", {}, "minimal", FS * 1000, 1000, 16_000_000, 0, 1, 1,
    "process", __version__,
)  # fmt: skip


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def write_tree(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)


class HostFirmware:
    """The minimal profile's firmware on host_board.c, with ASan and UBSan."""

    def __init__(self, compiler, folder):
        self._folder = folder
        sources = {path.name: path.read_text() for path in FIRMWARE.glob("*.[ch]")}
        del sources["cortex_m.c"]
        self.sources = sources | {"host_board.c": (HERE / "host_board.c").read_text()}
        write_tree(folder, Recipe(FS, profile="minimal").library() | self.sources)
        self._cc = [compiler, SANITIZERS, "-fno-sanitize-recover=all", "-I."]
        run(*self._cc, "-c", *folder.rglob("*.c"), cwd=folder)
        self.program = self._link("firmware", folder.glob("*.o"))

    def with_fault(self, source, right, wrong):
        """The program with one change in one of the firmware's files."""
        assert self.sources[source].count(right) == 1
        (self._folder / "faulty.c").write_text(self.sources[source].replace(right, wrong))
        others = [path for path in self._folder.glob("*.o") if path.stem != Path(source).stem]
        return self._link("faulty", [*others, "faulty.c"])

    def _link(self, name, inputs):
        run(*self._cc, *inputs, "-o", name, cwd=self._folder)
        program = self._folder / name
        blank = b"\1".ljust(INFO_LAYOUT.size, b"\0")
        at = _offset_of(program, "firmware_info")
        content = program.read_bytes()
        assert content[at : at + len(blank)] == blank
        program.write_bytes(content[:at] + HOST_INFO.pack() + content[at + len(blank) :])
        return program


def _offset_of(program, symbol):
    with program.open("rb") as file:
        elf = ELFFile(file)
        address = elf.get_section_by_name(".symtab").get_symbol_by_name(symbol)[0]["st_value"]
        return next(elf.address_offsets(address))


@contextmanager
def serving(handle):
    """Yield a loopback HOST:PORT, whose first connection goes to `handle` in a thread."""

    def serve():
        with suppress(OSError), listener.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            handle(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            thread.join(30)


@contextmanager
def process_board(program, adc=None, burst=16):
    """Yield the URL of `program` as a board."""
    environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0", "BURST": str(burst)}
    environment |= {"ADC": str(adc)} if adc else {}

    def handle(connection):
        subprocess.run(program, stdin=connection, stdout=connection, env=environment)

    with serving(handle) as address:
        yield f"socket://{address}"


class Damage:
    """Flips a bit in, or drops, one byte in about `every`."""

    def __init__(self, every, seed):
        self.count = 0
        self._every, self._random = every, random.Random(seed)

    def __call__(self, data):
        passed = bytearray()
        for byte in data:
            if self._random.randrange(self._every):
                passed.append(byte)
                continue
            self.count += 1
            if self.count % 2:
                passed.append(byte ^ 1 << self._random.randrange(8))
        return bytes(passed)


@contextmanager
def cable(url, to_device=bytes, to_host=bytes):
    """Yield a URL that reaches `url` through a function each way."""

    def handle(host):
        with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as device:
            device.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            routes = {host: (to_device, device), device: (to_host, host)}
            while True:
                for source in select.select(list(routes), [], [])[0]:
                    data = source.recv(4096)
                    if not data:
                        return
                    change, sink = routes[source]
                    sink.sendall(change(data))

    with serving(handle) as address:
        yield f"socket://{address}"

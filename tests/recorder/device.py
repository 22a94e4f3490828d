"""A device whose store the test owns: a NOR flash that can lose its power, or a radio."""

import ctypes
import io
from ctypes import CFUNCTYPE, c_bool, c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeecg.constants import C
from edgeecg.core.pipeline import to_counts
from edgeecg.io.formats.ecglog import Log
from edgeecg.io.formats.ecglog.pages import find_pages
from tests.device.rigs import run, write_tree
from tests.signals import synthesize

FS = 250
SIGNAL = to_counts(synthesize(900, FS).signal)
TRANSFER = CFUNCTYPE(c_bool, c_void_p, c_uint32, c_void_p, c_size_t)
ERASE = CFUNCTYPE(c_bool, c_void_p, c_uint32)


class Choices(NamedTuple):
    bytes: int = 16 * 1024
    sector_bytes: int = 1024
    page_bytes: int = 256
    keep_events: bool = False
    overwrite: bool = True
    run: int = 0


class Flash:
    """A write only clears bits, and an erase sets a sector's. Either can be left half done."""

    def __init__(self, choices, seed=0):
        self.rng, self.sector = np.random.default_rng(seed), choices.sector_bytes
        self.cells = np.full(choices.bytes, 0xFF, np.uint8)
        self.power_for = np.inf  # writes and erases
        self.written = []  # whole pages, but for those that were erased on purpose since
        self.overwrites = 0
        self.calls = TRANSFER(self.write), TRANSFER(self.read), ERASE(self.erase)

    def write(self, _, address, page, size):
        cells, content = self.cells[address : address + size], ctypes.string_at(page, size)
        if self.power_for >= 0:
            self.overwrites += bool(np.any(cells != 0xFF))
            cells &= np.frombuffer(content, np.uint8) | ~self._reached(size)
            self.written += [(address, content)] * (cells.tobytes() == content)
        return True

    def read(self, _, address, target, size):
        ctypes.memmove(target, self.cells[address : address + size].tobytes(), size)
        return True

    def erase(self, _, address):
        if self.power_for >= 0:
            self.cells[address : address + self.sector] |= self._reached(self.sector)
            self.written = [w for w in self.written if not 0 <= w[0] - address < self.sector]
        return True

    def _reached(self, size):
        """The bits that the power lasts for: those of the first bytes, or some of all."""
        self.power_for -= 1
        bits = np.full(size, 0xFF, np.uint8)
        if self.power_for < 0 and self.rng.integers(2):
            bits[self.rng.choice([0, 1, 8, size - 1, size, self.rng.integers(size)]) :] = 0
        elif self.power_for < 0:
            bits[self.rng.random(size) < self.rng.choice([0.002, 0.5, 0.998])] = self.rng.integers(
                256
            )
        return bits

    @property
    def image(self):
        return self.cells.tobytes()


class Radio:
    def __init__(self):
        self.sent = []
        self.calls = TRANSFER(self.write), None, None

    def write(self, _, address, page, size):
        self.sent.append(ctypes.string_at(page, size))
        return True


class Device:
    def __init__(self, compiler, folder, library):
        write_tree(folder, library)
        sources = [Path(__file__).with_suffix(".c"), *(n for n in library if n.endswith(".c"))]
        run(compiler, "-O1", "-shared", "-fPIC", "-I.", *sources, "-o", "core.so", cwd=folder)
        self._core = ctypes.CDLL(str(folder / "core.so"))
        self._ecg = ctypes.byref(ctypes.c_char.in_dll(self._core, "ecg"))

    def boot(self, store, choices, saved=None):
        return self._core.boot(*store.calls, (c_uint32 * len(choices))(*choices), saved)

    def push(self, counts):
        assert self._call("push", c_void_p(counts.ctypes.data), c_size_t(len(counts)), 0) == C.OK

    def skip(self, samples):
        assert self._call("push", None, c_size_t(samples), C.GAP) == C.OK

    def flush(self):
        assert self._call("flush") == C.OK

    def press(self):
        return self._call("record_button", 0)

    def tell_time(self, unix_ms):
        assert self._call("record_time", c_uint64(unix_ms)) == C.OK

    def save(self):
        saved = ctypes.create_string_buffer(c_size_t.in_dll(self._core, "saved_bytes").value)
        assert self._call("save", saved, c_size_t(len(saved))) == C.OK
        return saved.raw

    def status(self):
        values = (c_uint32 * 4)()
        assert self._call("recorder_status", values) == C.OK
        return dict(zip(("pages", "capacity", "lost_pages", "full"), values, strict=True))

    def _call(self, name, *arguments):
        return getattr(self._core, f"edgeecg_{name}")(self._ecg, *arguments)


def pages_of(image):
    return find_pages(io.BytesIO(image))[0]


def log_of(image):
    return Log(lambda: io.BytesIO(image))


def counts_of(log):
    return np.rint(log.read(0, log.length) * log.gain)

"""The core, cross-compiled and fed a recording block by block in the emulator."""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import EVENT
from edgeecg.core.pipeline import MISSING, SLOTS
from edgeecg.core.record import SECTOR_BYTES
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.progress import track
from edgeecg.sources import FIRMWARE
from edgeecg.target.emulator import Call, Machine, TargetFault
from edgeecg.target.library import model_name
from edgeecg.target.program import HARNESS, build_program
from edgeecg.target.toolchain import Files, Toolchain
from edgeecg.target.verify.stages import is_shared

EVENT_TAG = C.TAP_COUNT
PERIOD_MINUTES = 1

_PAGE_TAG, _TOTALS_TAG = EVENT_TAG + 1, EVENT_TAG + 2
_FLASH_BYTES = 1 << 20  # it holds the recent pages of any rate
_HEADER = struct.Struct("<HHI")
# Far above what the core can need, so that reaching either is a fault.
_LOG_BYTES, _LOG_BYTES_PER_SAMPLE = 1 << 22, 256
_INSTRUCTIONS, _INSTRUCTIONS_PER_SAMPLE = 200_000_000, 200_000


class Record(NamedTuple):
    tag: int  # a tap, or EVENT_TAG
    content: bytes
    pushed: int  # samples that the core had taken in when it appeared


@dataclass
class Run:
    records: list[Record] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    by_source: Counter[str] = field(default_factory=Counter)  # instructions
    call_ends: list[int] = field(default_factory=list)  # how many records there were after each
    counts: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))  # pushed
    recorder: RecorderSettings = field(default_factory=RecorderSettings)
    pressed: int = 0  # the sample at which a button was
    pages: bytes = b""  # of its log
    totals: bytes = b""  # at the end, of each span

    @property
    def events(self) -> NDArray[np.void]:
        return np.frombuffer(b"".join(r.content for r in self.records if r.tag == EVENT_TAG), EVENT)

    @property
    def instructions(self) -> int:
        return sum(call.instructions for call in self.calls)

    @property
    def cycles(self) -> int:
        return sum(call.cycles for call in self.calls)

    def delays(self) -> NDArray[np.int64]:
        """Samples from each R peak to the one that made the core report it."""
        pushed = np.array([r.pushed for r in self.records if r.tag == EVENT_TAG], np.int64)
        events = self.events
        return (pushed - 1 - events["sample"])[events["kind"] == C.EVENT_FOUND]


class EmulatedCore:
    """A build of `library`: as it ships, or with `taps` that log every stage.

    That second one is also saved and restored halfway, and its recorder keeps only events.
    """

    flushes = True
    recorder = RecorderSettings()

    def __init__(
        self, toolchain: Toolchain, library: Files, optimize: str = "speed", *, taps: bool = False
    ) -> None:
        folder = FIRMWARE / "emulator"
        files = {
            **library,
            "instance.c": (folder / "instance.c").read_text(),
            HARNESS + "harness.c": (folder / "harness.c").read_text(),
        }
        roots = [f"harness_{step}" for step in ("start", "press", "reset", "finish")]
        roots += ["edgeecg_push", "edgeecg_flush"]
        if taps:
            self.recorder = RecorderSettings("events", tolerance_uv=10)
        flags = ["-DEDGEECG_TAPS=1"] if taps else []
        self.program = build_program(toolchain, files, roots, optimize=optimize, flags=flags)
        for slot in SLOTS:
            self.program = self.program.with_part(model_name(slot))
        self.machine = Machine(self.program, is_shared)

    def run(self, counts: NDArray[np.int32], block: int) -> Run:
        """Start afresh, push `block` samples a call, and flush. Runs of MISSING are gaps."""
        machine, run = self.machine, Run(counts=counts, recorder=self.recorder)
        block = min(block, len(counts))
        samples = machine.allocate(counts.astype("<i4").tobytes())
        limit = _INSTRUCTIONS + _INSTRUCTIONS_PER_SAMPLE * block
        state = self._start(block)
        before = machine.meter.by_source()

        def call(function: str, pushed: int, *arguments: int) -> None:
            run.calls.append(self._call(function, state, *arguments, limit=limit))
            self._sort(run, self._drain(pushed))
            run.call_ends.append(len(run.records))

        blocks, aside = list(_blocks(counts, block)), Counter[str]()
        run.pressed = blocks[len(blocks) // 2][0]
        for start, stop in track(blocks, "emulating blocks"):
            if start == run.pressed and self.flushes:
                aside += self._step_aside(run, "harness_reset", "harness_press")
            flags = C.GAP if counts[start] == MISSING else 0
            call("edgeecg_push", stop, samples + 4 * start, stop - start, flags)
        if self.flushes:
            call("edgeecg_flush", len(counts))
            aside += self._step_aside(run, "harness_finish")
        run.by_source = machine.meter.by_source() - before - aside
        return run

    def _step_aside(self, run: Run, *functions: str) -> Counter[str]:
        """Calls that are no part of the work on the signal. Returns their instructions."""
        before = self.machine.meter.by_source()
        for function in functions:
            self._call(function)
        self._sort(run, self._drain(0))
        return self.machine.meter.by_source() - before

    def _sort(self, run: Run, records: Iterator[Record]) -> None:
        for record in records:
            if record.tag == _PAGE_TAG:
                run.pages += record.content
            elif record.tag == _TOTALS_TAG:
                run.totals += record.content
            else:
                run.records.append(record)

    def _start(self, block: int) -> int:
        """The address of a state that edgeecg_init() has started."""
        machine, recorder = self.machine, self.recorder
        self._log = machine.allocate(_LOG_BYTES + _LOG_BYTES_PER_SAMPLE * block)
        store = machine.allocate(_FLASH_BYTES), _FLASH_BYTES, SECTOR_BYTES, recorder.page_bytes
        choices = *store, recorder.keeps_events, recorder.tolerance_uv, PERIOD_MINUTES
        self._call("harness_start", self._log, machine.allocate(struct.pack("<7I", *choices)))
        return machine.address("instance")

    def _call(self, function: str, *arguments: str | int, limit: int = _INSTRUCTIONS) -> Call:
        call = self.machine.call(function, *arguments, limit=limit)
        if call.result != C.OK:
            raise TargetFault(f"on {self.program.target}, {function} gave error {call.result}.")
        return call

    def _drain(self, pushed: int) -> Iterator[Record]:
        log = self._log
        size = int.from_bytes(self.machine.read("log_end"), "little") - log
        if not size:
            return
        self.machine.write("log_end", log.to_bytes(4, "little"))
        content, at = self.machine.read(log, size), 0
        while at < size:
            tag, length, taken = _HEADER.unpack_from(content, at)
            at += _HEADER.size
            yield Record(tag, content[at : at + length], min(taken, pushed))
            at += length + -length % _HEADER.size


def default_block(fs: float) -> int:
    """The samples of one frame, which is how often the core has anything to do."""
    return round(fs * C.FRAME_TICKS / C.RATE_HZ)


def _blocks(counts: NDArray[np.int32], block: int) -> Iterator[tuple[int, int]]:
    """Blocks of the given size, also cut where a gap begins or ends."""
    edges = np.flatnonzero(np.diff(counts == MISSING)) + 1
    return pairwise([*np.union1d(np.arange(0, len(counts), block), edges).tolist(), len(counts)])

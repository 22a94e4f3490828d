"""Counts what a running program executes, through core/native/meter.c."""

import ctypes
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import unicorn
from numpy.typing import NDArray
from unicorn.unicorn_py3.unicorn import uclib

from edgeecg.core._native import ffi, lib
from edgeecg.target.processors import FLASH_START, Processor
from edgeecg.target.program import HARNESS, RUNTIME, Program

_SLOT = np.dtype(
    [
        *[(name, "u1") for name in ("halfwords", "cycles", "needs_alignment", "unused")],
        ("account", "u4"),
        ("executed", "u8"),
    ]
)


class Meter:
    """Instructions are exact. One that its IT block skips counts, as it takes a cycle too."""

    def __init__(
        self,
        program: Program,
        processor: Processor,
        flash: bytes,
        is_shared: Callable[[str], bool],
        flash_start: int = FLASH_START,
    ) -> None:
        self._program, self._processor = program, processor
        self.flash = range(flash_start, flash_start + len(flash))
        self._slots = np.zeros(len(flash) // 2, _SLOT)
        for name, column in processor.decode(np.frombuffer(flash, "<u2"))._asdict().items():
            self._slots[name] = column
        sources = {section.source for section in program.sections} - {RUNTIME}
        self._payers = [RUNTIME, *sorted(source for source in sources if not is_shared(source))]
        for kind, source, address, content in program.sections:
            if kind == "flash" and source in self._payers:
                self._slots["account"][self._span(address, len(content))] = self._payers.index(
                    source
                )
        self._accounts = np.zeros((len(self._payers), 2), np.uint64)
        self._counted = np.array([not payer.startswith(HARNESS) for payer in self._payers], "u8")
        self.state: Any = ffi.new("edgeecg_meter_t *")
        self.state.slots = ffi.cast("void *", self._slots.ctypes.data)
        self.state.accounts = ffi.cast("void *", self._accounts.ctypes.data)
        self.state.flash_start, self.state.flash_halfwords = flash_start, self._slots.size
        self.state.next_index = self._slots.size
        self.state.jump_cycles = processor.jump_cycles

    def attach(self, engine: unicorn.Uc) -> None:
        state, processor = self.state, self._processor
        state.pc_id, state.sp_id, state.epsr_id = processor.pc, processor.sp, processor.epsr
        state.stop, state.read_register, state.write_register = (
            ffi.cast("void *", ctypes.cast(function, ctypes.c_void_p).value)
            for function in (uclib.uc_emu_stop, uclib.uc_reg_read, uclib.uc_reg_write)
        )
        # Unicorn's binding takes only Python callbacks, so this goes to its C library.
        for events, hook in (
            (unicorn.UC_HOOK_BLOCK, "edgeecg_meter_block"),
            (unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, "edgeecg_meter_access"),
        ):
            function, context = (
                ctypes.c_void_p(int(ffi.cast("uintptr_t", pointer)))
                for pointer in (ffi.addressof(lib, hook), state)
            )
            handle = ctypes.byref(ctypes.c_size_t())
            if status := uclib.uc_hook_add(engine._uch, handle, events, function, context, 1, 0):
                raise unicorn.UcError(status)

    def count(self, blocks: NDArray[np.uint64]) -> None:
        """For an emulator without hooks. A block is its address plus its instructions << 32."""
        lib.edgeecg_meter_blocks(self.state, ffi.from_buffer("uint64_t[]", blocks), len(blocks))

    def totals(self) -> tuple[int, int]:
        """Instructions and estimated cycles so far, outside the harness."""
        instructions, cycles = (self._counted @ self._accounts).tolist()
        return instructions, cycles

    def by_source(self) -> Counter[str]:
        """Instructions of each source, with those of the shared code that it called."""
        counts = (self._accounts[:, 0] * self._counted).tolist()
        return +Counter(dict(zip(self._payers, counts, strict=True)))

    def by_function(self) -> Counter[str]:
        """Instructions in each function's own body, the harness's too."""
        bodies = {s.address: s for s in self._program.symbols if s.is_function and s.size}
        counts: Counter[str] = Counter()
        for name, address, size, _ in bodies.values():
            counts[name] += int(self._slots["executed"][self._span(address, size)].sum())
        return +counts

    def _span(self, address: int, size: int) -> slice:
        first = (address - self.flash.start) // 2
        return slice(first, first + (size + 1) // 2)

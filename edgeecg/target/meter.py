"""Counts what a running program executes, through the hooks in core/native/meter.c."""

import ctypes
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import unicorn
from unicorn.unicorn_py3.unicorn import uclib

from edgeecg.core._native import ffi, lib
from edgeecg.target.processors import Processor
from edgeecg.target.program import FLASH_START, HARNESS, RUNTIME, Program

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
        self._program, self._flash_start = program, flash_start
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
        self.state.pc_id, self.state.sp_id = processor.pc, processor.sp
        self.state.epsr_id = processor.epsr
        self.state.jump_cycles = processor.jump_cycles
        self.state.stop = ffi.cast("void *", _address_of(uclib.uc_emu_stop))
        self.state.read_register = ffi.cast("void *", _address_of(uclib.uc_reg_read))
        self.state.write_register = ffi.cast("void *", _address_of(uclib.uc_reg_write))

    def attach(self, engine: unicorn.Uc) -> None:
        # Unicorn's binding takes only Python callbacks, so this goes to its C library.
        for events, hook in (
            (unicorn.UC_HOOK_BLOCK, "edgeecg_meter_block"),
            (unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, "edgeecg_meter_access"),
        ):
            function, state = (
                ctypes.c_void_p(int(ffi.cast("uintptr_t", pointer)))
                for pointer in (ffi.addressof(lib, hook), self.state)
            )
            handle = ctypes.byref(ctypes.c_size_t())
            if status := uclib.uc_hook_add(engine._uch, handle, events, function, state, 1, 0):
                raise unicorn.UcError(status)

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
        first = (address - self._flash_start) // 2
        return slice(first, first + (size + 1) // 2)


def _address_of(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value

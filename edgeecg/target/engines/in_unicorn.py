"""Runs a program in Unicorn, whose hooks count it and watch its stack and its alignment."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import unicorn

from edgeecg.target import engines
from edgeecg.target.engines import Engine, Stop, whole_pages
from edgeecg.target.meter import Meter
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import GLOBAL_POINTER, Program

_TRANSLATION_BYTES = 16 << 20  # Unicorn's own choice is 1 GB, and it ends the process without that
_DATA_ABORT = 4  # how the Cortex-M0+ model reports an unaligned access
_ACCESSES = {
    unicorn.UC_MEM_READ_UNMAPPED: engines.READ_UNMAPPED,
    unicorn.UC_MEM_WRITE_UNMAPPED: engines.WROTE_UNMAPPED,
    unicorn.UC_MEM_WRITE_PROT: engines.WROTE_FLASH,
}


class UnicornEngine:
    REGIONS: ClassVar[tuple[int, ...]] = (3, 6, 7, 9, 8, 1, 2)

    def __init__(self, program: Program, meter: Meter, stack: range) -> None:
        self._processor, self._meter, self._stack = PROCESSORS[program.target], meter, stack
        architecture, mode, model = self._processor.engine
        self._uc = unicorn.Uc(architecture, mode)
        self._uc.ctl_set_cpu_model(model)
        self._uc.ctl_set_tcg_buffer_size(_TRANSLATION_BYTES)  # type: ignore[attr-defined]
        self._return_to = meter.flash.start + whole_pages(len(meter.flash) + 4) - 4
        for symbol in program.symbols:
            if symbol.name == GLOBAL_POINTER:
                self._uc.reg_write(self._processor.global_pointer, symbol.address)
        meter.state.stack_start = stack.start
        meter.state.stack_end = meter.state.lowest_sp = stack.stop
        meter.attach(self._uc)
        self._faults: list[str] = []
        self._hook(unicorn.UC_HOOK_MEM_INVALID, _note_access, self._faults)
        self._hook(unicorn.UC_HOOK_INTR, _note_exception, self._faults)

    def map(
        self, address: int, content: bytes, writable: bool = True, executable: bool = False
    ) -> None:
        may = unicorn.UC_PROT_WRITE * writable | unicorn.UC_PROT_EXEC * executable
        self._uc.mem_map(address, len(content), unicorn.UC_PROT_READ | may)
        self.write(address, content)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._uc.mem_read(address, size))

    def write(self, address: int, content: bytes) -> None:
        self._uc.mem_write(address, content)

    def intercept(self, function: int, note: Callable[[Engine, int], None]) -> None:
        register, engine = self._processor.arguments[1], weakref.proxy(self)

        def hook(uc: unicorn.Uc, *_: object) -> None:
            note(engine, uc.reg_read(register))

        self._hook(unicorn.UC_HOOK_CODE, hook, None, function, function)

    def run(self, function: int, arguments: Sequence[int]) -> Stop:
        uc, processor, state = self._uc, self._processor, self._meter.state
        for register, value in zip(processor.arguments[: len(arguments)], arguments, strict=True):
            uc.reg_write(register, value)
        uc.reg_write(processor.sp, self._stack.stop)
        uc.reg_write(processor.return_address, self._return_to | processor.thumb_bit)
        state.misaligned_pc = 0
        self._faults.clear()
        try:
            uc.emu_start(function, self._return_to)
        except unicorn.UcError as error:
            self._faults.append(f"faulted: {error}")
        result, pc, sp = map(uc.reg_read, (processor.arguments[0], processor.pc, processor.sp))
        if state.misaligned_pc:
            fault = f"{engines.UNALIGNED} at {state.misaligned_address:#x}"
            return Stop(result, state.misaligned_pc, sp, fault)
        if pc != self._return_to:
            self._faults.append("halted or left its code")
        return Stop(result, pc, sp, *self._faults[:1])

    def stack_bytes(self) -> int:
        return int(self._stack.stop - self._meter.state.lowest_sp)

    def _hook(self, *arguments: Any) -> None:
        """Through a proxy: a hook that held its engine would keep that until a collection."""
        type(self._uc).hook_add(weakref.proxy(self._uc), *arguments)


def _note_access(
    uc: unicorn.Uc, access: int, address: int, size: int, value: int, notes: list[str]
) -> bool:
    notes.append(f"{_ACCESSES.get(access, engines.JUMPED)} {address:#x}")
    return False


def _note_exception(uc: unicorn.Uc, number: int, notes: list[str]) -> None:
    notes.append(engines.UNALIGNED if number == _DATA_ABORT else f"faulted with exception {number}")
    uc.emu_stop()

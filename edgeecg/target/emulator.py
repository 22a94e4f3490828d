"""Calls the functions of a cross-compiled program in Unicorn, and measures them."""

import weakref
from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

import unicorn

from edgeecg.errors import EdgeEcgError, check_versions
from edgeecg.target.meter import Meter
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import GLOBAL_POINTER, Program

STACK_BYTES = 64 << 10
INSTRUCTION_LIMIT = 500_000_000

# The stack and the buffers get the first two of these regions that the program leaves free.
# Nothing is mapped next to the stack, so an overflow faults.
_REGION = 1 << 28
_REGIONS = [number * _REGION for number in (3, 6, 7, 9, 8, 1, 2)]
_TRANSLATION_BYTES = 16 << 20  # Unicorn's own choice is 1 GB, and it ends the process without that
_PAGE = 4096
_UNSET = b"\xa5"  # RAM is not zero at power-on, so code that counts on it must show
_DATA_ABORT = 4  # how the Cortex-M0+ model reports an unaligned access
_ACCESSES = {
    unicorn.UC_MEM_READ_UNMAPPED: "read from unmapped address",
    unicorn.UC_MEM_WRITE_UNMAPPED: "wrote to unmapped address",
    unicorn.UC_MEM_WRITE_PROT: "wrote to flash at",
}


class TargetFault(EdgeEcgError):
    """The program crashed, or did not return."""


class Call(NamedTuple):
    result: int  # as a signed 32-bit value
    instructions: int  # exact, without the harness's
    cycles: int  # an estimate


class Machine:
    """One emulated processor, with `program` loaded. Memory persists from call to call.

    `is_shared` picks sources whose instructions `meter.by_source()` charges to their caller.
    """

    def __init__(
        self, program: Program, is_shared: Callable[[str], bool] = lambda source: False
    ) -> None:
        check_versions("unicorn")  # older ones report faults that the chip would not have
        self.program = program
        self._symbols = {symbol.name: symbol for symbol in program.symbols}
        self._processor = PROCESSORS[program.target]
        architecture, mode, model = self._processor.engine
        self._engine = unicorn.Uc(architecture, mode)
        self._engine.ctl_set_cpu_model(model)
        self._engine.ctl_set_tcg_buffer_size(_TRANSLATION_BYTES)  # type: ignore[attr-defined]
        flash_start, flash = self._load()
        self._return_to = flash_start + _whole_pages(len(flash) + 4) - 4
        taken = {section.address // _REGION * _REGION for section in program.sections}
        self._stack_start, self._next_buffer, *_ = (r for r in _REGIONS if r not in taken)
        self._stack_end = self._stack_start + STACK_BYTES
        self._map(self._stack_start, _UNSET * STACK_BYTES)
        if GLOBAL_POINTER in self._symbols:
            self._engine.reg_write(self._processor.global_pointer, self.address(GLOBAL_POINTER))
        self.meter = Meter(program, self._processor, flash, is_shared, flash_start)
        self.meter.state.stack_start = self._stack_start
        self.meter.state.stack_end = self.meter.state.lowest_sp = self._stack_end
        self.meter.attach(self._engine)
        self._faults: list[str] = []
        self._hook(unicorn.UC_HOOK_MEM_INVALID, _note_access, self._faults)
        self._hook(unicorn.UC_HOOK_INTR, _note_exception, self._faults)

    @property
    def stack_bytes(self) -> int:
        """The deepest that the stack has been in any call."""
        return int(self._stack_end - self.meter.state.lowest_sp)

    def address(self, where: str | int) -> int:
        return self._symbols[where].address if isinstance(where, str) else where

    def allocate(self, content: bytes | int) -> int:
        """The address of a new 8-byte aligned buffer with this content, or of this size.

        It ends at unmapped memory, and is no part of the program's RAM.
        """
        content = _UNSET * content if isinstance(content, int) else content
        content += _UNSET * (-len(content) % 8)
        size = _whole_pages(len(content) + 1)
        self._map(self._next_buffer, content.rjust(size, _UNSET))
        self._next_buffer += size + _PAGE
        return self._next_buffer - _PAGE - len(content)

    def read(self, where: str | int, size: int | None = None) -> bytes:
        """`size` bytes at a symbol or an address; by default the whole symbol."""
        size = self._symbols[str(where)].size if size is None else size
        return bytes(self._engine.mem_read(self.address(where), size)) if size else b""

    def write(self, where: str | int, content: bytes) -> None:
        self._engine.mem_write(self.address(where), content)

    def collect(self, function: str, size: int, watched: int) -> list[tuple[bytes, int]]:
        """A list that gets an entry at each call of `function`: so many bytes from its second
        argument, and the word at the address `watched`."""
        found: list[tuple[bytes, int]] = []
        register, address = self._processor.arguments[1], self.address(function) & ~1

        def note(engine: unicorn.Uc, *_: object) -> None:
            word = int.from_bytes(engine.mem_read(watched, 4), "little")
            found.append((bytes(engine.mem_read(engine.reg_read(register), size)), word))

        self._hook(unicorn.UC_HOOK_CODE, note, None, address, address)
        return found

    def call(self, function: str, *arguments: str | int, limit: int = INSTRUCTION_LIMIT) -> Call:
        """Run a function of up to four 32-bit arguments; a name stands for its address."""
        engine, processor, state = self._engine, self._processor, self.meter.state
        for register, value in zip(processor.arguments[: len(arguments)], arguments, strict=True):
            engine.reg_write(register, self.address(value) & 0xFFFF_FFFF)
        engine.reg_write(processor.sp, self._stack_end)
        engine.reg_write(processor.return_address, self._return_to | processor.thumb_bit)
        state.allowance, state.account, state.misaligned_pc = limit, 0, 0
        self._faults.clear()
        before, crash = self.meter.totals(), None
        try:
            engine.emu_start(self.address(function), self._return_to)
        except unicorn.UcError as error:
            crash = error
        pc = engine.reg_read(processor.pc)
        stopped = self._faults or state.misaligned_pc or state.allowance < 0
        if crash or stopped or pc != self._return_to:
            raise TargetFault(self._explain(function, pc, crash, limit)) from crash
        result = engine.reg_read(processor.arguments[0])
        instructions, cycles = self.meter.totals()
        return Call((result ^ 1 << 31) - (1 << 31), instructions - before[0], cycles - before[1])

    def _hook(self, *arguments: Any) -> None:
        """Through a proxy: a hook that held its engine would keep that until a collection."""
        type(self._engine).hook_add(weakref.proxy(self._engine), *arguments)

    def _explain(self, function: str, pc: int, crash: unicorn.UcError | None, limit: int) -> str:
        state = self.meter.state
        if state.misaligned_pc:
            pc = state.misaligned_pc
            cause = f"made an unaligned access at {state.misaligned_address:#x}"
        elif state.allowance < 0:
            cause = f"had not returned after {limit:,} instructions"
        elif self._engine.reg_read(self._processor.sp) < self._stack_start + 64:
            cause = f"overflowed a stack of {STACK_BYTES:,} bytes"
        elif self._faults:
            cause = self._faults[0]
        else:
            cause = f"faulted: {crash}" if crash else "halted or left its code"
        inside = (
            symbol.name
            for symbol in self.program.symbols
            if symbol.is_function and 0 <= pc - (symbol.address & ~1) < symbol.size
        )
        return f"on {self.program.target}, {function} {cause} (in {next(inside, hex(pc))})."

    def _load(self) -> tuple[int, bytes]:
        """Maps the pages that hold any section. Gives where the code starts, and its bytes."""
        sections, pages = self.program.sections, dict[int, int]()
        for kind, _, address, content in sections:
            may = unicorn.UC_PROT_WRITE if kind in ("data", "bss") else unicorn.UC_PROT_EXEC
            for page in range(address // _PAGE, (address + len(content) + 3) // _PAGE + 1):
                pages[page] = pages.get(page, unicorn.UC_PROT_READ) | may
        in_order = enumerate(sorted(pages.items()))
        for (_, may), run in groupby(in_order, lambda each: (each[1][0] - each[0], each[1][1])):
            numbers = [page for _, (page, _) in run]
            self._map(numbers[0] * _PAGE, _UNSET * _PAGE * len(numbers), may)
        for section in sections:
            self.write(section.address, section.content)
        code = [section for section in sections if section.kind == "flash"]
        start = min(section.address for section in code) // _PAGE * _PAGE
        image = bytearray(max(s.address + len(s.content) + 1 for s in code) // 2 * 2 - start)
        for _, _, address, content in code:
            image[address - start : address - start + len(content)] = content
        return start, bytes(image)

    def _map(
        self,
        address: int,
        content: bytes,
        permissions: int = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE,
    ) -> None:
        self._engine.mem_map(address, len(content), permissions)
        self._engine.mem_write(address, content)


def _whole_pages(size: int) -> int:
    return -(-size // _PAGE) * _PAGE


def _note_access(
    engine: unicorn.Uc, access: int, address: int, size: int, value: int, notes: list[str]
) -> bool:
    notes.append(f"{_ACCESSES.get(access, 'jumped to')} {address:#x}")
    return False


def _note_exception(engine: unicorn.Uc, number: int, notes: list[str]) -> None:
    unaligned = number == _DATA_ABORT
    notes.append("made an unaligned access" if unaligned else f"faulted with exception {number}")
    engine.emu_stop()

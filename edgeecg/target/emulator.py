"""Calls the functions of a cross-compiled program on an emulated processor, and measures them."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from edgeecg.errors import EdgeEcgError, check_versions
from edgeecg.target.engines import PAGE, UNSET, Engine, Stop, whole_pages
from edgeecg.target.engines.in_qemu import QemuEngine
from edgeecg.target.engines.in_unicorn import UnicornEngine
from edgeecg.target.meter import Meter
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import Program

STACK_BYTES = 64 << 10
INSTRUCTION_LIMIT = 500_000_000

_REGION = 1 << 28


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
        processor = PROCESSORS[program.target]
        kind = QemuEngine if processor.qemu_machine else UnicornEngine
        # Nothing is mapped next to the stack, so an overflow faults.
        taken = {section.address // _REGION for section in program.sections}
        stack, self._next_buffer, *_ = (r * _REGION for r in kind.REGIONS if r not in taken)
        self._stack = range(stack, stack + STACK_BYTES)
        flash_start, flash = _code_of(program)
        self.meter = Meter(program, processor, flash, is_shared, flash_start)
        self._engine: Engine = kind(program, self.meter, self._stack)
        self._engine.map(stack, UNSET * STACK_BYTES)
        self._load()

    @property
    def stack_bytes(self) -> int:
        """The deepest that the stack has been in any call."""
        return self._engine.stack_bytes()

    def address(self, where: str | int) -> int:
        return self._symbols[where].address if isinstance(where, str) else where

    def allocate(self, content: bytes | int) -> int:
        """The address of a new 8-byte aligned buffer with this content, or of this size.

        It ends at unmapped memory, and is no part of the program's RAM.
        """
        content = UNSET * content if isinstance(content, int) else content
        content += UNSET * (-len(content) % 8)
        size = whole_pages(len(content) + 1)
        self._engine.map(self._next_buffer, content.rjust(size, UNSET))
        self._next_buffer += size + PAGE
        return self._next_buffer - PAGE - len(content)

    def read(self, where: str | int, size: int | None = None) -> bytes:
        """`size` bytes at a symbol or an address; by default the whole symbol."""
        size = self._symbols[str(where)].size if size is None else size
        return self._engine.read(self.address(where), size) if size else b""

    def write(self, where: str | int, content: bytes) -> None:
        self._engine.write(self.address(where), content)

    def collect(self, function: str, size: int, watched: int) -> list[tuple[bytes, int]]:
        """A list that gets an entry at each call of `function`, which does nothing: so many bytes
        from its second argument, and the word at the address `watched`."""
        found: list[tuple[bytes, int]] = []

        def note(engine: Engine, argument: int) -> None:
            word = int.from_bytes(engine.read(watched, 4), "little")
            found.append((engine.read(argument, size), word))

        self._engine.intercept(self.address(function) & ~1, note)
        return found

    def call(self, function: str, *arguments: str | int, limit: int = INSTRUCTION_LIMIT) -> Call:
        """Run a function of up to four 32-bit arguments; a name stands for its address."""
        values = [self.address(value) & 0xFFFF_FFFF for value in arguments]
        self.meter.state.allowance, self.meter.state.account = limit, 0
        before = self.meter.totals()
        stop = self._engine.run(self.address(function), values)
        if stop.fault or self.meter.state.allowance < 0:
            raise TargetFault(self._explain(function, stop, limit))
        instructions, cycles = self.meter.totals()
        result = (stop.result ^ 1 << 31) - (1 << 31)
        return Call(result, instructions - before[0], cycles - before[1])

    def _explain(self, function: str, stop: Stop, limit: int) -> str:
        cause = stop.fault
        if self.meter.state.allowance < 0:
            cause = f"had not returned after {limit:,} instructions"
        elif stop.sp < self._stack.start + 64:
            cause = f"overflowed a stack of {STACK_BYTES:,} bytes"
        inside = (
            symbol.name
            for symbol in self.program.symbols
            if symbol.is_function and 0 <= stop.pc - (symbol.address & ~1) < symbol.size
        )
        return f"on {self.program.target}, {function} {cause} (in {next(inside, hex(stop.pc))})."

    def _load(self) -> None:
        """Maps the pages that hold any section, and fills them."""
        in_order = enumerate(sorted(self.program.pages.items()))
        for (_, kinds), run in groupby(
            in_order, lambda each: (each[1][0] // PAGE - each[0], each[1][1])
        ):
            starts = [start for _, (start, _) in run]
            self._engine.map(starts[0], UNSET * PAGE * len(starts), "ram" in kinds, "code" in kinds)
        for section in self.program.sections:
            self.write(section.address, section.content)


def _code_of(program: Program) -> tuple[int, bytes]:
    """Where the code's first page starts, and the bytes from there on."""
    code = [section for section in program.sections if section.kind == "flash"]
    start = min(section.address for section in code) // PAGE * PAGE
    image = bytearray(max(s.address + len(s.content) + 1 for s in code) // 2 * 2 - start)
    for _, _, address, content in code:
        image[address - start : address - start + len(content)] = content
    return start, bytes(image)

"""Runs a Cortex-M program in QEMU, which is steered as a debugger would steer it.

Memory that is not mapped is there all the same, so watchpoints guard it. A function returns to code
that sets one off, since at a breakpoint QEMU would forget all that it has translated.
"""

import os
import re
import select
import struct
import subprocess
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from subprocess import PIPE
from typing import ClassVar

from edgeecg.errors import EdgeEcgError
from edgeecg.target import engines
from edgeecg.target.engines import PAGE, UNSET, Engine, Stop, qemu_trace
from edgeecg.target.meter import Meter
from edgeecg.target.process import die_with_us, qemu_program
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import Program

# The debugger's numbers, of registers and of kinds of watchpoint.
_SP, _LR, _PC, _XPSR = 13, 14, 15, 25
_WRITES, _READS = 2, 3
_INTERRUPT = b"\x03"
_REPLY = re.compile(rb"\$([^$#]*)#\w\w")
_WATCHED = re.compile(r"(r?)watch:(\w+)")
_PACKET_BYTES = 2000  # of memory; as hexadecimal, they stay within QEMU's 4,096
_PACKETS_AT_ONCE = 8  # so that neither pipe fills
_LOG_BYTES = 1 << 16  # to gather before counting
_LONGEST_FILL = 1 << 16  # of UNSET bytes. Megabytes of them would take seconds

_VTOR, _CCR, _CFSR, _CPACR = 0xE000_ED08, 0xE000_ED14, 0xE000_ED28, 0xE000_ED88
_LOOPS_ON, _VECTORS_ON, _THUMB, _UNALIGNED = 1 << 19, 0xF << 20, 1 << 24, 1 << 24
_STACKED_PC = 24
# Our own code ends a page: `str r1, [r0]; bx lr`, and twice `ldr r1, [pc, #16]; b .`
_OWN_CODE = struct.pack("<6H", 0x6001, 0x4770, 0x4904, 0xE7FE, 0x4904, 0xE7FE)
_STORE, _RETURN, _FAULT = range(PAGE - len(_OWN_CODE), PAGE, 4)
_GUARD_BYTES = 1 << 20  # below the stack, where a large frame may land


class QemuEngine:
    REGIONS: ClassVar[tuple[int, ...]] = (7, 9, 8, 6)

    def __init__(self, program: Program, meter: Meter, stack: range) -> None:
        if os.name == "nt":  # it cannot wait for two pipes at once
            raise EdgeEcgError(f"on Windows, --target {program.target} needs WSL.")
        self._target, self._meter, self._stack = program.target, meter, stack
        self._own = stack.stop + _GUARD_BYTES
        self._trace = qemu_trace.Trace(meter, range(self._own, self._own + PAGE))
        self._notes: dict[int, Callable[[Engine, int], None]] = {}
        self._read_only: list[range] = []
        self._program_pages = program.pages
        command = [*die_with_us(), qemu_program(), "-M", PROCESSORS[program.target].qemu_machine]
        command += ["-display", "none", "-monitor", "none", "-serial", "null", "-S"]
        command += ["-gdb", "stdio", "-d", qemu_trace.LOG_ITEMS]
        process = subprocess.Popen(command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=PIPE)
        weakref.finalize(self, _end, process)
        pipes = process.stdin, process.stdout, process.stderr
        self._questions, self._replies, self._log = (pipe.fileno() for pipe in pipes if pipe)
        # Older versions number no registers until that is read.
        self._ask("qXfer:features:read:target.xml:0,400")
        vectors = struct.pack("<I", self._own + _FAULT | 1) * 16
        self.write(self._own, vectors.ljust(_STORE, b"\0") + _OWN_CODE)
        self._guard(self._own + PAGE, PAGE)
        self._guard(stack.start - _GUARD_BYTES, _GUARD_BYTES)
        if 0 not in self._program_pages:
            self._guard(0, PAGE)
        for setting in (_VTOR, self._own), (_CCR, _LOOPS_ON), (_CPACR, _VECTORS_ON):
            self.run(self._own + _STORE, setting)

    def map(
        self, address: int, content: bytes, writable: bool = True, executable: bool = False
    ) -> None:
        end = address + len(content)
        filled = len(content) - len(content.lstrip(UNSET))
        skipped = max(filled - _LONGEST_FILL, 0)
        self._check_memory(address, end)
        self.write(address + skipped, content[skipped:])
        if not writable:
            self._read_only.append(range(address, end))
            self._ask(f"Z{_WRITES},{address:x},{len(content):x}")
        if end not in self._program_pages:
            self._guard(end, PAGE)

    def read(self, address: int, size: int) -> bytes:
        starts = range(0, size, _PACKET_BYTES)
        packets = (f"m{address + at:x},{min(size - at, _PACKET_BYTES):x}" for at in starts)
        return bytes.fromhex("".join(self._ask(*packets)))

    def write(self, address: int, content: bytes) -> None:
        parts = {
            at: content[at : at + _PACKET_BYTES] for at in range(0, len(content), _PACKET_BYTES)
        }
        self._ask(*(f"M{address + at:x},{len(part):x}:{part.hex()}" for at, part in parts.items()))

    def intercept(self, function: int, note: Callable[[Engine, int], None]) -> None:
        self._notes[function] = note
        self._ask(f"Z0,{function:x},2")

    def run(self, function: int, arguments: Sequence[int]) -> Stop:
        registers = dict(enumerate(arguments))
        registers |= {_SP: self._stack.stop, _LR: self._own + _RETURN | 1, _XPSR: _THUMB}
        while True:
            reason = self._resume(registers | {_PC: function & ~1})
            result, second, sp, function, pc = self._registers(0, 1, _SP, _LR, _PC)
            if pc not in self._notes:
                break
            self._notes[pc](self, second)
            registers = {}
        if self._trace.strayed_to is not None:
            return Stop(result, pc, sp, f"{engines.JUMPED} {self._trace.strayed_to:#x}")
        if pc == self._own + _RETURN:
            return Stop(result, pc, sp)
        if pc == self._own + _FAULT:
            status, pc = self._word(_CFSR), self._word(sp + _STACKED_PC)
            fault = engines.UNALIGNED if status & _UNALIGNED else f"faulted with CFSR {status:#x}"
            return Stop(result, pc, sp, fault)
        return Stop(result, pc, sp, self._access(reason))

    def stack_bytes(self) -> int:
        """Down to the lowest word that was written."""
        return -(-len(self.read(self._stack.start, len(self._stack)).lstrip(UNSET)) // 4) * 4

    def _access(self, reason: str) -> str:
        if not (watched := _WATCHED.search(reason)):
            return "halted"
        address = int(watched[2], 16)
        in_flash = any(address in pages for pages in self._read_only)
        wrote = engines.WROTE_FLASH if in_flash else engines.WROTE_UNMAPPED
        return f"{engines.READ_UNMAPPED if watched[1] else wrote} {address:#x} or above"

    def _guard(self, address: int, size: int) -> None:
        self._ask(*(f"Z{kind},{address:x},{size:x}" for kind in (_READS, _WRITES)))

    def _check_memory(self, start: int, end: int) -> None:
        for address in (start, end - 1):
            if self._ask(f"M{address:x},1:{UNSET.hex()}", f"m{address:x},1")[1] != UNSET.hex():
                raise EdgeEcgError(
                    f"QEMU's {self._target} has no memory at {address:#x}. Prove the library's "
                    "folder without --elf, and call edgeecg_self_test() on the chip."
                )

    def _word(self, address: int) -> int:
        return int.from_bytes(self.read(address, 4), "little")

    def _registers(self, *numbers: int) -> list[int]:
        replies = self._ask(*(f"p{number:x}" for number in numbers))
        return [int.from_bytes(bytes.fromhex(reply), "little") for reply in replies]

    def _resume(self, registers: dict[int, int]) -> str:
        """Runs and counts until QEMU stops, and gives its reason."""
        self._ask(*(f"P{at:x}={struct.pack('<I', value).hex()}" for at, value in registers.items()))
        self._send(_packet("c"))
        log, said, interrupted = b"", b"", False
        while not (stop := _REPLY.search(said)):
            if self._log not in select.select([self._log, self._replies], [], [])[0]:
                said += self._receive(self._replies)
                continue
            log += self._receive(self._log, log)
            if len(log) > _LOG_BYTES and (cut := log.rfind(qemu_trace.RUN)) > 0:
                self._trace.take(log[:cut])
                log = log[cut:]
                is_lost = self._meter.state.allowance < 0 or self._trace.strayed_to is not None
                if is_lost and not interrupted:
                    self._send(_INTERRUPT)
                    interrupted = True
        while select.select([self._log], [], [], 0)[0]:
            log += self._receive(self._log, log)
        self._trace.take(log)
        return stop[1].decode()

    def _ask(self, *questions: str) -> list[str]:
        replies: list[str] = []
        for first in range(0, len(questions), _PACKETS_AT_ONCE):
            some, said = questions[first : first + _PACKETS_AT_ONCE], b""
            self._send(b"".join(map(_packet, some)))
            while len(found := _REPLY.findall(said)) < len(some):
                said += self._receive(self._replies)
            replies += map(bytes.decode, found)
        return replies

    def _send(self, content: bytes) -> None:
        with suppress(BrokenPipeError):  # it has ended, and its last words say why
            os.write(self._questions, content)

    def _receive(self, pipe: int, log: bytes = b"") -> bytes:
        if content := os.read(pipe, _LOG_BYTES):
            return content
        last_words = (log + os.read(self._log, _LOG_BYTES)).decode(errors="replace")
        cause = re.search(r"qemu[\w-]*: .*", last_words)
        raise EdgeEcgError(f"QEMU has ended: {cause[0] if cause else 'it gave no reason'}")


def _packet(text: str) -> bytes:
    body = text.encode()
    return b"$%s#%02x" % (body, sum(body) % 256)


def _end(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.kill()

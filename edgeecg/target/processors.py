"""What the emulator must know of each target: registers, instruction lengths and timing.

Cycles are an estimate for memory without wait states. The Cortex-M figures follow the cores'
instruction timing tables. cortex-m0plus also stands for the Cortex-M0, and has that core's slower
branches. rv32imc stands for a plain in-order core with a hardware multiplier. The Cortex-M55 gets
the Cortex-M4's figures, and two cycles for each vector instruction, though it can overlap them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from unicorn import arm_const as arm
from unicorn import riscv_const as riscv
from unicorn import unicorn_const as uc

FLASH_START = 0x1000_0000

Halfwords = NDArray[np.uint16]


class Decoded(NamedTuple):
    """For each halfword of flash, the instruction that would start there."""

    halfwords: NDArray[np.integer]
    cycles: NDArray[np.integer]
    needs_alignment: NDArray[np.bool_]


def _is(code: Halfwords, mask: int, *values: int) -> NDArray[np.bool_]:
    return np.isin(code & mask, values)


def _decode_thumb(code: Halfwords, *, mainline: bool) -> Decoded:
    second = np.roll(code, -1)
    push_or_pop = _is(code, 0xF600, 0xB400)
    short_multiple = _is(code, 0xF000, 0xC000)
    wide_multiple = _is(code, 0xFE40, 0xE800)
    pair = _is(code, 0xFE40, 0xE840)
    load_or_store = ((code >= 0x4800) & (code < 0xA000)) | _is(code, 0xFE00, 0xF800)
    divide = _is(code, 0xFFD0, 0xFB90)
    slow_call = _is(code, 0xF800, 0xF000) & _is(second, 0xD000, 0xD000) & (not mainline)
    cycles = np.select(
        [push_or_pop, short_multiple, wide_multiple, pair, load_or_store | slow_call, divide],
        [
            1 + np.bitwise_count(code & 0x1FF),
            1 + np.bitwise_count(code & 0xFF),
            1 + np.bitwise_count(second),
            np.uint8(3),
            np.uint8(2),
            np.uint8(7),
        ],
        np.uint8(1),
    )
    floating = _is(code, 0xFE00, 0xEC00)  # compilers also move integers through those registers
    strict = push_or_pop | short_multiple | wide_multiple | pair | floating | (not mainline)
    return Decoded(np.where(code >= 0xE800, 2, 1), cycles, strict)


def _decode_helium(code: Halfwords) -> Decoded:
    scalar = _decode_thumb(code, mainline=True)
    gather = _is(code, 0xEFA0, 0xEC80) & _is(np.roll(code, -1), 0x1E00, 0x0E00)
    vector = _is(code, 0xEC00, 0xEC00)
    return scalar._replace(cycles=np.select([gather, vector], [8, 2], scalar.cycles.astype(int)))


def _decode_riscv(code: Halfwords) -> Decoded:
    load = _is(code, 0x007F, 0x0003) | _is(code, 0xE003, 0x4000, 0x4002)
    multiply_or_divide = _is(code, 0x007F, 0x0033) & _is(np.roll(code, -1), 0xFE00, 0x0200)
    divide = multiply_or_divide & _is(code, 0x4000, 0x4000)
    cycles = np.select([divide, multiply_or_divide, load], [33, 2, 2], 1)
    # The instruction set lets a core trap on a misaligned access, and small ones do.
    return Decoded(np.where(_is(code, 3, 3), 2, 1), cycles, np.ones(code.size, bool))


@dataclass(frozen=True)
class Processor:
    engine: tuple[int, int, int]  # Unicorn's architecture, mode and model
    arguments: tuple[int, ...]  # registers; the first also takes the result
    pc: int
    sp: int
    return_address: int
    epsr: int  # holds the state of an IT block; 0 where there are none
    thumb_bit: int
    decode: Callable[[Halfwords], Decoded]
    jump_cycles: int
    typical_clock_hz: int
    global_pointer: int = 0  # a register that start-up code sets, on RISC-V
    return_code: bytes = b"\x70\x47"  # a function that does nothing
    qemu_machine: str = ""  # for a processor that Unicorn lacks
    flash_start: int = FLASH_START  # of the programs that we link
    ram_start: int = 0x2000_0000
    has_helium: bool = False

    @property
    def cycles_note(self) -> str:
        """To stand beside an estimate of them."""
        return self.has_helium * (
            "A Helium vector instruction takes more cycles than a scalar one, and is reckoned as "
            "two. So cycles fall by less than instructions do."
        )


def _cortex_m(model: int, *, mainline: bool, clock_hz: int) -> Processor:
    return Processor(
        engine=(uc.UC_ARCH_ARM, uc.UC_MODE_THUMB, model),
        arguments=(arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3),
        pc=arm.UC_ARM_REG_PC,
        sp=arm.UC_ARM_REG_SP,
        return_address=arm.UC_ARM_REG_LR,
        epsr=arm.UC_ARM_REG_EPSR if mainline else 0,
        thumb_bit=1,
        decode=partial(_decode_thumb, mainline=mainline),
        jump_cycles=2,
        typical_clock_hz=clock_hz,
    )


PROCESSORS = {
    "cortex-m0plus": _cortex_m(arm.UC_CPU_ARM_CORTEX_M0, mainline=False, clock_hz=16_000_000),
    "cortex-m4": _cortex_m(arm.UC_CPU_ARM_CORTEX_M4, mainline=True, clock_hz=64_000_000),
    "cortex-m33": _cortex_m(arm.UC_CPU_ARM_CORTEX_M33, mainline=True, clock_hz=64_000_000),
    "cortex-m55": replace(
        _cortex_m(arm.UC_CPU_ARM_CORTEX_M33, mainline=True, clock_hz=96_000_000),
        decode=_decode_helium,
        qemu_machine="mps3-an547",
        flash_start=0x6000_0000,  # its other memories are too small for a large network
        ram_start=0x6800_0000,
        has_helium=True,
    ),
    "rv32imc": Processor(
        engine=(uc.UC_ARCH_RISCV, uc.UC_MODE_RISCV32, riscv.UC_CPU_RISCV32_SIFIVE_E31),
        arguments=tuple(range(riscv.UC_RISCV_REG_A0, riscv.UC_RISCV_REG_A7 + 1)),
        pc=riscv.UC_RISCV_REG_PC,
        sp=riscv.UC_RISCV_REG_SP,
        return_address=riscv.UC_RISCV_REG_RA,
        epsr=0,
        thumb_bit=0,
        decode=_decode_riscv,
        jump_cycles=2,
        typical_clock_hz=48_000_000,
        global_pointer=riscv.UC_RISCV_REG_GP,
        return_code=b"\x82\x80",
    ),
}

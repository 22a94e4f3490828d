"""The core inside a user's own linked firmware.

Its start-up code and its main() never run. Each section is put where it would lie after start-up,
and the core's functions are called with a state and a callback of our own.
"""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import EVENT
from edgeecg.core.pipeline import MISSING
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note
from edgeecg.target.emulator import Machine
from edgeecg.target.export import EXPORT_SYMBOL
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import HARNESS, Program, Section, Symbol, symbols_of
from edgeecg.target.recipe import Recipe
from edgeecg.target.verify.emulated import EVENT_TAG, EmulatedCore, Record, Run

ENTRY_POINTS = ("edgeecg_setup", "edgeecg_init", "edgeecg_push")

_CALLBACK = HARNESS + "on_event"
_ON_EVENT_AT = 8  # in edgeecg_config_t
_SAMPLES_AT, _SAMPLES_AT_WITH_BEATS_ALONE = 16, 8  # in edgeecg_t; only the delays rest on this
_CONFIG_BYTES, _STATE_BYTES = 1 << 12, 1 << 18  # more than any build's
_NEAR_BYTES, _LARGEST_SECTION_BYTES = 1 << 20, 1 << 27
# By Tag_CPU_arch, in the build attributes: ARMv7-M and v7E-M, v6-M and v6S-M, v8-M and v8.1-M.
_TARGET_OF_ARCHITECTURE = {
    **dict.fromkeys((10, 13), "cortex-m4"),
    **dict.fromkeys((11, 12), "cortex-m0plus"),
    17: "cortex-m33",
    21: "cortex-m55",
}


class LinkedCore(EmulatedCore):
    """Firmware that never stops has no edgeecg_flush(), so each run ends in a gap instead."""

    flushes = False

    def __init__(self, program: Program, recipe: Recipe) -> None:
        self.program, self.machine = program, Machine(program)
        self._gap = np.full(round(recipe.fs * (C.BREAK_MS / 1000 + 1)), MISSING, np.int32)
        self._state = self.machine.allocate(_STATE_BYTES)
        samples_at = _SAMPLES_AT if len(recipe.chosen.stages) > 1 else _SAMPLES_AT_WITH_BEATS_ALONE
        self._events = self.machine.collect(_CALLBACK, EVENT.itemsize, self._state + samples_at)

    def run(self, counts: NDArray[np.int32], block: int) -> Run:
        return super().run(np.append(counts, self._gap), block)

    def _start(self, block: int) -> int:
        machine, config = self.machine, self.machine.allocate(_CONFIG_BYTES)
        machine.call("edgeecg_setup", config)
        machine.write(config + _ON_EVENT_AT, struct.pack("<I", machine.address(_CALLBACK)))
        self._call("edgeecg_init", self._state, config)
        return self._state

    def _drain(self, pushed: int) -> Iterator[Record]:
        yield from (Record(EVENT_TAG, event, min(taken, pushed)) for event, taken in self._events)
        self._events.clear()


def load_firmware(path: Path, library: Path, export: str, target: str | None) -> Program:
    """`export` names the export in the folder `library`, which the firmware must be made of."""
    try:
        elf = ELFFile(io.BytesIO(path.read_bytes()))
        symbols, own_target, sections = (
            symbols_of(elf),
            _target_of(elf, target),
            list(_sections(elf)),
        )
        public = {symbol.name for symbol in symbols_of(elf, local=False)}
    except (ELFError, ValueError, OverflowError, AssertionError) as error:
        raise EdgeEcgError(f"{path} is no ELF file, or is damaged: {error}.") from error
    if elf["e_type"] != "ET_EXEC":
        raise EdgeEcgError(f"{path} is not linked. Give the firmware's own .elf file.")
    if not own_target or target not in (None, own_target):
        raise EdgeEcgError(
            f"{path} is for {own_target}, not {target}. Leave out --target."
            if own_target
            else f"{path} is for a processor that the emulator lacks. It has "
            f"{', '.join(PROCESSORS)}. Call edgeecg_self_test() on the chip instead."
        )
    _check_symbols(path, symbols, public, library, export)
    push = next(symbol for symbol in symbols if symbol.name == ENTRY_POINTS[-1])
    return _with_callback(own_target, sections, symbols, push.address)


def _target_of(elf: ELFFile, given: str | None) -> str | None:
    if elf.elfclass != 32 or not elf.little_endian:
        return None
    if elf["e_machine"] == "EM_RISCV":
        return "rv32imc"
    found = (
        attribute.value
        for section in elf.iter_sections("SHT_ARM_ATTRIBUTES")
        for vendor in section.iter_subsections("aeabi")  # type: ignore[attr-defined]
        for part in vendor.iter_subsubsections()
        for attribute in part.iter_attributes("TAG_CPU_ARCH")
    )
    # A linker script may discard the attributes, and the Cortex-M33 runs the code of earlier ones.
    assumed = 21 if given == "cortex-m55" else 17
    return (
        _TARGET_OF_ARCHITECTURE.get(next(found, assumed)) if elf["e_machine"] == "EM_ARM" else None
    )


def _sections(elf: ELFFile) -> Iterator[Section]:
    for section in elf.iter_sections():
        flags, size = section["sh_flags"], section["sh_size"]
        if flags & SH_FLAGS.SHF_ALLOC and size:
            if size > _LARGEST_SECTION_BYTES or section["sh_addr"] + size + 4 > 1 << 32:
                raise ValueError(f"its section {section.name} has {size:,} bytes")
            kind = "data" if flags & SH_FLAGS.SHF_WRITE else "flash"
            kind = "bss" if section["sh_type"] == "SHT_NOBITS" else kind
            yield Section(kind, "firmware", section["sh_addr"], section.data())


def _check_symbols(
    path: Path, symbols: tuple[Symbol, ...], public: set[str], library: Path, export: str
) -> None:
    if not symbols:
        raise EdgeEcgError(
            f"{path} is stripped of its symbols. Give the file from before that: link without -s, "
            "and strip a copy."
        )
    exports = {symbol.name for symbol in symbols if symbol.name.startswith(EXPORT_SYMBOL)}
    if exports - {export}:
        raise EdgeEcgError(
            f"{path} was linked from another export, {min(exports - {export})}, and {library} "
            f"holds {export}. Link it again, or give the --library that it was made of."
        )
    # The optimiser may have fitted a function that is not global to its only caller.
    if hidden := [name for name in ENTRY_POINTS if name not in public]:
        flags = ",".join(f"--undefined={name}" for name in ENTRY_POINTS)
        raise EdgeEcgError(
            f"{path} has no {hidden[0]} that can be called: LTO, --gc-sections or stripping took "
            f"it. Add -Wl,{flags} to the linker's flags, and do not strip those symbols."
        )
    if not exports:
        note(f"warning: {path} does not say which export it was linked from.")


def _with_callback(
    target: str, sections: list[Section], symbols: tuple[Symbol, ...], code: int
) -> Program:
    """Only the memory around the core's `code` is metered, and our callback goes behind that."""
    start = end = code
    for section in sorted(sections, key=lambda section: abs(section.address - code)):
        first, last = section.address, section.address + len(section.content)
        if first - _NEAR_BYTES <= end and last + _NEAR_BYTES >= start:
            start, end = min(start, first), max(end, last)
    sections = [
        s._replace(kind="rom") if s.kind == "flash" and not start <= s.address < end else s
        for s in sections
    ]
    processor, at = PROCESSORS[target], end + -end % 4
    callback = Symbol(_CALLBACK, at | processor.thumb_bit, len(processor.return_code), True)
    body = Section("flash", _CALLBACK, at, processor.return_code)
    return Program(target, (*sections, body), (*symbols, callback))

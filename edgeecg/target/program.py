"""C sources linked for the emulator, with every byte charged to the source that it came from."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection
from jinja2 import Template

from edgeecg.sources import FIRMWARE
from edgeecg.target.engines import PAGE
from edgeecg.target.process import BuildError
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.toolchain import Files, Toolchain, is_source, object_name

HARNESS = "harness/"  # sources under it run, but cost nothing
RUNTIME = "runtime"  # stands for the compiler's helpers: division, 64-bit arithmetic, memcpy
WHOLE = "whole program"  # stands for all that link-time optimisation has merged
GLOBAL_POINTER = "__global_pointer$"

_MEMORY_FUNCTIONS = "runtime/memory.c"
_RENAMED_AT_LINK = re.compile(r"\.(lto_priv|llvm)\.\d+$")


class Section(NamedTuple):
    kind: str  # flash, data or bss; or rom, for what lies far from the code
    source: str
    address: int
    content: bytes


class Symbol(NamedTuple):
    name: str
    address: int  # odd for a Thumb function
    size: int
    is_function: bool


@dataclass(frozen=True)
class Program:
    target: str
    sections: tuple[Section, ...]
    symbols: tuple[Symbol, ...]

    @property
    def flash_by_source(self) -> Counter[str]:
        """Code, constants and the initial values of data."""
        return self._bytes_by_source(("flash", "rom", "data"))

    @property
    def ram_by_source(self) -> Counter[str]:
        """Static data; the stack is measured by running."""
        return self._bytes_by_source(("data", "bss"))

    @property
    def flash_bytes(self) -> int:
        return self.flash_by_source.total()

    @property
    def static_ram_bytes(self) -> int:
        return self.ram_by_source.total()

    @property
    def pages(self) -> dict[int, set[str]]:
        """Where each page of its sections starts, and whether that holds code, ram or both."""
        pages: dict[int, set[str]] = {}
        for kind, _, address, content in self.sections:
            for start in range(address // PAGE * PAGE, address + len(content) + 4, PAGE):
                pages.setdefault(start, set()).add("ram" if kind in ("data", "bss") else "code")
        return pages

    def with_part(self, prefix: str) -> "Program":
        """The same program, in which the symbols that start with `prefix` are a source so named."""
        sections = list(self.sections)
        for symbol in self.symbols:
            if symbol.name.startswith(prefix):
                start = symbol.address & ~symbol.is_function
                sections = [part for s in sections for part in _cut(s, start, symbol.size, prefix)]
        return replace(self, sections=tuple(sections))

    def _bytes_by_source(self, kinds: Sequence[str]) -> Counter[str]:
        sizes: Counter[str] = Counter()
        for section in self.sections:
            if section.kind in kinds and not section.source.startswith(HARNESS):
                sizes[section.source] += len(section.content)
        return sizes


def build_program(
    toolchain: Toolchain,
    files: Files,
    roots: Sequence[str],
    *,
    optimize: str = "speed",
    flags: Sequence[str] = (),
) -> Program:
    """Build `files`, keeping the symbols in `roots` and whatever they reach."""
    sources, processor = sorted(filter(is_source, files)), PROCESSORS[toolchain.target]
    units = [
        {"section": index, "pattern": object_name(source).join('""')}
        for index, source in enumerate(sources)
    ]
    script = Template((FIRMWARE / "emulator" / "link.ld.j2").read_text()).render(
        roots=roots,
        units=[*units, {"section": len(units), "pattern": "*"}],
        flash_start=processor.flash_start,
        ram_start=processor.ram_start,
    )
    memory_functions = {_MEMORY_FUNCTIONS: (FIRMWARE / "emulator" / "memory.c").read_text()}
    apart = [_MEMORY_FUNCTIONS, *(source for source in sources if source.startswith(HARNESS))]
    image = toolchain.build(
        {**files, **memory_functions}, script, optimize=optimize, flags=flags, apart=apart
    )
    elf = ELFFile(io.BytesIO(image))
    symbols = symbols_of(elf)
    for root in set(roots) - {symbol.name for symbol in symbols}:
        raise BuildError(f"{toolchain.name} built no {root}. It must compile .c files as C.")
    rest = WHOLE if toolchain.optimises_at_link else RUNTIME
    return Program(toolchain.target, _sections(elf, [*sources, rest], processor.ram_start), symbols)


def _cut(section: Section, address: int, size: int, source: str) -> list[Section]:
    kind, whole, first, content = section
    start, stop = address - first, address - first + size
    if not 0 <= start < len(content):
        return [section]
    parts = [
        Section(kind, whole, first, content[:start]),
        Section(kind, source, address, content[start:stop]),
        Section(kind, whole, address + size, content[stop:]),
    ]
    return [part for part in parts if part.content]


def _sections(elf: ELFFile, sources: Sequence[str], ram_start: int) -> tuple[Section, ...]:
    sections = []
    for section in elf.iter_sections():
        if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_size"]:
            kind, _, unit = section.name[1:].partition(".")
            if not unit.isdigit():  # placed by the linker itself
                kind, unit = "flash" if section["sh_addr"] < ram_start else "data", "-1"
            sections.append(Section(kind, sources[int(unit)], section["sh_addr"], section.data()))
    return tuple(sections)


def symbols_of(elf: ELFFile, local: bool = True) -> tuple[Symbol, ...]:
    """Functions, objects, and the global pointer. A stripped file has none."""
    table = elf.get_section_by_name(".symtab")
    return tuple(
        Symbol(
            _RENAMED_AT_LINK.sub("", symbol.name),
            symbol["st_value"],
            symbol["st_size"],
            kind == "STT_FUNC",
        )
        for symbol in (table.iter_symbols() if isinstance(table, SymbolTableSection) else ())
        if symbol["st_shndx"] != "SHN_UNDEF" and (local or symbol["st_info"]["bind"] != "STB_LOCAL")
        if (kind := symbol["st_info"]["type"]) in ("STT_FUNC", "STT_OBJECT")
        or symbol.name == GLOBAL_POINTER
    )

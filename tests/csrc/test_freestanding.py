"""All of csrc builds without a warning, and needs no C library, floats or globals."""

import io
import re

import pytest
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from edgeecg.models.profiles import PROFILES
from edgeecg.sources import CSRC
from edgeecg.target.toolchain import WARNING_FLAGS, BuildError, find_toolchain

SOURCES = {path.relative_to(CSRC).as_posix(): path.read_text() for path in CSRC.rglob("*.[ch]")}
INTEGER_HELPER = re.compile(
    r"__aeabi_(u?idiv(mod)?|u?ldivmod|lmul|llsl|llsr|lasr)|__gnu_thumb1_case_\w+"
    r"|__(u?(div|mod)|mul|ashl|ashr|lshr)di3|__c[lt]zsi2"
)


def complaints(files, target, family, optimize, flags):
    toolchain = find_toolchain(target, family)
    objects = toolchain.compile(files, optimize=optimize, flags=[*WARNING_FLAGS, *flags])
    defined, needed, found = set(), set(), []
    for source, content in objects.items():
        elf = ELFFile(io.BytesIO(content))
        if any(s["sh_flags"] & SH_FLAGS.SHF_WRITE and s["sh_size"] for s in elf.iter_sections()):
            found.append(f"{source} has a global")
        for symbol in elf.get_section_by_name(".symtab").iter_symbols():
            if symbol["st_info"]["bind"] != "STB_LOCAL":
                (needed if symbol["st_shndx"] == "SHN_UNDEF" else defined).add(symbol.name)
    found += [f"needs {name}" for name in needed - defined if not INTEGER_HELPER.fullmatch(name)]
    return found + [f"exports {name}" for name in defined if not name.startswith("edgeecg_")]


# zig is clang. Between them, the cases take each tuned path and the plain one.
@pytest.mark.parametrize(
    ("profile", "target", "family", "optimize"),
    [
        *((profile, "cortex-m0plus", "gcc", "size") for profile in PROFILES),
        *((profile, "cortex-m0plus", "zig", "size") for profile in PROFILES),
        ("every stage", "cortex-m0plus", "gcc", "size"),
        ("every stage", "cortex-m0plus", "zig", "size"),
        ("every stage", "cortex-m4", "gcc", "speed"),
        ("every stage", "rv32imc", "zig", "speed"),
    ],
)
@pytest.mark.long
def test_the_core_is_clean(program, profile, target, family, optimize):
    program("arm-none-eabi-gcc")
    stages = f"EDGEECG_PRESET_{profile.upper()}" if profile in PROFILES else "0xffffffffu"
    flags = ["-pedantic", f"-DEDGEECG_STAGES={stages}"]
    flags += [f"-DEDGEECG_TAPS={int(optimize == 'speed')}"]
    if family == "gcc":
        flags += ["-DEDGEECG_OWN_SAMPLES=1000", "-DEDGEECG_OWN_BEATS=30"]
    assert complaints(SOURCES, target, family, optimize, flags) == []


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("int edgeecg_f(void) { static int calls; return ++calls; }", "f.c has a global"),
        ("int abs(int); int edgeecg_f(int x) { return abs(x); }", "needs abs"),
        ("float edgeecg_f(float x) { return x * x; }", "needs __aeabi_fmul"),
        ("int f(void) { return 1; }", "exports f"),
    ],
)
def test_a_planted_dependence_is_found(source, complaint):
    assert complaints({"f.c": source}, "cortex-m0plus", "auto", "size", []) == [complaint]


def test_a_planted_warning_is_an_error():
    with pytest.raises(BuildError, match="conversion"):
        complaints({"f.c": "char edgeecg_f(int x) { return x; }"}, "cortex-m4", "auto", "size", [])

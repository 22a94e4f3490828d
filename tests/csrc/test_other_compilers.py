"""Compilers and settings that no emulator here runs: they take the library, or say why not."""

import subprocess

import pytest

from edgeecg.compiler import compile_model
from edgeecg.models import load_bundle
from edgeecg.sources import CSRC
from edgeecg.target.export import export_files
from edgeecg.target.recipe import Recipe
from tests.device.rigs import write_tree

# Clang in MSVC's guise defines no __GNUC__. MSVC itself has no variable-length arrays, and by
# default no `restrict`.
MSVC = ["--target=x86_64-pc-windows-msvc", "-ffreestanding", "-pedantic", "-Wvla", "-Werror"]
MSVC += [f"-D{word}=@" for word in ("restrict", "__attribute__", "__asm__", "__extension__")]
MSVC += ["-Wno-keyword-macro", "-Wno-empty-translation-unit"]
C_LIBRARY = """#include <stddef.h>
void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t), free(void *);
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t);
int memcmp(const void *, const void *, size_t), strcmp(const char *, const char *);
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """An export, and beside it a compiled network."""
    files = export_files(Recipe(250, profile="identity"))
    network = compile_model(load_bundle("beat-cnn").tflite, "net")
    folder = tmp_path_factory.mktemp("library")
    write_tree(folder, files | {f"src/own/{path}": text for path, text in network.items()})
    return folder / "src"


def errors(compiler, *arguments, library):
    command = [compiler, "-fsyntax-only", f"-I{library}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    return [line for line in done.stderr.splitlines() if "error" in line]


def test_the_library_keeps_to_what_msvc_knows(library, program, tmp_path):
    assert errors(program("clang"), *MSVC, *library.rglob("*.c"), library=library) == []
    (tmp_path / "planted.c").write_text("void f(int *restrict p);")
    assert errors(program("clang"), *MSVC, tmp_path / "planted.c", library=library)


def test_so_does_the_extension(program, tmp_path):
    for header in ("string.h", "stdlib.h"):
        (tmp_path / header).write_text(C_LIBRARY)
    sources = [*CSRC.rglob("*.c"), *(CSRC.parent / "edgeecg/core/native").glob("*.c")]
    flags = ["-DEDGEECG_STAGES=0xffffffffu", f"-I{CSRC / 'nn'}", f"-I{tmp_path}"]
    assert errors(program("clang"), *MSVC, *flags, *sources, library=CSRC) == []


@pytest.mark.long
def test_an_8_bit_board_is_told_first_why_it_cannot_build(library, program):
    """Whichever file its build system starts with. Arduino's starts with the sketch."""
    entries = [*library.glob("*.h"), *library.rglob("*.c"), library / "own" / "net.h"]
    for entry in entries:
        found = errors(program("clang"), "--target=avr", "-ffreestanding", entry, library=library)
        assert "needs a 32-bit processor" in found[0], entry


def test_packed_structs_are_refused(library, program):
    found = errors(program("gcc"), "-fpack-struct", library / "own" / "net.c", library=library)
    assert "needs_structs_unpacked" in found[0]

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from edgeecg.errors import EdgeEcgError
from edgeecg.target import cache, toolchain
from edgeecg.target.emulator import Machine
from edgeecg.target.program import build_program
from edgeecg.target.toolchain import BuildError, find_toolchain

FILES = {
    "src/answer.c": '#include "outer.h"\nint answer(void) { return VALUE; }',
    "include/outer.h": '#include "deep/inner.h"',
    "include/deep/inner.h": "#define VALUE 42",
}
SCRIPT = "ENTRY(answer) SECTIONS { .text : { *(.text*) } }"


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGEECG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def answer(files):
    program = build_program(find_toolchain("cortex-m4"), files, ["answer"])
    return Machine(program).call("answer").result


def test_auto_prefers_gcc_and_falls_back_to_zig(program, monkeypatch):
    program("arm-none-eabi-gcc")
    assert find_toolchain("cortex-m4").name.startswith("arm-none-eabi-gcc ")
    assert find_toolchain("cortex-m4", "zig").name.startswith("zig ")
    assert find_toolchain("rv32imc").family == "zig"
    monkeypatch.setenv("PATH", "")
    assert find_toolchain("cortex-m4").family == "zig"
    with pytest.raises(EdgeEcgError, match=r"not on PATH\. Use --toolchain zig"):
        find_toolchain("cortex-m4", "gcc")


@pytest.mark.parametrize("choice", ["auto", "zig"])
@pytest.mark.long
def test_the_same_inputs_give_the_same_bytes(choice, monkeypatch):
    monkeypatch.setattr(toolchain, "cached", lambda inputs, make: make())
    compiler = find_toolchain("cortex-m4", choice)
    assert compiler.build(FILES, SCRIPT) == compiler.build(dict(reversed(FILES.items())), SCRIPT)


def test_a_second_build_runs_no_compiler_until_a_header_changes(fresh_cache, monkeypatch):
    assert answer(FILES) == 42
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "run", None)
        assert answer({**FILES, "include/unrelated.h": "#error"}) == 42
    assert answer({**FILES, "include/deep/inner.h": "#define VALUE 43"}) == 43


def test_an_error_is_one_line_with_its_place():
    with pytest.raises(BuildError, match=r"^\S+ failed: .*answer\.c:2.*VALUE[^\n]*$"):
        answer({**FILES, "include/deep/inner.h": ""})


def test_a_damaged_entry_is_built_again(fresh_cache):
    assert cache.cached("key", lambda: b"product") == b"product"
    (entry,) = (fresh_cache / "builds").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.cached("key", lambda: b"again") == b"again"
    assert cache.cached("key", sys.exit) == b"again"


def test_writers_side_by_side_all_get_the_product(fresh_cache):
    product = bytes(range(256)) * 1000
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda i: cache.cached(i % 3, lambda: product), range(48))
    assert set(results) == {product}
    assert len(list((fresh_cache / "builds").iterdir())) == 3


def test_a_cache_folder_that_cannot_be_made_is_no_obstacle(fresh_cache):
    fresh_cache.write_text("a file in the way")
    assert cache.cached("key", lambda: b"product") == b"product"
    assert cache.cached("key", sys.exit) == b"product"


def test_the_cache_keeps_to_its_size(fresh_cache, monkeypatch):
    for key in range(5):
        cache.cached(key, lambda: bytes(1000))
    monkeypatch.setattr(cache, "MAX_BYTES", 2500)
    cache._prune.cache_clear()
    cache.cached("one more", lambda: b"")
    assert len(list((fresh_cache / "builds").iterdir())) == 3

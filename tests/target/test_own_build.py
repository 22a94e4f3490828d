"""`verify` and `bench` with the user's own compiler and flags."""

import json

import pytest

from edgeecg.models import load_bundle
from edgeecg.target.emulator import Machine
from edgeecg.target.own_build import parse_flags
from edgeecg.target.program import WHOLE, build_program
from edgeecg.target.toolchain import GCC, find_toolchain
from tests.signals import synthesize, write_csv

NETWORK = load_bundle("qrs-confirm").tflite
HARD_FLOAT = "-mfloat-abi=hard -mfpu=fpv4-sp-d16"
M7 = "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16"


@pytest.fixture
def verify(cli, program, tmp_path):
    program(GCC)
    record = write_csv(tmp_path / "walk.csv", synthesize(8, 250))
    return lambda *options: cli("verify", record, *options)


def proven(outcome):
    assert outcome.code == 0, outcome.out + outcome.err
    result = json.loads(outcome.out)
    assert result["bit_exact"]
    return result


def test_the_users_flags_make_the_build(verify):
    usual = proven(verify("--profile", "minimal", "--json"))
    own = proven(verify("--profile", "minimal", "--json", "--cflags", "-Og -fstack-protector-all"))
    assert own["flags"] == [*usual["flags"], "-Og", "-fstack-protector-all"]
    assert own["instructions_per_second"] > 1.1 * usual["instructions_per_second"]


@pytest.mark.long
def test_a_build_that_gives_other_answers_fails(verify, tmp_path, monkeypatch):
    """The header is found from the user's folder, and its change is seen at once."""
    monkeypatch.chdir(tmp_path)
    options = ("--profile", "minimal", "--cflags=-include mine.h")
    (tmp_path / "mine.h").write_text("")
    assert verify(*options).code == 0
    (tmp_path / "mine.h").write_text("#include <stdint.h>\n#define int8_t uint8_t\n")
    outcome = verify(*options)
    assert outcome.code == 1
    assert "FAILED  target = host" in outcome.out


@pytest.mark.long
@pytest.mark.parametrize(
    ("target", "cc", "cflags"),
    [
        ("cortex-m4", GCC, f"-O0 -g3 {HARD_FLOAT} -Wall -Wextra -Werror -Wmissing-prototypes"),
        ("cortex-m4", GCC, f"-Os -flto {M7} -funwind-tables --specs=nano.specs -Wl,-Map=x.map"),
        ("cortex-m0plus", "clang", "-O1 -fhosted -fstack-protector-all -fno-omit-frame-pointer"),
        ("cortex-m33", "clang", "-Oz -flto -mfloat-abi=hard"),
        ("cortex-m55", "clang", "-O3 -mfloat-abi=softfp"),
        ("rv32imc", "riscv64-unknown-elf-gcc", "-march=rv32imac -O1"),
    ],
)
def test_the_full_profile_is_exact_in_other_builds(
    verify, program, program_for, target, cc, cflags
):
    program_for(target)
    build = ("--target", target, "--cc", program(cc), f"--cflags={cflags}")
    lifted = ("--max-stack", "inf", *["--max-flash", "100KB"] * cflags.startswith("-O0"))
    assert cc in proven(verify(*build, *lifted, "--json"))["toolchain"]


@pytest.mark.parametrize(
    "options",
    [
        pytest.param(("--cc", "clang", "--target", "cortex-m0plus"), marks=pytest.mark.long),
        ("--cflags=-O1 -flto", "--target", "cortex-m33"),
    ],
    ids=str,
)
def test_bench_takes_them_too(cli, program, options):
    program("clang"), program(GCC)
    result = proven(cli("bench", NETWORK, "--inputs", 2, "--json", *options))
    layers = sum(layer["instructions"] for layer in result["layers"])
    assert layers == pytest.approx(result["instructions"], rel=0.02)


@pytest.mark.parametrize("cc", [GCC, pytest.param("clang", marks=pytest.mark.long)])
def test_link_time_optimisation_hides_no_cost_in_the_harness(cc, program):
    program("ld.lld")
    files = {
        "work.c": "void report(void); int add(int); int work(int n) { report(); return add(n); }",
        "add.c": "int add(int n) { volatile int sum = 0; while (n) sum += n--; return sum; }",
        "harness/report.c": "volatile int reports; void report(void) { reports++; }",
    }
    toolchain = find_toolchain("cortex-m4", cc=program(cc), cflags="-flto")
    machine = Machine(build_program(toolchain, files, ["work"]))
    call = machine.call("work", 100)
    assert call.result == 5050
    assert machine.meter.by_source() == {WHOLE: call.instructions}
    assert call.instructions > 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cflags=-mcpu=cortex-m0",), "Add --target cortex-m0plus"),
        (("--cflags=-march=armv8-m.main",), "Add --target cortex-m33"),
        (("--cflags=-mcpu=cortex-m55", "--target", "cortex-m33"), "Add --target cortex-m55"),
        (("--cflags=-mcpu=cortex-m23", "--target", "cortex-m33"), "edgeecg_self_test"),
        (("--cflags=-mbig-endian",), "big-endian"),
        (("--cflags=--no-such-flag",), "--no-such-flag"),
        (("--cflags=-O2 '",), "cannot be split"),
        (("--cflags=-E",), "keeps the compiler from making code"),
        (("--cflags=-O2; touch owned",), "-O"),
        (("--cc", "no-such-compiler"), "is no program"),
        (("--cc", "true"), "does not answer as GCC or Clang would"),
        (("--cc", "gcc"), "neither Cortex-M nor RISC-V"),
        (("--cc", GCC, "--target", "rv32imc"), "cannot build for rv32imc"),
        (("--cc", GCC, "--toolchain", "zig"), "Leave one out"),
        (("--cflags=-O0", "--board", "microbit"), "--cflags does not apply with --board"),
    ],
    ids=str,
)
def test_a_build_that_cannot_be_proven_is_refused(verify, options, message):
    outcome = verify(*options)
    assert outcome.code == 2
    assert message in outcome.err.splitlines()[-1]


def test_a_pasted_build_line_keeps_what_shapes_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my headers").mkdir()
    line = "-c -Os -I'my headers' -Iabsent -MMD -MF a.d -T a.ld -Wl,-s -lm -o a.o -D'A=b c'"
    assert parse_flags(line) == ("-Os", f"-I{tmp_path / 'my headers'}", "-Iabsent", "-DA=b c")

"""An exported library passes cppcheck and clang-tidy, and no function in it can call itself."""

import re
import subprocess
from graphlib import CycleError, TopologicalSorter

import pytest

from edgeecg.models import choose_profile
from edgeecg.stage_table import STAGES
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from tests.own_networks import imported

pytestmark = pytest.mark.long

GCC = ["-D__GNUC__=12", "-D__OPTIMIZE__", "-DINT_MAX=2147483647"]
ARM = [*GCC, "-D__thumb__", "-D__ARM_ARCH_PROFILE=77"]
# clang-tidy reads the plain C.
PROCESSORS = {
    "cortex-m0plus": ARM,
    "cortex-m4": [*ARM, "-D__thumb2__", "-D__ARM_FEATURE_DSP", "-D__ARM_FEATURE_UNALIGNED"],
}
PROCESSORS["cortex-m55"] = [*PROCESSORS["cortex-m4"], "-D__ARM_FEATURE_MVE=3"]
TIDY_CHECKS = (
    "-*,clang-analyzer-core.*,clang-analyzer-deadcode.*,bugprone-integer-division,"
    "bugprone-infinite-loop,bugprone-misplaced-widening-cast,bugprone-sizeof-expression"
)
CALL = re.compile(r'edge: { sourcename: "([^"]+)" targetname: "([^"]+)"')


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("static")
    own = imported(folder, fs=100, length=300, every=2)
    export_library(
        Recipe(250, profile=choose_profile(stages=list(STAGES)), model=own), folder / "lib"
    )
    return folder / "lib/src"


@pytest.fixture
def findings(program):
    """Of one tool, in all C files under a folder."""

    def find(tool, folder, flags=()):
        sources = sorted(str(path.relative_to(folder)) for path in folder.rglob("*.c"))
        options = {
            "cppcheck": [
                *("--enable=warning,portability", "--inline-suppr", "--platform=unix32"),
                *("--std=c99", "--template={file}:{line}: {id}", "-I.", *flags, *sources),
            ],
            "clang-tidy": [f"-checks={TIDY_CHECKS}", *sources, "--", "-std=c99", "-I.", *flags],
        }
        done = subprocess.run(
            [program(tool), "--quiet", *options[tool]], cwd=folder, capture_output=True, text=True
        )
        found = done.stderr if tool == "cppcheck" else done.stdout
        assert done.returncode == 0, done.stdout + done.stderr
        return found

    return find


def recursion(gcc, folder, scratch):
    """A circle of direct calls. The others are to networks, judges and the user's callbacks."""
    callers = TopologicalSorter()
    for source in folder.rglob("*.c"):
        command = [gcc, "-c", "-fcallgraph-info", f"-I{folder}", source, "-o", scratch / "unit.o"]
        subprocess.run(command, check=True)
        for caller, callee in CALL.findall((scratch / "unit.ci").read_text()):
            callers.add(callee, caller)
    try:
        callers.prepare()
    except CycleError as error:
        return {name.rpartition(":")[2] for name in error.args[1]}
    return set()


@pytest.mark.parametrize("processor", PROCESSORS)
def test_cppcheck_finds_nothing(findings, library, processor):
    assert findings("cppcheck", library, PROCESSORS[processor]) == ""


def test_clang_tidy_finds_nothing(findings, library):
    flags = ["--target=arm-none-eabi", "-mcpu=cortex-m4", "-ffreestanding", "-DEDGEECG_PORTABLE"]
    assert findings("clang-tidy", library, flags) == ""


def test_nothing_is_recursive(library, program, tmp_path):
    assert recursion(program("gcc"), library, tmp_path) == set()


@pytest.mark.parametrize(
    ("tool", "body", "finding"),
    [
        ("cppcheck", "int big = 2147483647; return big + 1;", "integerOverflow"),
        ("cppcheck", "int a[2] = {x, x}; return a[2];", "arrayIndexOutOfBounds"),
        ("clang-tidy", "int y = x > 3 ? x : 0; return 7 / y;", "DivideZero"),
        ("clang-tidy", "int y; if (x) y = 1; return y + 1;", "UndefinedBinaryOperatorResult"),
    ],
)
def test_a_planted_fault_is_found(findings, tool, body, finding, tmp_path):
    (tmp_path / "f.c").write_text(f"int f(int x) {{ {body} }}\n")
    assert finding in findings(tool, tmp_path)


def test_planted_recursion_is_found_across_files(program, tmp_path):
    (tmp_path / "a.c").write_text(
        "void b(void); static void c(void) { b(); } void a(void) { c(); }"
    )
    (tmp_path / "b.c").write_text("void a(void); void b(void) { a(); }")
    assert recursion(program("gcc"), tmp_path, tmp_path) == {"a", "b", "c"}

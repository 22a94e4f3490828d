"""The self-test runs nearly all of each stage, and misses no report and no weight."""

import json
import subprocess
from collections import defaultdict

import pytest

from edgeecg.models import choose_profile
from edgeecg.target.emulator import Machine
from edgeecg.target.export import export_files
from edgeecg.target.library import network_tables
from edgeecg.target.program import build_program
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify.stages import stage_of
from tests.device.rigs import run, write_tree

pytestmark = pytest.mark.long

MAIN = """#include "edgeecg_self_test.h"
static edgeecg_t ecg;
int main(void) { return !edgeecg_self_test(&ecg); }
"""
# No model here is of the kind that runs pvc.c, the drivers need their chips, and saving
# the state needs as much RAM again.
NOT_STAGES = {"pvc", "front_ends", "nn", "saving"}
REPORT = "    config->on_event(config->user, &event);\n"


def sources_of(recipe):
    files = export_files(recipe)
    return {path[4:]: text for path, text in files.items() if path.startswith("src/")}


@pytest.fixture(scope="module")
def built(program, tmp_path_factory):
    """A folder with the identity profile's sources, and their objects, built for coverage."""
    folder = tmp_path_factory.mktemp("coverage")
    write_tree(folder, {**sources_of(Recipe(360, 200, "identity")), "main.c": MAIN})
    run(program("gcc"), "--coverage", "-DEDGEECG_PORTABLE", "-c", *folder.rglob("*.c"), cwd=folder)
    return folder


def passes(folder, *replacements):
    objects = {path.stem: path for path in [*folder.glob("*.o"), *replacements]}
    run("gcc", "--coverage", f"-I{folder}/core/rhythm", *objects.values(), "-o", "main", cwd=folder)
    return subprocess.run([folder / "main"], check=False).returncode == 0


def test_it_runs_most_lines_of_each_stage(built, program):
    for counts in built.glob("*.gcda"):
        counts.unlink()
    assert passes(built)
    reached = defaultdict(lambda: defaultdict(bool))
    for unit in run(program("gcov"), "-j", "-t", *built.glob("*.gcda"), cwd=built).splitlines():
        for file in json.loads(unit)["files"]:
            for line in file["lines"] if "/core/" in file["file"] else ():
                place = file["file"], line["line_number"]
                reached[stage_of(file["file"])][place] |= line["count"] > 0
    shares = {stage: sum(lines.values()) / len(lines) for stage, lines in reached.items()}
    assert {"detect", "classify", "ventricular", "af", "verdict", "identify"} <= shares.keys()
    assert {s: share for s, share in shares.items() if share < 0.85 and s not in NOT_STAGES} == {}


@pytest.mark.parametrize("kind", ["AF", "VT", "VF", "ASYSTOLE", "PAUSE", "BRADYCARDIA", "BIGEMINY"])
def test_it_fails_without_one_kind_of_report(built, kind, tmp_path):
    text = (built / "core/rhythm/finding.c").read_text()
    assert REPORT in text
    silenced = f"    if (finding->kind != EDGEECG_EPISODE_{kind})\n{REPORT}"
    (tmp_path / "finding.c").write_text(text.replace(REPORT, silenced))
    assert not passes(built, tmp_path / "finding.c")


def test_it_fails_on_the_last_byte_of_any_table():
    recipe = Recipe(250, profile=choose_profile(None, "af"))
    program = build_program(find_toolchain("cortex-m4"), sources_of(recipe), ["edgeecg_self_test"])
    machine = Machine(program)
    state = machine.allocate(32_768)
    assert machine.call("edgeecg_self_test", state).result == 1
    for name, table in network_tables(recipe.contents, "speed").items():
        right = machine.read(name)
        assert right == table.tobytes()
        machine.write(name, right[:-1] + bytes([right[-1] ^ 1]))
        assert machine.call("edgeecg_self_test", state).result == 0, name
        machine.write(name, right)

"""Programs written for the releases build against today's export, and their numbers hold."""

import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from edgeecg.sources import FIRMWARE
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from tests.device.rigs import run
from tests.released import FIRST, HERE, RELEASES, SECOND, expected

WARNINGS = ["-Wall", "-Wextra", "-Werror"]
OWN = HERE / "bundles/own"


def exported(folder, *recipe, **options):
    export_library(Recipe(*recipe, **options), folder)
    return folder / "src"


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    """For each release, an export that has every field of its configuration."""
    options = {"profile": "identity", "gallery": HERE / "galleries/default.json"}
    return {
        release: exported(tmp_path_factory.mktemp("c") / "lib", 250, model=model, **options)
        for release, model in ((FIRST, None), (SECOND, OWN))
    }


def faults(gcc, headers, release):
    """What the compiler says of a release's numbers, offsets and prototypes."""
    released = expected("c", release)
    claims = [f"{number} == {value}" for number, value in released["numbers"].items()]
    offsets = [f"offsetof(edgeecg_config_t, {field})" for field in released["config_order"]]
    claims += [f"{first} < {second}" for first, second in pairwise(offsets)]
    lines = ['#include "edgeecg.h"', '#include "protocol.h"']
    lines += ['#include "edgeecg_front_ends.h"'] if release != FIRST else []
    lines += [f'_Static_assert({claim}, "{claim}");' for claim in claims]
    for prototype in released["functions"]:
        name = re.search(r"(\w+)[(;]", prototype)[1]
        lines += [f"char declares_{name}[sizeof &{name}];", prototype]
    command = [gcc, "-fsyntax-only", f"-I{headers}", f"-I{FIRMWARE}", "-xc", "-"]
    return subprocess.run(command, input="\n".join(lines), capture_output=True, text=True).stderr


@pytest.mark.parametrize("release", RELEASES)
def test_numbers_offsets_and_prototypes_hold(release, headers, program):
    assert faults(program("gcc"), headers[release], release) == ""


@pytest.mark.parametrize(
    ("release", "right", "wrong", "named"),
    [
        (FIRST, "EDGEECG_EPISODE_PAUSE = 4", "EDGEECG_EPISODE_PAUSE = 40", "EDGEECG_EPISODE_PAUSE"),
        (FIRST, "int16_t q, s;", "int16_t s, q;", "offsetof(edgeecg_beat_t, q)"),
        (FIRST, "size_t count, unsigned flags);", "size_t count);", "edgeecg_push"),
        (FIRST, "edgeecg_flush(edgeecg_t", "edgeecg_finish(edgeecg_t", "edgeecg_flush"),
        (SECOND, "bool every_beat;", "bool all_beats;", "every_beat"),
        (SECOND, "edgeecg_answer_t answer;", "edgeecg_answer_t own;", "answer"),
        (SECOND, "uint8_t input_count;", "uint16_t input_count;", "edgeecg_model_t"),
        (SECOND, "FRONT_END_BUS = -4", "FRONT_END_BUS = -40", "EDGEECG_FRONT_END_BUS"),
        (SECOND, "edgeecg_chip_t edgeecg_max30003;", "int edgeecg_max30003;", "edgeecg_max30003"),
    ],
)
def test_a_planted_break_is_caught(release, right, wrong, named, headers, program, tmp_path):
    planted = shutil.copytree(headers[release], tmp_path / "src")
    for header in planted.rglob("*.h"):
        header.write_text(header.read_text().replace(right, wrong))
    assert named in faults(program("gcc"), planted, release)


@pytest.mark.long
def test_the_examples_build_and_run(program, tmp_path):
    source = exported(tmp_path / "lib", 250, gain=341)
    run(program("gcc"), "-c", f"-I{source}", *source.rglob("*.c"), cwd=tmp_path)
    arduino = HERE.parent / "target/arduino/Arduino.h"
    builds = [
        [program("gcc"), "-std=c99", HERE / "examples/plain/main.c"],
        [program("gcc"), "-std=c99", HERE / f"examples/plain-{SECOND}/main.c"],
        [program("g++"), "-include", arduino, "-xc++", HERE / "examples/AD8232/AD8232.ino"],
    ]
    outputs = []
    for build in builds:
        objects = ["-xnone", *tmp_path.glob("*.o")]
        run(*build, *WARNINGS, f"-I{source}", *objects, "-o", tmp_path / "example")
        output = run(tmp_path / "example")
        assert output.startswith("self-test passed\n")
        assert output.count("beat ") == 14
        outputs.append(output)
    assert ["verdict: " in output for output in outputs] == [False, True, False]

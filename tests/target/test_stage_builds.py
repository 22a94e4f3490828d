"""Each stage builds and runs with only what it needs, and one that is left out costs nothing."""

import json
import subprocess
from itertools import combinations

import numpy as np
import pytest

from edgeecg.core.pipeline import MISSING, to_counts
from edgeecg.models import choose_profile
from edgeecg.sources import CSRC
from edgeecg.stage_table import STAGES
from edgeecg.target.library import compiler_goal
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import WARNING_FLAGS, find_toolchain
from edgeecg.target.verify.emulated import EmulatedCore
from tests.rhythm_signals import FS, fast, irregular
from tests.signals import write_csv

# A source that only this stage needs.
OWN_SOURCE = {
    "confirm": "detect/confirm.c",
    "classes": "classify/course.c",
    "waves": "waves/delineate.c",
    "episodes": "rhythm/episodes.c",
    "ventricular": "rhythm/ventricular.c",
    "af": "rhythm/af.c",
    "verdict": "rhythm/verdict.c",
    "identity": "identity/identify.c",
    "totals": "totals/totals.c",
    "recorder": "recorder/recorder.c",
}


@pytest.mark.long
@pytest.mark.parametrize("stage", OWN_SOURCE)
def test_a_stage_alone_gives_the_hosts_events_and_links_no_other(stage):
    recipe = Recipe(FS, profile=choose_profile(stages=stage))
    goal = compiler_goal(recipe.profile, "speed")
    core = EmulatedCore(find_toolchain("cortex-m4"), recipe.library(), goal)
    counts = to_counts(
        np.concatenate([irregular(1, 25, 25).signal, fast("V", 170, 5, 13, 15).signal])
    )
    counts[22 * FS : 23 * FS] = MISSING
    assert core.run(counts, 500).events.tobytes() == recipe.host_events(counts).tobytes()
    linked = {
        name for name, path in OWN_SOURCE.items() if core.program.flash_by_source[f"core/{path}"]
    }
    assert linked == set(recipe.chosen.stages) - {"beats"}


@pytest.mark.long
def test_any_two_stages_compile_without_a_warning(program):
    """The files at the top are those that join stages."""
    for chosen in {choose_profile(stages=pair).stages for pair in combinations(STAGES, 2)}:
        mask = "|".join(f"EDGEECG_STAGE_{name.upper()}" for name in chosen)
        flags = ["-std=c99", "-pedantic", "-Wundef", *WARNING_FLAGS, f"-DEDGEECG_STAGES={mask}"]
        subprocess.run([program("gcc"), "-fsyntax-only", *flags, *CSRC.glob("*.c")], check=True)


@pytest.mark.long
def test_af_alone_is_verified_in_a_small_part(cli, tmp_path):
    write_csv(tmp_path / "af.csv", irregular(5, 40, 40))
    code, out, _ = cli("verify", tmp_path / "af.csv", "--stages", "af", "--json")
    result = json.loads(out)
    assert (code, result["profile"], result["chosen_stages"]) == (0, "custom", ["beats", "af"])
    assert result["flash_bytes"] <= 16 * 1024


@pytest.mark.long
def test_an_export_of_some_stages_passes_its_self_test(cli, program, tmp_path):
    code, out, _ = cli("export", "--fs", FS, "--stages", "af,episodes", "--out", tmp_path / "lib")
    assert (code, "the episodes and af stages" in out) == (0, True)
    sources = [*(tmp_path / "lib/src").rglob("*.c"), tmp_path / "lib/examples/plain/main.c"]
    build = [program("gcc"), *WARNING_FLAGS, f"-I{tmp_path}/lib/src", *sources]
    subprocess.run([*build, "-o", tmp_path / "example"], check=True)
    assert subprocess.check_output(tmp_path / "example", text=True).startswith("self-test passed")

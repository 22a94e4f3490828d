"""The export's patch, in QEMU, through resets and power cuts."""

import shutil
import subprocess

import numpy as np
import pytest

from edgeecg.core.log_findings import Findings
from edgeecg.models import choose_profile
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import WARNING_FLAGS
from tests.conftest import HANG_S
from tests.device.rigs import run
from tests.recorder.device import counts_of, log_of

pytestmark = pytest.mark.long
FS, RUN_S, DOWN_S = 250, 600, 2
PAGE_S = 6  # the most of this signal that a page holds
PRINTER = """#include <stdio.h>
#include "edgeecg_self_test.c"
int main(void) {
    for (uint32_t at = 0; at < EDGEECG_TEST_SAMPLES; at++) printf("%d ", edgeecg_test_sample(at));
}"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patch") / "my library"
    export_library(Recipe(FS, profile=choose_profile("full", ["recorder", "totals"])), folder)
    return folder


def live(exported, folder, program):
    assert program("qemu-system-arm")
    assert program("arm-none-eabi-gcc")
    command = ["sh", exported / "examples/patch/qemu/run.sh", *WARNING_FLAGS]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=HANG_S)


def sampled(exported, folder, program):
    (folder / "print.c").write_text(PRINTER)
    unused = ("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
    run(program("gcc"), *unused, "-I", exported / "src", "print.c", "-o", "print", cwd=folder)
    return np.resize(np.array(run(folder / "print").split(), int), (RUN_S + 1) * FS)


def test_it_stores_every_sample_at_its_time_but_for_a_page_at_each_reset(
    exported, tmp_path, program
):
    done = live(exported, tmp_path, program)
    assert done.returncode == 0, done.stderr
    cuts, resets = done.stderr.count("power cut"), done.stderr.count("reset")
    assert min(cuts, resets) >= 2

    findings = Findings.of(log_of((tmp_path / "patch.ecglog").read_bytes()))
    counts = counts_of(findings.log)
    assert len(counts) == pytest.approx(RUN_S * FS, abs=FS)
    is_stored = ~np.isnan(counts)
    wanted = sampled(exported, tmp_path, program)[: len(counts)]
    np.testing.assert_array_equal(counts[is_stored], wanted[is_stored])
    gaps = np.diff(np.flatnonzero(np.diff(is_stored)))[::2] / FS
    assert len(gaps) <= cuts + resets
    assert np.sum(gaps) <= (cuts + resets) * (DOWN_S + PAGE_S)
    restored = [run for run in findings.log.runs if run.first]
    assert 0 < len(restored) <= resets
    assert [round(sample / FS) for sample, _ in findings.buttons] == [45]
    assert findings.beat_count > 1.1 * is_stored.sum() / FS


def test_the_flash_notices_a_recorder_that_does_not_erase(exported, tmp_path, program):
    faulty = shutil.copytree(exported, tmp_path / "library")
    driver = faulty / "examples/patch/nor_flash.c"
    driver.write_text(driver.read_text().replace("run(NOR_ERASE_SECTOR,", "run(NOR_READ,"))
    done = live(faulty, tmp_path, program)
    assert (done.returncode, "FAILED" in done.stderr) == (1, True), done.stderr

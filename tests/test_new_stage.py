"""The steps in docs/architecture.md add a stage that works everywhere, and so does a network."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from edgeecg.constants import C
from edgeecg.models import load_bundle, save_bundle
from tests.signals import synthesize, write_csv

pytestmark = pytest.mark.long

ROOT = Path(__file__).resolve().parents[1]
FILE_IN_THE_PAGE = re.compile(r"```\w+\n(?:/\*|#) (\S+/\S+).*?\n(.*?)```", re.DOTALL)
TABLE, TABLE_END = "csrc/stage_table.h", "/* clang-format on */"
WITH_A_NETWORK = {
    "csrc/asker/asker.h": """
#pragma once
#include "../stage.h"
static inline void edgeecg_ask(const edgeecg_config_t *config, const edgeecg_event_t *beat) {
    const int8_t input[4] = {(int8_t)beat->as.beat.label, 1, 2, 3}, *const inputs[] = {input};
    int8_t output;
    edgeecg_infer(config, config->asker, EDGEECG_TAP_ASKER_INPUT, inputs, &output);
}
""",
    "edgeecg/reference/asker/asker.py": """
class Listener:
    def __init__(self, context):
        self.on_beat = lambda history, qrs, beat: context.infer("asker", [beat.label, 1, 2, 3])
        self.on_break = lambda: None
""",
    TABLE: f"""
#define EDGEECG_STAGE_ASKER (EDGEECG_NUMBER(12) | EDGEECG_STAGE_COUNTER)
EDGEECG_TAP(EDGEECG_TAP_ASKER_INPUT, {C.TAP_COUNT}, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_ASKER_OUTPUT, {C.TAP_COUNT + 1}, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_ASKER)
#include "asker/asker.h"
#define EDGEECG_ASKER_LAYOUT {{1, 1, 4, 4}}
EDGEECG_NETWORK(asker, "asker", asker, EDGEECG_STAGE_ASKER, EDGEECG_ASKER_LAYOUT)
EDGEECG_ON_BEAT(EDGEECG_STAGE_ASKER, edgeecg_ask(config, beat))
#elif EDGEECG_SETTINGS_OF(EDGEECG_STAGE_ASKER)
const edgeecg_model_t *asker;
#endif
""",
}
BUILD = "import runpy; runpy.run_path('edgeecg/core/native/build.py')['builder'].compile()"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for tree in ("csrc", "edgeecg", "firmware_sim"):
        shutil.copytree(ROOT / tree, folder / tree, ignore=shutil.ignore_patterns("*.so"))
    steps = FILE_IN_THE_PAGE.findall((ROOT / "docs/architecture.md").read_text())
    assert len(steps) == 4
    for name, text in [*steps, *WITH_A_NETWORK.items()]:
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        if name == TABLE:
            text = path.read_text().replace(TABLE_END, f"{text}\n{TABLE_END}")
        path.write_text(text)
    network = {"model.tflite": load_bundle("pvc-mlp").tflite.read_bytes()}
    save_bundle(folder / "edgeecg/models/asker", "asker", network, {})
    subprocess.run([sys.executable, "-c", BUILD], cwd=folder, check=True)
    ecg = synthesize(30, 250)
    ecg.signal[12 * 250 : 18 * 250] = float("nan")
    write_csv(folder / "ecg.csv", ecg)
    return folder


def run(checkout, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "edgeecg", *arguments, "--json"],
        cwd=checkout,
        env={**os.environ, "PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
    )
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def checks_of(checkout):
    result = run(checkout, "verify", "ecg.csv", "--stages", "asker")
    assert result["chosen_stages"] == ["beats", "counter", "asker"]
    assert {"counter", "asker network"} <= {stage["name"] for stage in result["stages"]}
    return {check["name"]: check["ok"] for check in result["checks"]}


def test_verify_proves_them_and_fails_on_a_wrong_reference(checkout):
    checks = checks_of(checkout)
    assert {"host = float: details", "host = float: asker network"} <= checks.keys()
    assert all(checks.values())
    reference = checkout / "edgeecg/reference/counter/counter.py"
    right = reference.read_text()
    reference.write_text(right.replace("        self._beats = 0\n", "        pass\n"))
    wrong = [name for name, ok in checks_of(checkout).items() if not ok]
    reference.write_text(right)
    assert wrong == ["host = float: details"]


def test_a_stage_without_a_network_runs_without_one_that_needs_it(checkout):
    checks = run(checkout, "verify", "ecg.csv", "--stages", "counter")["checks"]
    assert {"name": "host = float: details", "ok": True}.items() <= checks[-1].items()
    assert all(check["ok"] for check in checks)


def test_a_board_announces_them_and_gives_the_hosts_events(checkout, program):
    program("qemu-system-arm")
    result = run(checkout, "verify", "ecg.csv", "--stages", "asker", "--board", "microbit")
    assert (result["ok"], result["stages"][1:]) == (True, ["counter", "asker"])
    assert list(result["models"]) == ["asker"]
    assert result["events"] > 3 * result["beats"]

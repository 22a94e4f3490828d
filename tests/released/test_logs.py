"""Logs of format version 1 open whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import edgeecg

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "logs/expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_it_gives_its_signal_and_findings(cli, tmp_path, name):
    stored = edgeecg.read(HERE / f"logs/{name}.ecglog").signal
    source = edgeecg.read(HERE / EXPECTED[name]["source"]).signal
    assert np.nanmax(np.abs(stored - source)) <= EXPECTED[name]["tolerance_mv"] + 1e-9
    assert np.isfinite(stored).sum() == EXPECTED[name]["samples"]
    result = json.loads(
        cli("unpack", HERE / f"logs/{name}.ecglog", "--out", tmp_path, "--json").out
    )
    assert {key: result[key] for key in EXPECTED[name]["unpacked"]} == EXPECTED[name]["unpacked"]
    episodes = [[e["kind"], e["start_s"], e["beats"]] for e in result["summary"]["episodes"]]
    assert episodes == EXPECTED[name]["episodes"]

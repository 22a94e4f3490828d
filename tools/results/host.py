"""Runs the host benchmarks, and tabulates their ratios."""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from tools.results import Folders, table

TITLE = "Speed on the host"
RUNS = 5
PAIRS = (("edgeecg.detect", "sleepecg"), ("edgeecg.analyze", "NeuroKit2"))


def _run() -> dict[str, Any]:
    benchmarks = Path(__file__).resolve().parents[1] / "benchmarks"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.json")
        command = [sys.executable, "-m", "pytest", "-q", benchmarks, f"--benchmark-json={path}"]
        subprocess.run(list(map(str, command)), check=True, stdout=sys.stderr)
        return dict(json.loads(path.read_text()))


def _range(values: np.ndarray, digits: int = 0) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}f}" for end in (values.min(), values.max())))


def measure(folders: Folders) -> str:
    runs = [_run() for _ in range(RUNS)]
    speeds = defaultdict(list)
    for entry in (entry for run in runs for entry in run["benchmarks"]):
        speed = entry["extra_info"]["samples"] / entry["stats"]["min"] / 1e6
        speeds[entry["params"]["name"]].append(speed)
    rows = []
    for ours, peer in PAIRS:
        own, theirs = np.array(speeds[ours]), np.array(speeds[peer])
        rows.append((f"`{ours}`", _range(own), peer, _range(theirs), _range(own / theirs, 1)))
    return (
        f"Millions of samples a second over the 48 MIT-BIH records, as the range of {RUNS} runs of "
        f"`make benchmark` on one core of an {runs[0]['machine_info']['cpu']['brand_raw']}. "
        "NeuroKit2 only cleans and finds peaks (`ecg_clean`, `ecg_findpeaks`), where `analyze` "
        "also confirms, delineates and classifies. The ratios depend on the machine too: another "
        "of this kind gives `detect` 3.3 to 3.5.\n\n"
        + table(["Ours", "Speed", "Peer", "Speed", "Ratio"], rows)
    )

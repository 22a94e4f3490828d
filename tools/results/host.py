"""Runs the host benchmarks, and tabulates their ratios."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.results import Folders, table

TITLE = "Speed on the host"
PAIRS = (("edgeecg.detect", "sleepecg"), ("edgeecg.analyze", "NeuroKit2"))


def measure(folders: Folders) -> str:
    benchmarks = Path(__file__).resolve().parents[1] / "benchmarks"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.json")
        command = [sys.executable, "-m", "pytest", "-q", benchmarks, f"--benchmark-json={path}"]
        subprocess.run(list(map(str, command)), check=True, stdout=sys.stderr)
        run = json.loads(path.read_text())
    speed = {
        entry["params"]["name"]: entry["extra_info"]["samples"] / entry["stats"]["min"] / 1e6
        for entry in run["benchmarks"]
    }
    rows = [
        (f"`{ours}`", round(speed[ours]), peer, round(speed[peer]), speed[ours] / speed[peer])
        for ours, peer in PAIRS
    ]
    return (
        "Millions of samples a second over the 48 MIT-BIH records, best of seven rounds in one "
        f"pytest-benchmark run, on one core of an {run['machine_info']['cpu']['brand_raw']}. "
        "NeuroKit2 only cleans and finds peaks (`ecg_clean`, `ecg_findpeaks`), where `analyze` "
        "also confirms, delineates and classifies. On a machine that others share, a ratio moves "
        "by up to a quarter from run to run.\n\n"
        + table(["Ours", "Speed", "Peer", "Speed", "Ratio"], rows)
    )

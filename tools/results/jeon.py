"""Jeon et al. 2018 by the paper's protocol, and the same network on people it never saw."""

import tempfile
from pathlib import Path

from edgeecg.evaluate.database import evaluate
from edgeecg.train.data.patients import Selection
from edgeecg.train.pvc_mlp import train_pvc_mlp
from tools.results import Folders, table

TITLE = "Results"

# Precision, recall and accuracy, from the paper's Table 2.
PAPER = {
    "106": (96.79, 99.78, 97.36),
    "119": (100.0, 100.0, 100.0),
    "200": (98.26, 100.0, 98.71),
    "223": (90.02, 97.21, 90.93),
    "233": (99.44, 100.0, 99.67),
}


def measure(folders: Folders) -> str:
    return "\n\n".join(
        [_paper_protocol(folders.data / "mitdb"), _strangers(folders.data / "mitdb")]
    )


def _paper_protocol(mitdb: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        selection = Selection([mitdb], list(PAPER))
        card = train_pvc_mlp(selection, Path(folder, "pvc"), protocol="per-record").card
    rows: list[list[object]] = []
    for (name, paper), ours in zip(PAPER.items(), card["records"].values(), strict=True):
        int8 = [ours["int8"][key] for key in ("precision", "recall", "accuracy")]
        beside = [f"{own:.2f} ({theirs:.2f})" for own, theirs in zip(int8, paper, strict=True)]
        rows.append([name, ours["test_beats"], *beside, ours["float"]["accuracy"]])
    mean, paper_mean = card["mean_accuracy"], sum(one[2] for one in PAPER.values()) / len(PAPER)
    rows.append(["Mean", "", "", "", f"{mean['int8']:.2f} ({paper_mean:.2f})", mean["float"]])
    columns = ["Record", "Test beats", "Precision", "Recall", "Accuracy", "Float accuracy"]
    return (
        "One model for each record, trained on its first 70% and tested on the rest. Figures are "
        "int8, with the paper's in brackets. The positive class is the normal beat.\n\n"
        + table(columns, rows)
    )


def _strangers(mitdb: Path) -> str:
    rows = []
    for name in ("pvc-mlp", "beat-cnn"):
        scores = evaluate(mitdb, ["DS2"], model=name).gross.summary()["V"]
        rows.append([f"`{name}`", scores["se"], scores["ppv"], scores["f1"]])
    return (
        "As the paper warns, its weights do not carry over to other people. The shipped bundles "
        "on DS2, by EC57:\n\n" + table(["Bundle", "V Se", "V +P", "V F1"], rows)
    )

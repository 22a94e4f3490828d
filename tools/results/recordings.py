"""What the full profile costs on whole groups of recordings, and what repeated beats save."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edgeecg.core.pipeline import run
from edgeecg.io.database import list_records
from edgeecg.models import select_models
from edgeecg.progress import track
from tools import workload
from tools.results import Folders, table
from tools.results.cost import TARGETS

TITLE = "Cost by recording"


def measure(folders: Folders) -> str:
    groups = {
        "Wearers at rest": workload.wearers(folders.data, moving=False),
        "Wearers who move": workload.wearers(folders.data, moving=True),
        "DS2": list_records(folders.data / "mitdb", ["DS2"]),
        "svdb": list_records(folders.data / "svdb"),
    }
    columns = ["", "Recordings", "Mean", "Median", "Highest", "Mean, `every_beat`"]
    columns += ["Took a label, %", "Took limits, %"]
    return f"""
Instructions a second for `full`, in the first {workload.SECONDS} s of a recording at its own rate,
pushed in blocks of 80 ms. The compilers are those of the section above. These four MIT-BIH
records, at 360 Hz, range from plain sinus rhythm (100) to many V and F beats (208):

{_four_records(folders.data)}

Other recordings on Cortex-M4. The last columns give the share of the beats that
[took an answer from their template](repeats.md). The wearers' logs (`wearable-motion`) are at about
497 Hz, and svdb is at 128 Hz. The classifier was trained on record 208 and on svdb, and new people
may cost more, since only its sure answers are repeated.

{table(columns, ([name, *_figures(paths)] for name, paths in groups.items()))}
"""


def _four_records(data: Path) -> str:
    builds = [(TARGETS[0], False), (TARGETS[0], True), *((target, False) for target in TARGETS[1:])]
    rows = []
    for target, every_beat in builds:
        rates = workload.four_records(data, target, every_beat)
        name = f"{target}, `every_beat`" if every_beat else target
        rows.append([name, *rates.values(), round(np.mean(list(rates.values())))])
    return table(["Target", *workload.FOUR_RECORDS, "Mean"], rows)


def _figures(paths: Sequence[Path]) -> list[object]:
    minutes = [workload.first_minute(path) for path in paths]
    rates = np.array(
        [
            [workload.own_rate(path, each) for each in (False, True)]
            for path in track(paths, "emulating")
        ]
    ).T
    taps = [run(one.signal, round(one.fs), select_models(), ["repeat"])[1] for one in minutes]
    took = np.concatenate([tap["repeat"][:, 1:] for tap in taps if tap["repeat"].size])
    usual, measured = rates
    spread = (usual.mean(), np.median(usual), usual.max(), measured.mean())
    return [len(minutes), *map(round, spread), *(round(100 * share) for share in took.mean(axis=0))]

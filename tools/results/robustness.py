"""Detection when the front end changes the signal."""

import re
from collections import defaultdict

import numpy as np

import edgeecg
from edgeecg.evaluate.ec57 import Confusion, score
from edgeecg.io.database import list_records, read_reference
from edgeecg.progress import track
from tools.distortions import DISTORTIONS
from tools.results import Folders, table

TITLE = "Other front ends"
PROFILES = ("minimal", "full")
CLEAN = "as recorded"


def measure(folders: Folders) -> str:
    scores: dict[tuple[str, str], list[Confusion]] = defaultdict(list)
    changes = {CLEAN: lambda signal, fs: (signal, fs), **DISTORTIONS}
    for record in track(list_records(folders.data / "mitdb", "DS2"), "distorting"):
        recording, reference = edgeecg.read(record, quiet=True), read_reference(record)
        for name, change in changes.items():
            signal, fs = change(recording.signal, recording.fs)
            for profile in PROFILES:
                times_s = edgeecg.analyze(signal, fs, profile).beats["time_s"]
                found = np.round(times_s * recording.fs).astype(np.int64)
                scores[name, profile].append(score(reference, found, recording.fs))

    def cells(names: list[str], profile: str) -> tuple[float, float]:
        clean, changed = scores[CLEAN, profile], [scores[name, profile] for name in names]
        losses = (_f1(a) - _f1(b) for each in changed for a, b in zip(clean, each, strict=True))
        return min(_f1(sum(each, Confusion())) for each in changed), max(losses)

    columns = [f"`{profile}`, {what}" for profile in PROFILES for what in ("F1", "worst loss")]
    rates = [name for name in changes if re.fullmatch(r"[\d.]+ Hz", name)]
    groups = {name: [name] for name in changes if name not in rates}
    groups[f"the worst of {len(rates)} sample rates, {rates[0]} to {rates[-1]}"] = rates
    rows = [
        (title, *(cell for profile in PROFILES for cell in cells(names, profile)))
        for title, names in groups.items()
    ]
    return "Gross detection F1 on DS2, and the most F1 that any one record loses.\n\n" + table(
        ["Signal", *columns], rows
    )


def _f1(confusion: Confusion) -> float:
    return float(confusion.summary()["qrs"]["f1"])

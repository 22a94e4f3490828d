"""How closely the C follows the float reference on real records, and how soon it reports."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import Pipeline, to_counts
from edgeecg.io import Recording, open_recording
from edgeecg.io.database import list_records
from edgeecg.progress import track
from edgeecg.target.library import Contents, choose_contents
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.agreement import compare_with_reference
from edgeecg.target.verify.core import run_on_host
from tools.results import Folders, table

TITLE = "Fixed point against float, and delay"
EXCERPT_S = 60
DELAY_S = 30


def measure(folders: Folders) -> str:
    records = list_records(folders.data / "mitdb")
    profiles = {name: choose_contents(name, None, None) for name in ("minimal", "full")}
    # The later networks move no beat, and in float they would take most of the time.
    detector = replace(profiles["full"], models={"confirm": profiles["full"].models["confirm"]})
    whole = _agreement(_starts(records, np.inf), detector)
    minimal, full = (_agreement(_starts(records, EXCERPT_S), c) for c in profiles.values())
    rows = [[name, minimal.get(name, ""), full[name], whole.get(name, "")] for name in full]
    columns = (f"minimal, first {EXCERPT_S} s", f"full, first {EXCERPT_S} s")
    delays = [[name, *_delay_figures(records, contents)] for name, contents in profiles.items()]
    return f"""
The int8 C core against the float64 reference, on all {len(records)} MIT-BIH records. The whole
records went through the full profile's detector, with its confirming network, and no further.

{table(("", *columns, "full's detector, whole records"), rows)}

Milliseconds from an R peak to its report, in the first {DELAY_S} s of each record, pushed one
sample at a time. They include the first beats, which wait for the thresholds to be learnt.

{table(("Profile", "Median", "95th percentile", "Longest", "Highest median of a record"), delays)}
"""


def _starts(records: Sequence[Path], seconds: float) -> Iterable[Recording]:
    for record in track(records, "records"):
        yield first_seconds(open_recording(record, quiet=True), seconds)


def _agreement(recordings: Iterable[Recording], contents: Contents) -> dict[str, str]:
    same: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    worst_error = 0.0
    for recording in recordings:
        counts, fs = to_counts(recording.signal), recording.fs
        found = compare_with_reference(counts, fs, contents, *run_on_host(counts, fs, contents))
        for tally in found.tallies:
            same[f"{tally.name}: {tally.meaning}"] += tally.total - tally.differing
            totals[f"{tally.name}: {tally.meaning}"] += tally.total
        same["records within every tolerance"] += all(check.ok for check in found.checks)
        totals["records within every tolerance"] += 1
        worst_error = max(worst_error, *(trace.error for trace in found.traces))
    cells = {name: f"{same[name]:,} of {n:,} ({same[name] / n:.2%})" for name, n in totals.items()}
    return {**cells, "worst error of a signal, of its RMS": f"{worst_error:.2%}"}


def _delay_figures(records: Sequence[Path], contents: Contents) -> list[int]:
    delays = [_delays_ms(recording, contents) for recording in _starts(records, DELAY_S)]
    percentiles = np.percentile(np.concatenate(delays), [50, 95, 100])
    return [round(ms) for ms in (*percentiles, max(np.median(each) for each in delays))]


def _delays_ms(recording: Recording, contents: Contents) -> NDArray[np.float64]:
    pipeline, delays = Pipeline(recording.fs, contents.models), []
    for now, sample in enumerate(to_counts(recording.signal).reshape(-1, 1)):
        for event in pipeline.push(sample):
            if event["kind"] == C.EVENT_FOUND:
                delays.append(now - event["sample"])
    return 1000 * np.array(delays) / recording.fs

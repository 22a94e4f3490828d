"""How closely the C follows the float reference on real records, and how soon it reports."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import Pipeline, to_counts
from edgeecg.io import open_recording
from edgeecg.io.database import list_records
from edgeecg.progress import track
from edgeecg.target.library import Contents, choose_contents
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.agreement import compare_with_reference
from edgeecg.target.verify.core import run_on_host
from tools.results import Folders, table

TITLE = "Fixed point against float, and delay"
PROFILES = ("minimal", "full")
SECONDS = 300
DELAY_SECONDS = 60


def measure(folders: Folders) -> str:
    records = list_records(folders.data / "mitdb")
    excerpts = [first_seconds(open_recording(record, quiet=True), SECONDS) for record in records]
    agreeing: dict[str, dict[str, str]] = defaultdict(dict)
    delay_rows = []
    for profile in PROFILES:
        contents = choose_contents(profile, None, None)
        same: Counter[str] = Counter()
        totals: Counter[str] = Counter()
        errors, delays = [], []
        for excerpt in track(excerpts, profile):
            counts, fs = to_counts(excerpt.signal), excerpt.fs
            found = compare_with_reference(counts, fs, contents, *run_on_host(counts, fs, contents))
            for tally in found.tallies:
                same[f"{tally.name}: {tally.meaning}"] += tally.total - tally.differing
                totals[f"{tally.name}: {tally.meaning}"] += tally.total
            same["records within every tolerance"] += all(check.ok for check in found.checks)
            totals["records within every tolerance"] += 1
            errors += [trace.error for trace in found.traces]
            delays.append(_delays_ms(counts[: round(DELAY_SECONDS * fs)], fs, contents))
        for name, total in totals.items():
            agreeing[name][profile] = f"{same[name]:,} of {total:,} ({same[name] / total:.2%})"
        agreeing["worst error of a signal, of its RMS"][profile] = f"{max(errors):.2%}"
        percentiles = np.percentile(np.concatenate(delays), [50, 95, 100])
        slowest_record = max(np.median(record) for record in delays)
        delay_rows.append([profile, *(round(ms) for ms in (*percentiles, slowest_record))])
    rows = [[name, *(cells.get(p, "") for p in PROFILES)] for name, cells in agreeing.items()]
    return f"""
The int8 C core against the float64 reference, on the first {SECONDS // 60} minutes of all
{len(records)} MIT-BIH records:

{table(("", *PROFILES), rows)}

Milliseconds from an R peak to its report, in the first {DELAY_SECONDS} s of each record, pushed one
sample at a time. They include the first beats, which wait for the thresholds to be learnt.
The last column is the highest median of any record.

{table(("Profile", "Median", "95th percentile", "Longest", "Slowest record"), delay_rows)}
"""


def _delays_ms(counts: NDArray[np.int32], fs: float, contents: Contents) -> NDArray[np.float64]:
    pipeline, delays = Pipeline(fs, contents.models), []
    for now, sample in enumerate(counts.reshape(-1, 1)):
        for event in pipeline.push(sample):
            if event["kind"] == C.EVENT_FOUND:
                delays.append(now - event["sample"])
    return 1000 * np.array(delays) / fs

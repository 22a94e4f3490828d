"""How closely the C follows the float reference on real records, and how soon it reports."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import Pipeline, to_counts
from edgeecg.io import Recording, open_recording
from edgeecg.io.database import list_records
from edgeecg.progress import track
from edgeecg.target.library import Contents, choose_contents
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.agreement import Agreement, compare_with_reference, run_on_host
from tools.results import Folders, table

TITLE = "Fixed point against float, and delay"
DELAY_S = 30
# The part of each record that is compared, in seconds. nstdb's are clean for five minutes.
PARTS = {
    "mitdb": (0, np.inf),
    "svdb": (0, 60),
    "vfdb": (0, 60),
    "cudb": (0, 60),
    "nstdb": (300, 360),
    "wearable-motion": (0, 60),
}


def measure(folders: Folders) -> str:
    records = {name: _records(folders.data / name) for name in PARTS}
    rows = [_row(name, paths) for name, paths in records.items()]
    profiles = (choose_contents(name, None, None) for name in ("minimal", "full"))
    delays = [[each.profile, *_delay_figures(records["mitdb"], each)] for each in profiles]
    columns = ("Beats within 10 ms", "Labels the same", "Wave limits within 10 ms")
    return f"""
The `full` profile against the float64 reference, on the whole of each MIT-BIH record and on a
minute of the others. A record passes when [every step](verify.md#host-against-float) is equal. The
other columns hold it against a whole run with no rounding at all, and so show what rounding costs.

{table(("Database", "Records that pass", *columns), rows)}

Milliseconds from an R peak to its report, in the first {DELAY_S} s of each MIT-BIH record, pushed
one sample at a time. They include the first beats, which wait for the thresholds to be learnt.

{table(("Profile", "Median", "95th percentile", "Longest", "Highest median of a record"), delays)}
"""


def _records(folder: Path) -> Sequence[Path]:
    return sorted(folder.glob("*.csv")) or list_records(folder)


def _row(database: str, records: Sequence[Path]) -> list[str]:
    jobs = (delayed(_compare)(record, *PARTS[database]) for record in track(records, database))
    agreements: list[Agreement] = Parallel(n_jobs=-1)(jobs)
    passing = sum(all(check.ok for check in each.checks) for each in agreements)
    differing: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for tally in (tally for each in agreements for tally in each.tallies):
        differing[tally.name] += tally.differing
        totals[tally.name] += tally.total
    shares = [f"{1 - differing[name] / total:.2%} of {total:,}" for name, total in totals.items()]
    return [database, f"{passing} of {len(records)}", *shares]


def _compare(record: Path, start_s: float, stop_s: float) -> Agreement:
    (recording,) = _starts([record], stop_s)
    recording = replace(recording, signal=recording.signal[round(start_s * recording.fs) :])
    inputs = (
        to_counts(recording.signal),
        round(recording.fs, 3),
        choose_contents("full", None, None),
    )
    return compare_with_reference(*inputs, *run_on_host(*inputs))


def _starts(records: Sequence[Path], seconds: float) -> Iterable[Recording]:
    for record in records:
        yield first_seconds(open_recording(record, quiet=True), seconds)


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

"""Wave limits on the records of LUDB and the QT Database that training never reads."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import WAVES
from edgeecg.core.analysis import analyze
from edgeecg.errors import import_extra
from edgeecg.evaluate.waves import WaveScore, score_waves
from edgeecg.io import read
from edgeecg.io.annotations import WAVE_ROW
from edgeecg.io.database import list_records, read_waves
from edgeecg.progress import track
from edgeecg.train.data.splits import is_test_record
from tools.results import Folders, table

TITLE = "Wave limits"

# Title, database, lead and annotation extension.
SETS = (
    ("LUDB, lead II", "ludb", "ii", "ii"),
    ("LUDB, lead I", "ludb", "i", "i"),
    ("QT Database, first lead", "qtdb", "0", "q1c"),
)
MARGIN_S = 30  # around the annotated beats, of the 15 minutes of a QT record
NEUROKIT_FEWEST_BEATS = 4  # with fewer it cannot cut the beats apart, and raises
NEUROKIT_NAMES = (
    "P_Onsets", "P_Peaks", "P_Offsets", "R_Onsets", "R_Offsets", "T_Onsets", "T_Peaks", "T_Offsets",
)  # fmt: skip

Method = Callable[[np.ndarray, float], np.ndarray]


def _ours(signal: np.ndarray, fs: float) -> np.ndarray:
    return analyze(signal, fs).beats


def _neurokit(signal: np.ndarray, fs: float) -> np.ndarray:
    neurokit, rate = import_extra("neurokit2", "peers"), round(fs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit.ecg_clean(signal, sampling_rate=rate)
        peaks = neurokit.ecg_peaks(cleaned, sampling_rate=rate)[1]["ECG_R_Peaks"]
        if len(peaks) < NEUROKIT_FEWEST_BEATS:
            return np.zeros(0, WAVE_ROW)
        waves = neurokit.ecg_delineate(cleaned, peaks, sampling_rate=rate, method="dwt")[1]
    beats = np.zeros(len(peaks), WAVE_ROW)
    beats["sample"] = peaks
    for limit, name in zip(WAVES, NEUROKIT_NAMES, strict=True):
        found = np.nan_to_num(np.array(waves[f"ECG_{name}"], float), nan=-1)
        # It drops limits that fall before the start, which shortens the list.
        beats[limit] = np.pad(found, (len(peaks) - len(found), 0), constant_values=-1)
    return beats


def _score(record: Path, lead: str, extension: str, methods: list[Method]) -> list[WaveScore]:
    recording, marked = read(record, lead=lead, quiet=True), read_waves(record, extension)
    margin = round(MARGIN_S * recording.fs)
    start = max(0, marked["sample"][0] - margin)
    signal = recording.signal[start : marked["sample"][-1] + margin]
    for column in ("sample", *WAVES):
        marked[column] = np.where(marked[column] < 0, -1, marked[column] - start)
    return [score_waves(marked, method(signal, recording.fs), recording.fs) for method in methods]


def _summaries(records: list[Path], lead: str, extension: str) -> list[dict[str, Any]]:
    scores = [_score(r, lead, extension, [_ours, _neurokit]) for r in track(records, "scoring")]
    return [sum(column, WaveScore()).summary() for column in zip(*scores, strict=True)]


def measure(folders: Folders) -> str:
    columns, summaries = ["Limit"], []
    for title, database, lead, extension in SETS:
        records = list(filter(is_test_record, list_records(folders.data / database)))
        columns += [f"{title}, {len(records)} records", "NeuroKit2"]
        summaries += _summaries(records, lead, extension)
    cell = "{mean_ms:.1f} ± {sd_ms:.1f} ({found_percent:.1f})"
    rows = [
        [limit.replace("_", " ").capitalize().replace("Qrs", "QRS")]
        + [cell.format(**summary[limit]) for summary in summaries]
        for limit in WAVES
    ]
    given = ("{given} of {beats}".format(**summary["absent_p"]) for summary in summaries)
    return f"""
On records kept out of training, with NeuroKit2's `dwt` method beside each set. A cell has the error
against the cardiologists' marks in ms, as mean ± SD, and in brackets the percentage found within
150 ms. In the QT Database few beats are marked, and most of those [repeat](repeats.md) one or two
measurements, so its SDs move by a few ms with the second at which the recording starts.

{table(columns, [*rows, ["Beats without a P wave that get one", *given]])}
"""

"""The measures of variability against NeuroKit2's, on the same intervals."""

import warnings

import numpy as np

from edgeecg.core import variability
from edgeecg.io.annotations import read_reference
from edgeecg.io.database import list_records
from edgeecg.progress import track
from tools.results import Folders, table

TITLE = "Variability against NeuroKit2"

FS = 360
NEAR_PERCENT = 5
UNBROKEN_S = 5
GROUPS = ("The same method", "NeuroKit2 drops a window", f"Holes of over {UNBROKEN_S} s")


def measure(folders: Folders) -> str:
    differences: dict[str, list[tuple[int, float]]] = {}
    for record in track(list_records(folders.data / "mitdb", None), "comparing"):
        reference = read_reference(record)
        normal, times_s = reference.labels == "N", reference.samples / FS
        nn_ms = np.where(
            normal & np.roll(normal, 1), 1000 * np.diff(times_s, prepend=np.nan), np.nan
        )
        kept = ~np.isnan(nn_ms)
        if np.nansum(nn_ms) < 1000 * variability.FEWEST_SEGMENTS * variability.SEGMENT_S:
            continue
        unbroken = np.diff(times_s[kept]).max() <= UNBROKEN_S
        group = 2 if not unbroken else int(_drops_a_window(nn_ms[kept], times_s[kept]))
        theirs = neurokit(nn_ms[kept], times_s[kept])
        for name, value in ours(nn_ms, times_s).items():
            percent = 100 * abs((value or np.nan) / theirs[name] - 1)
            differences.setdefault(name, []).append((group, percent))
    rows = []
    for name, pairs in differences.items():
        groups, percents = np.array(pairs).T
        rows.append([name, *(_cell(percents[groups == group]) for group in range(len(GROUPS)))])
    return (
        "The NN intervals of MIT-BIH's reference beats, in the records that have 15 minutes of "
        f"them. Each cell has the records within {NEAR_PERCENT}% of NeuroKit2's value, with "
        "`normalize=False`, and the largest difference. [The report's page](report.md#variability) "
        "explains the differences in method.\n\n" + table(["", *GROUPS], rows)
    )


def _cell(percents: np.ndarray) -> str:
    return f"{np.sum(percents <= NEAR_PERCENT)} of {len(percents)}; {np.nanmax(percents):.1f}%"


def _drops_a_window(intervals_ms: np.ndarray, times_s: np.ndarray) -> bool:
    """NeuroKit2's windows are half the series, and when that is odd the third may not fit."""
    from neurokit2 import intervals_process

    length = len(intervals_process(intervals_ms, times_s, interpolate=True)[0])
    half = length // 2
    return half + 2 * (half - half // 2) > length


def ours(nn_ms: np.ndarray, times_s: np.ndarray) -> dict[str, float | None]:
    return {
        "SDNN": variability.sdnn_ms(nn_ms),
        "RMSSD": variability.rmssd_ms(nn_ms),
        "SDANN": variability.sdann_ms(nn_ms, times_s),
        **dict(zip(("SD1", "SD2"), variability.poincare_ms(nn_ms), strict=True)),
        **dict(zip(("LF", "HF"), variability.band_powers_ms2(nn_ms, times_s), strict=True)),
    }


def neurokit(intervals_ms: np.ndarray, times_s: np.ndarray) -> dict[str, float]:
    import neurokit2
    from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_poincare

    given = {"RRI": intervals_ms, "RRI_Time": times_s}
    with warnings.catch_warnings(action="ignore"):
        tables = neurokit2.hrv_time(given), neurokit2.hrv_frequency(given, normalize=False)
        # Its public function adds a minute of other measures.
        found = _hrv_nonlinear_poincare(intervals_ms, times_s, rri_missing=True, out={})
    found |= {name[4:].replace("SDANN5", "SDANN"): t[name][0] for t in tables for name in t}
    return dict(found)

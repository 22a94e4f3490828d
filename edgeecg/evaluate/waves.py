"""Scores wave limits against reference ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeecg.constants import WAVES

WINDOW_MS = 150
P_COLUMNS = ("p_onset", "p_peak", "p_offset")


@dataclass(frozen=True, eq=False)
class WaveScore:
    """What one or more records scored. Add scores for gross figures."""

    # For each limit, found minus reference in ms: one value a reference limit, NaN for a miss.
    errors_ms: dict[str, np.ndarray] = field(
        default_factory=lambda: {limit: np.empty(0) for limit in WAVES}
    )
    without_p: int = 0  # detected beats that have no P wave in the reference
    given_p: int = 0  # those of them that were given one

    def __add__(self, other: "WaveScore") -> "WaveScore":
        return WaveScore(
            {limit: np.append(self.errors_ms[limit], other.errors_ms[limit]) for limit in WAVES},
            self.without_p + other.without_p,
            self.given_p + other.given_p,
        )

    def summary(self) -> dict[str, dict[str, Any]]:
        """Counts, percentages and errors in ms, for each limit and for `absent_p`."""
        absent_p = {
            "beats": self.without_p,
            "given": self.given_p,
            "given_percent": _percent(self.given_p, self.without_p),
        }
        return {limit: _summarise(self.errors_ms[limit]) for limit in WAVES} | {
            "absent_p": absent_p
        }


def score_waves(reference: np.ndarray, beats: np.ndarray, fs: float) -> WaveScore:
    """Compare two arrays that have `sample` and the position columns, -1 where absent.

    A reference limit is found when one of its kind lies within 150 ms. The reference may cover
    only some beats. Its first beat is never taken to lack a P wave, since annotation often begins
    at a QRS complex.
    """
    window = WINDOW_MS * fs / 1000
    errors_ms = {}
    for limit in WAVES:
        wanted, found = (rows[limit][rows[limit] >= 0] for rows in (reference, beats))
        partner = pair(wanted, found, window)
        errors_ms[limit] = (np.append(found, np.nan)[partner] - wanted) * 1000 / fs
    partner = pair(reference["sample"], beats["sample"], window)
    without_p = partner[1:][~_has_p(reference[1:]) & (partner[1:] >= 0)]
    return WaveScore(errors_ms, len(without_p), int(_has_p(beats[without_p]).sum()))


def pair(wanted: np.ndarray, found: np.ndarray, window: float) -> np.ndarray:
    """For each of `wanted`, the index of the nearest of `found` within `window`, or -1.

    Where two want the same one, the nearer gets it.
    """
    partner = np.full(len(wanted), -1)
    if not len(found):
        return partner
    order = np.argsort(found, kind="stable")
    midpoints = (found[order[1:]] + found[order[:-1]]) / 2
    nearest = order[np.searchsorted(midpoints, wanted)]
    distance = np.abs(found[nearest] - wanted)
    claims = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= window)]
    winners = claims[np.unique(nearest[claims], return_index=True)[1]]
    partner[winners] = nearest[winners]
    return partner


def _has_p(beats: np.ndarray) -> np.ndarray:
    return np.logical_or.reduce([beats[column] >= 0 for column in P_COLUMNS])


def _summarise(errors_ms: np.ndarray) -> dict[str, Any]:
    found = errors_ms[~np.isnan(errors_ms)]
    return {
        "reference": len(errors_ms),
        "found": len(found),
        "found_percent": _percent(len(found), len(errors_ms)),
        "mean_ms": float(found.mean()) if len(found) else np.nan,
        "sd_ms": float(found.std(ddof=1)) if len(found) > 1 else np.nan,
    }


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else np.nan

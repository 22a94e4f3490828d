"""An F1 that no one record can decide, and how far it would differ on other people."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeecg.evaluate.ec57 import Confusion

MOST_BEATS = 100  # that one record's hits and errors count for
ENOUGH_BEATS = 50  # of a class; with fewer, one more error moves its F1 by over a point
RESAMPLINGS = 2000
INTERVAL_PERCENT = 95
BALANCED_CLASSES = "VS"
HEADING = f"balanced F1 ({INTERVAL_PERCENT}% interval)"


def balanced(people: Sequence[Sequence[Confusion]]) -> dict[str, dict[str, Any]]:
    """For V and S: `f1`, its interval from `low` to `high`, and the annotated `beats` behind it.

    Each person has a confusion for each record or lead. What cannot be told is None.
    """
    return {label: _of_class(people, label) for label in BALANCED_CLASSES}


def _of_class(people: Sequence[Sequence[Confusion]], label: str) -> dict[str, Any]:
    shares, beats = np.zeros((len(people), 2)), 0
    for share, records in zip(shares, people, strict=True):
        for rates in (record.summary()[label] for record in records):
            hits, errors = rates["tp"], rates["fn"] + rates["fp"]
            share += np.array([hits, errors]) * MOST_BEATS / max(hits + errors, MOST_BEATS)
            beats += rates["tp"] + rates["fn"]
    f1 = low = high = None
    if shares.any():
        f1 = round(float(_f1(shares.sum(axis=0))), 2)
    if shares.any(axis=1).sum() > 1:
        evenly = np.full(len(people), 1 / len(people))
        drawn = np.random.default_rng(0).multinomial(len(people), evenly, RESAMPLINGS) @ shares
        ends = 50 + np.array([-1, 1]) * INTERVAL_PERCENT / 2
        low, high = np.percentile(_f1(drawn[drawn.any(axis=1)].T), ends).round(2).tolist()
    return {"f1": f1, "low": low, "high": high, "beats": beats, "too_few": beats < ENOUGH_BEATS}


def _f1(hits_and_errors: np.ndarray) -> np.ndarray:
    hits, errors = hits_and_errors
    return np.asarray(200 * hits / (2 * hits + errors))


def with_interval(score: dict[str, Any]) -> str:
    """Such as "61.20 (48 to 73)"."""
    if score["f1"] is None:
        return "-"
    interval = "" if score["low"] is None else f" ({score['low']:.0f} to {score['high']:.0f})"
    return f"{score['f1']:.2f}{interval}"


def cautions(scores: dict[str, dict[str, Any]]) -> list[str]:
    return [
        f"the {label} score rests on too few beats to trust: {score['beats']}, "
        f"where {ENOUGH_BEATS} are needed."
        for label, score in scores.items()
        if score["too_few"] and score["f1"] is not None
    ]

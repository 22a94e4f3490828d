"""Two models on the same people: which is better, and whether other people would agree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeecg.evaluate.balanced import (
    BALANCED_CLASSES,
    INTERVAL_PERCENT,
    MOST_BEATS,
    RESAMPLINGS,
)
from edgeecg.evaluate.ec57 import Confusion


def compare_models(
    ours: Mapping[str, Confusion], theirs: Mapping[str, Confusion]
) -> dict[str, Any]:
    """For V and S: each record's F1 by both, and the difference of the balanced F1s.

    Its interval comes from drawing people again, the same for both models. What cannot be told is
    None.
    """
    names = [name for name in ours if name in theirs]
    rates = [[side[name].summary() for side in (ours, theirs)] for name in names]
    result = {}
    for label in BALANCED_CLASSES:
        # [record, model, hits or errors]
        counts = np.array(
            [[(r[label]["tp"], r[label]["fn"] + r[label]["fp"]) for r in pair] for pair in rates]
        ).reshape(-1, 2, 2)
        shares = counts * MOST_BEATS / np.maximum(counts.sum(axis=2, keepdims=True), MOST_BEATS)
        changes = counts[:, 1, 1] - counts[:, 0, 1]
        result[label] = {
            **_scores(shares.sum(axis=0)),
            **_interval(shares),
            "better": int(np.sum(changes > 0)),
            "worse": int(np.sum(changes < 0)),
            "records": {
                name: _scores(each) | {"errors": int(each[0, 1]), "against_errors": int(each[1, 1])}
                for name, each in zip(names, counts, strict=True)
            },
        }
    return result


def in_words(label: str, scores: Mapping[str, Any]) -> str:
    if scores["difference"] is None:
        return f"{label}: there are no such beats to compare on."
    low, high = scores["low"], scores["high"]
    if low is None:
        verdict = "One person cannot show whether that holds for others"
    else:
        meaning = "better" if low > 0 else "worse" if high < 0 else "not shown to differ"
        verdict = f"The {INTERVAL_PERCENT}% interval is {low:+.2f} to {high:+.2f}: {meaning}"
    return (
        f"{label}: a balanced F1 of {scores['f1']:.2f} against {scores['against_f1']:.2f}, a "
        f"difference of {scores['difference']:+.2f}. {verdict}. Fewer errors in "
        f"{scores['better']} record(s), and more in {scores['worse']}."
    )


def _f1s(counts: np.ndarray) -> np.ndarray:
    """NaN without any beat of the class."""
    hits, errors = np.moveaxis(counts, -1, 0)
    return np.asarray(200 * hits / np.where(hits + errors > 0, 2 * hits + errors, np.nan))


def _scores(counts: np.ndarray) -> dict[str, float | None]:
    ours, theirs = _f1s(counts)
    scores = {"f1": ours, "against_f1": theirs, "difference": ours - theirs}
    return {key: None if np.isnan(x) else round(float(x), 2) for key, x in scores.items()}


def _interval(shares: np.ndarray) -> dict[str, float | None]:
    if shares.any(axis=(1, 2)).sum() < 2:
        return {"low": None, "high": None}
    drawn = np.random.default_rng(0).integers(len(shares), size=(RESAMPLINGS, len(shares)))
    ours, theirs = _f1s(np.array([shares[people].sum(axis=0) for people in drawn])).T
    differences = (ours - theirs)[~np.isnan(ours - theirs)]
    if not len(differences):
        return {"low": None, "high": None}
    ends = np.percentile(differences, 50 + np.array([-1, 1]) * INTERVAL_PERCENT / 2)
    return dict(zip(("low", "high"), ends.round(2).tolist(), strict=True))

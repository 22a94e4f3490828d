"""What a report shows of an evaluation: its scores, and each wrong beat on its strip."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.evaluate.balanced import with_interval
from edgeecg.evaluate.database import Evaluation, RecordScore
from edgeecg.evaluate.paired import in_words
from edgeecg.io.blocks import overlapping
from edgeecg.io.channel import CHUNK_SAMPLES
from edgeecg.io.recording import Source
from edgeecg.progress import track
from edgeecg.report.packing import pack

STRIP_S = 5.6  # two strips then fit side by side
MOST_STRIPS = 10_000
HIGHEST_RATE_HZ = 360
STEP_MV = 0.01


def describe_evaluation(
    evaluation: Evaluation, against: Evaluation | None, result: dict[str, Any]
) -> dict[str, Any]:
    """The template's `evaluation`. `result` is what `evaluate --json` gives."""
    wrong = {name: pairs[pairs["is_wrong"]] for name, pairs in evaluation.pairs.items()}
    each = _most_for_a_record([len(pairs) for pairs in wrong.values()])
    records = []
    for name, pairs in track(wrong.items(), "report", len(wrong)):
        shown = pairs[np.linspace(0, len(pairs) - 1, min(len(pairs), each)).astype(int)]
        other = against.pairs.get(name) if against else None
        records.append({"name": name, **_strips(evaluation.scores[name], shown, other)})
    return {
        "result": result,
        "balanced": {label: with_interval(score) for label, score in result["balanced"].items()},
        "comparison": [in_words(*pair) for pair in result["against"]["classes"].items()]
        if against
        else [],
        "wrong": {name: len(pairs) for name, pairs in wrong.items()},
        "shown": sum(len(record["errors"]) for record in records),
        "data": {"seconds": STRIP_S, "step": STEP_MV, "records": records},
    }


def _most_for_a_record(counts: list[int]) -> int:
    """Only the records with the most errors give any up."""
    left = MOST_STRIPS
    for others, count in zip(range(len(counts), 0, -1), sorted(counts), strict=True):
        if count * others > left:
            return max(left // others, 1)
        left -= count
    return MOST_STRIPS


def _strips(score: RecordScore, wrong: NDArray[np.void], other: Any) -> dict[str, Any]:
    assert score.source
    factor = int(np.ceil(score.source.fs / HIGHEST_RATE_HZ))
    starts_s = np.maximum(wrong["time_s"] - STRIP_S / 2, 0)
    excerpts = _excerpts(score.source, starts_s, factor)
    errors = [
        {
            "time": error["time_s"],
            "reference": error["reference"],
            "found": error["found"],
            "start": start_s,
            "signal": pack(excerpt.clip(-1e6, 1e6) / STEP_MV),
            "beats": _within(score.pairs, start_s),
            "against": None if other is None else _within(other, start_s),
        }
        for error, start_s, excerpt in zip(wrong, starts_s, excerpts, strict=True)
    ]
    return {"rate": score.source.fs / factor, "errors": errors}


def _within(pairs: NDArray[np.void], start_s: float) -> list[tuple[float, str, str]]:
    near = pairs[slice(*np.searchsorted(pairs["time_s"], [start_s, start_s + STRIP_S]))]
    return [(round(time_s, 3), reference, found) for time_s, reference, found, _ in near.tolist()]


def _excerpts(source: Source, starts_s: np.ndarray, factor: int) -> Iterator[np.ndarray]:
    """With each `factor` samples averaged."""
    firsts, length = np.rint(starts_s * source.fs).astype(int), round(STRIP_S * source.fs)
    firsts, done = np.minimum(firsts, source.length - 1), 0
    for block in overlapping(source.chunks() if len(firsts) else iter(()), CHUNK_SAMPLES, length):
        own = block.values[block.own.start :]
        size = len(block.values[block.own])
        for first in firsts[(firsts >= done) & (firsts < done + size)] - done:
            samples = own[first : first + length]
            yield samples[: len(samples) // factor * factor].reshape(-1, factor).mean(axis=1)
        done += size

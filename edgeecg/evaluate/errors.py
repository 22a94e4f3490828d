"""Each beat beside its reference, and the list of those that differ."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from edgeecg.evaluate.ec57 import UNPAIRED, match
from edgeecg.io.annotations import Reference
from edgeecg.io.results import text_row

# A beat that only one side has is UNPAIRED on the other.
PAIR = np.dtype([("time_s", "f8"), ("reference", "U1"), ("found", "U1"), ("is_wrong", "?")])
COLUMNS = ("record", "time_s", "reference", "found", "error")


def pair_beats(
    reference: Reference, beats: NDArray[np.void], fs: float, start_s: float
) -> NDArray[np.void]:
    """In the order of time. The wrong ones are those off the diagonal of `score`'s confusion."""
    theirs, ours = match(reference.samples, beats["sample"], fs)
    extra = np.delete(beats, ours)
    pairs = np.empty(len(reference.samples) + len(extra), PAIR)
    pairs["time_s"] = np.append(reference.samples, extra["sample"]) / fs
    pairs["reference"] = np.append(reference.labels, [UNPAIRED] * len(extra))
    pairs["found"] = np.append([UNPAIRED] * len(reference.samples), extra["label"])
    pairs["found"][theirs] = beats["label"][ours]
    pairs["is_wrong"] = (pairs["reference"] != pairs["found"]) & (pairs["time_s"] >= start_s)
    for first, last in reference.vf_spans:
        unscored = (extra["sample"] >= first) & (extra["sample"] <= last)
        pairs["is_wrong"][len(reference.samples) :] &= ~unscored
    return np.sort(pairs, order="time_s")


def error_lines(records: Mapping[str, NDArray[np.void]]) -> Iterator[str]:
    yield ",".join(COLUMNS)
    for name, pairs in records.items():
        for time_s, reference, found, _ in pairs[pairs["is_wrong"]].tolist():
            error = "missed" if found == UNPAIRED else "false" if reference == UNPAIRED else "label"
            labels = (label.replace(UNPAIRED, "") for label in (reference, found))
            yield text_row([name, f"{time_s:.3f}", *labels, error])

"""What repeated beats took from their templates, against what measuring each of them gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.target.verify import allowances
from edgeecg.target.verify.allowances import REPEATED_WAVE_MS
from edgeecg.target.verify.labels import QUALITY
from edgeecg.target.verify.tally import Tally
from edgeecg.target.verify.waves import LIMITS

_TOOK = slice(1, 3)  # a label and limits, in a row of the repeat tap


def compare_repeats(
    events: NDArray[np.void],
    qrs: NDArray[Any],
    repeats: NDArray[Any],
    measured: NDArray[np.void],
    fs: float,
) -> Tally:
    """`events` and the taps `qrs` and `repeats` are of one run; `measured` is with `every_beat`."""
    ours, theirs = (events_of(each, C.EVENT_BEAT) for each in (events, measured))
    took = np.zeros((len(ours), 2), bool)
    took[qrs[:, QUALITY] != C.QUALITY_UNUSABLE] = repeats[:, _TOOK]
    _, here, there = np.intersect1d(ours["sample"], theirs["sample"], return_indices=True)
    most = max(len(ours), len(theirs))
    ours, theirs, (took_label, took_limits) = ours[here], theirs[there], took[here].T

    # Either run alone may believe in AF, where an S beat counts as N.
    by_af = ~took_label & (np.maximum(ours["label"], theirs["label"]) <= C.LABEL_S)
    relabelled = (ours["label"] != theirs["label"]) & ~by_af
    gauges = [
        allowances.REPEATED_BEATS.gauge("beats in one run only", most - len(here), most),
        allowances.REPEATED_LABELS.gauge("other labels", relabelled, len(here)),
    ]
    sample_ms = 1000 / fs
    ours_ms, theirs_ms = (
        np.where(beats["waves"] == C.ABSENT, np.nan, sample_ms * beats["waves"])
        for beats in (ours, theirs)
    )
    apart_ms = ours_ms - theirs_ms
    both = ~np.isnan(apart_ms)
    moved = (np.isnan(ours_ms) != np.isnan(theirs_ms)) | (np.abs(apart_ms) > REPEATED_WAVE_MS)
    moved &= took_limits[:, np.newaxis]
    for name, i in LIMITS.items():
        taken, found = (apart_ms[both[:, i] & among, i] for among in (took_limits, ~took_limits))
        bias = allowances.REPEATED_QRS_BIAS if name.startswith("QRS") else allowances.REPEATED_BIAS
        gauges += [
            allowances.REPEATED_LIMITS.gauge(f"{name}s apart", moved[:, i], took_limits.sum()),
            bias.gauge(f"{name} bias", taken, sample_ms),
            allowances.MEASURED_BIAS.gauge(f"{name} bias when measured", found, sample_ms),
        ]
    repeated = took_label | took_limits
    differing = repeated & (relabelled | moved.any(axis=1))
    meaning = f"with the same label, and limits within {REPEATED_WAVE_MS} ms"
    return Tally(
        "repeated beats", int(differing.sum()), int(repeated.sum()), meaning, gauges=gauges
    )

"""The running figures of the core's `totals` stage."""

from dataclasses import dataclass

import numpy as np

from edgeecg.constants import LABELS, C
from edgeecg.readable import Readable

SPANS = C.family("SPAN_")
FIGURES = (
    "af_burden_percent", "min_hr_bpm", "mean_hr_bpm", "max_hr_bpm", "sdnn_ms", "rmssd_ms", "qtc_ms",
)  # fmt: skip
# edgeecg_totals_t
TOTALS = np.dtype(
    [
        *((name, "<i8") for name in ("first_sample", "samples", "usable_samples")),
        ("beats", "<u4", len(LABELS)),
        ("implausible_intervals", "<u4"),
        *((name, "<u2") for name in (*FIGURES, "reserved")),
    ]
)


@dataclass(frozen=True, repr=False)
class Totals(Readable):
    """The figures of a span of time, to a tenth. They mean what those of a `Summary` do."""

    start_s: float
    duration_s: float
    usable_s: float
    counts: dict[str, int]
    implausible_intervals: int
    af_burden_percent: float | None
    min_hr_bpm: float | None
    mean_hr_bpm: float | None
    max_hr_bpm: float | None
    sdnn_ms: float | None
    rmssd_ms: float | None
    qtc_ms: float | None

    @classmethod
    def of(cls, raw: bytes, fs: float) -> "Totals":
        first, samples, usable, beats, implausible, *tenths, _ = np.frombuffer(raw, TOTALS).item()
        figures = (None if value == C.UNKNOWN or not samples else value / 10 for value in tenths)
        counts = dict(zip(LABELS, np.asarray(beats).tolist(), strict=True))
        return cls(first / fs, samples / fs, usable / fs, counts, implausible, *figures)

    def _facts(self) -> dict[str, object]:
        return dict(vars(self))

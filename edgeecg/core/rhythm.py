"""Heart rate and episodes of a beat table, from the core's own `episodes` stage.

Where that stage runs, these are the device's events. Replaying the beats also serves an analysis
without it, and labels that were given on the host.
"""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, C
from edgeecg.core._native import ffi, lib
from edgeecg.core.beats import EVENT, events_of
from edgeecg.core.pipeline import rate_millihz
from edgeecg.thresholds import USUAL, Thresholds

EPISODE_KINDS = tuple(C.family("EPISODE_"))
GRAVE_KINDS = ("vf", "asystole", "vt")  # the gravest first
# These come from networks, so replaying the beats does not give them.
NETWORK_KINDS = (*GRAVE_KINDS, "af")


@dataclass(frozen=True)
class Episode:
    """`beats` counts the V beats of a ventricular kind, and all beats of any other."""

    kind: str
    start_s: float
    duration_s: float
    beats: int

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


def rhythm_events(
    beats: NDArray[np.void], fs: float = C.MIN_RATE_HZ, thresholds: Thresholds = USUAL
) -> NDArray[np.void]:
    """The heart rate and episode events of beats that have `sample`, `rr_ms` and `label`.

    `fs` tells how long it was before a beat without an interval.
    """
    columns = (
        ffi.from_buffer("int64_t[]", np.ascontiguousarray(beats["sample"], np.int64)),
        ffi.from_buffer("uint16_t[]", np.nan_to_num(beats["rr_ms"]).astype(np.uint16)),
        ffi.from_buffer("uint8_t[]", label_codes(beats)),
        len(beats),
        rate_millihz(fs),
        *thresholds.fields.values(),
    )
    count = lib.host_replay_rhythm(*columns, ffi.NULL, 0)
    raw = bytearray(count * EVENT.itemsize)
    lib.host_replay_rhythm(*columns, ffi.from_buffer(raw), count)
    return np.frombuffer(raw, EVENT)


def label_codes(beats: NDArray[np.void]) -> NDArray[np.uint8]:
    """Each beat's label as its edgeecg_label_t."""
    return (beats["label"][:, None] == np.array(LABELS)).argmax(axis=1).astype(np.uint8)


def episodes_of(
    events: NDArray[np.void], fs: float, kinds: Container[str] = EPISODE_KINDS
) -> list[Episode]:
    """The episodes that these events bring to an end, in the order of their starts."""
    ended = events_of(events, C.EVENT_EPISODE)
    wanted = [number for number, kind in enumerate(EPISODE_KINDS) if kind in kinds]
    ended = ended[(ended["episode_ended"] == 1) & np.isin(ended["episode"], wanted)]
    rows = ended[["sample", "episode", "episode_duration_ms", "episode_beats"]].tolist()
    return [
        Episode(EPISODE_KINDS[kind], sample / fs, duration_ms / 1000, beats)
        for sample, kind, duration_ms, beats in sorted(rows)
    ]


def heart_rates(beats: NDArray[np.void], events: NDArray[np.void]) -> NDArray[np.float64]:
    """The rate at each beat, in bpm; NaN until a whole window of intervals follows a break."""
    linked = ~np.isnan(beats["rr_ms"])
    linked[:1] = False
    rates = np.full(len(beats), np.nan)
    rates[linked] = events["heart_rate_bpm"][events["kind"] == C.EVENT_HEART_RATE]
    index = np.arange(len(beats))
    intervals = index - np.maximum.accumulate(np.where(linked, 0, index))
    return np.where(intervals >= C.HEART_RATE_INTERVALS, rates, np.nan)

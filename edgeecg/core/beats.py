"""The core's events, and the table of beats that users get from them."""

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, WAVES, C
from edgeecg.core.intervals import DERIVED, Features

# edgeecg_event_t: name, type, offset. The members of its union overlap here as they do there.
_EVENT_FIELDS = [
    ("sample", "<i8", 0),
    ("kind", "<u4", 8),
    ("label", "u1", 12),
    ("confidence", "u1", 13),
    ("rr_ms", "<u2", 14),
    ("q", "<i2", 16),
    ("s", "<i2", 18),
    ("qr_uv", "<u2", 20),
    ("rs_uv", "<u2", 22),
    ("waves", f"({C.WAVE_COUNT},)<i2", 24),
    ("quality", "u1", 12),
    ("heart_rate_bpm", "<u2", 12),
    ("episode", "u1", 12),
    ("episode_ended", "u1", 13),
    ("episode_beats", "<u2", 14),
    ("episode_duration_ms", "<u4", 16),
    ("person", "<u2", 12),
    ("score_q15", "<i2", 14),
    ("identity_beats", "<u2", 16),
    ("accepted", "u1", 18),
    ("rhythm", "u1", 12),
    ("verdict_beats", "u1", 14),
    ("verdict_seconds", "u1", 15),
    ("answer_label", "u1", 12),
    ("answer_first", "<u2", 14),
    ("answer_values", f"({C.ANSWER_VALUES},)i1", 16),
    ("detail_stage", "u1", 12),
    ("detail_count", "u1", 13),
    ("detail_first", "<u2", 14),
    ("detail_values", f"({C.DETAIL_VALUES},)<i2", 16),
]
_names, _formats, _offsets = zip(*_EVENT_FIELDS, strict=True)
EVENT = np.dtype({"names": _names, "formats": _formats, "offsets": _offsets, "itemsize": 40})
_EVENT_BYTES = np.dtype((np.void, EVENT.itemsize))

BEAT = np.dtype(
    [
        ("sample", "<i8"),
        ("time_s", "<f8"),
        ("label", "<U1"),
        ("confidence", "<f4"),
        ("rr_ms", "<f4"),
        *((wave, "<i8") for wave in WAVES),
        *DERIVED,
        ("q_peak", "<i8"),
        ("s_peak", "<i8"),
        ("qr_mv", "<f4"),
        ("rs_mv", "<f4"),
    ]
)


def events_of(events: NDArray[np.void], *kinds: int) -> NDArray[np.void]:
    """The events of these kinds."""
    wanted = np.isin(events["kind"], kinds) if len(kinds) > 1 else events["kind"] == kinds[0]
    return events_where(events, wanted)


def events_where(events: NDArray[np.void], wanted: NDArray[np.bool_]) -> NDArray[np.void]:
    """Copied byte for byte, which plain indexing does not do."""
    return events.view(_EVENT_BYTES)[wanted].view(EVENT)


class BeatBuilder:
    """Makes the beat table of one recording from its events, given in order and in any chunks."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self.features = Features(fs)

    def build(self, events: NDArray[np.void]) -> NDArray[np.void]:
        found = events_of(events, C.EVENT_BEAT)
        beats = np.zeros(len(found), BEAT)
        if not len(beats):
            return beats
        sample = found["sample"]
        beats["sample"] = sample
        beats["time_s"] = sample / self._fs
        beats["label"] = np.array(LABELS)[found["label"]]
        beats["confidence"] = found["confidence"] / 255
        beats["rr_ms"] = np.where(found["rr_ms"] > 0, found["rr_ms"], np.nan)
        for wave, offsets in zip(WAVES, found["waves"].T, strict=True):
            beats[wave] = np.where(offsets == C.ABSENT, -1, sample + offsets)
        for name, offsets in (("q_peak", found["q"]), ("s_peak", found["s"])):
            beats[name] = np.where(
                np.isin(offsets, (0, C.ABSENT)), -1, np.maximum(sample + offsets, -1)
            )
        beats["qr_mv"] = found["qr_uv"] / 1000
        beats["rs_mv"] = found["rs_uv"] / 1000
        self.features.fill(beats)
        return beats

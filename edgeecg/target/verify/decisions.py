"""How often the C and the float reference decide differently."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.pipeline import Trace
from edgeecg.reference.stage import Beat, Event
from edgeecg.target.verification import Check

WAVE_MS = 10
# The fields in which two events must agree, and within how much.
FIELDS = {
    C.EVENT_HEART_RATE: {"heart_rate_bpm": 1},
    C.EVENT_EPISODE: {"episode": 0, "episode_ended": 0, "episode_beats": 0},
    C.EVENT_IDENTITY: {"person": 0, "score_q15": round(0.05 * 2**15)},
}
# How many may differ: a count that covers one tipped decision in a short recording, and a share.
ALLOWED = {
    "beats": (3, 0.03),
    "labels": (3, 0.06),
    "wave limits": (24, 0.10),
    "quality": (5, 0.15),
    "heart rates": (2, 0.02),
    "episodes": (2, 0.02),
    "identity": (2, 0.10),
}
# One beat that differs moves the heart rate while it is among the last intervals, and can open,
# split or close episodes. In a second that one side finds unusable, its beats are Q, without waves.
_HEART_RATES_PER_BEAT, _EPISODES_PER_BEAT, _BEATS_PER_SECOND = 10, 6, 3


@dataclass(frozen=True)
class Tally:
    name: str
    differing: int
    total: int
    meaning: str  # of "agree"
    excused: int = 0  # by differences in an earlier stage

    @property
    def check(self) -> Check:
        count, share = ALLOWED[self.name]
        allowed = count + int(share * self.total) + self.excused
        detail = f"{self.total - self.differing:,} of {self.total:,} {self.meaning}"
        return Check(self.name, self.differing <= allowed, f"{detail} ({allowed:,} may differ)")


def compare_decisions(
    events: NDArray[np.void], reference: Trace, fs: float, length: int
) -> list[Tally]:
    """A tally for the beats, the quality, and each other kind of result that either side has."""
    tick = _samples(1000 / C.RATE_HZ, fs)
    all_ours = events_of(events, C.EVENT_BEAT)
    mine, others = _pair(all_ours["sample"], [beat.sample for beat in reference.beats], tick)
    total = max(len(all_ours), len(reference.beats))
    beats = Tally("beats", total - len(mine), total, "within one internal sample")
    theirs = [reference.beats[index] for index in others]
    relabelled = int(np.sum(all_ours["label"][mine] != [beat.label for beat in theirs]))

    def of_kind(name: str, kind: int, excused: int) -> Tally:
        wanted = [event for event in reference.events if event.kind == kind]
        return _compare_events(name, events_of(events, kind), wanted, tick, FIELDS[kind], excused)

    quality = _compare_quality(events, reference.events, fs, length)
    upsets = beats.differing + quality.differing
    unusable = _BEATS_PER_SECOND * quality.differing
    optional = [
        Tally("labels", relabelled, len(mine), "the same", unusable + beats.differing),
        _compare_waves(all_ours["waves"][mine], theirs, fs, C.WAVE_COUNT * unusable),
        of_kind("heart rates", C.EVENT_HEART_RATE, _HEART_RATES_PER_BEAT * upsets),
        of_kind("episodes", C.EVENT_EPISODE, _EPISODES_PER_BEAT * (upsets + relabelled)),
        of_kind("identity", C.EVENT_IDENTITY, 0),
    ]
    return [beats, quality, *(tally for tally in optional if tally.total)]


def _samples(ms: float, fs: float) -> int:
    return int(np.ceil(ms * fs / 1000))


def _pair(ours: ArrayLike, theirs: ArrayLike, window: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The indices of the sorted positions that lie within `window` of one another."""
    ours, theirs = np.asarray(ours, np.int64), np.asarray(theirs, np.int64)
    first = np.searchsorted(theirs, ours - window)
    near = np.append(theirs, np.iinfo(np.int64).max)[first] <= ours + window
    return np.flatnonzero(near), first[near]


def _compare_waves(
    ours: NDArray[np.int16], beats: Sequence[Beat], fs: float, excused: int
) -> Tally:
    mine = np.where(ours == C.ABSENT, np.nan, ours)
    theirs = np.array([beat.waves for beat in beats], float).reshape(mine.shape)
    total = int(np.sum(~np.isnan(mine) | ~np.isnan(theirs)))
    close = int(np.sum(np.abs(mine - theirs) <= _samples(WAVE_MS, fs)))
    return Tally("wave limits", total - close, total, f"within {WAVE_MS} ms", excused)


def _compare_quality(
    events: NDArray[np.void], reference: Sequence[Event], fs: float, length: int
) -> Tally:
    moments = np.arange(fs / 2, length, fs)

    def states(starts: ArrayLike, values: ArrayLike) -> NDArray[Any]:
        return np.append(C.QUALITY_UNUSABLE, values)[np.searchsorted(starts, moments)]

    ours = events_of(events, C.EVENT_QUALITY)
    theirs = [event for event in reference if event.kind == C.EVENT_QUALITY]
    differing = states(ours["sample"], ours["quality"]) != states(
        [event.sample for event in theirs], [event.values["quality"] for event in theirs]
    )
    return Tally("quality", int(differing.sum()), len(moments), "seconds in the same state")


def _compare_events(
    name: str,
    ours: NDArray[np.void],
    theirs: Sequence[Event],
    window: int,
    tolerances: Mapping[str, int],
    excused: int,
) -> Tally:
    unmatched = np.ones(len(ours), bool)
    fields = {field: ours[field].astype(np.int64) for field in ("sample", *tolerances)}
    for event in theirs:
        alike = unmatched & (np.abs(fields["sample"] - event.sample) <= window)
        for field, tolerance in tolerances.items():
            alike &= np.abs(fields[field] - event.values[field]) <= tolerance
        unmatched[np.flatnonzero(alike)[:1]] = False
    total = max(len(ours), len(theirs))
    return Tally(name, total - int(np.sum(~unmatched)), total, "events alike", excused)

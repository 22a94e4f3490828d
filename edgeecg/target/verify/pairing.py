"""The C's beats and states of quality, lined up in time with the reference's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.reference.stream import Trace
from edgeecg.target.verify.allowances import BEAT_REACH_S, INFERENCE_REACH_S
from edgeecg.target.verify.close_calls import (
    SUSTAINED,
    af_doubts,
    clipping_doubts,
    ventricular_doubts,
)

Mask = NDArray[np.bool_]


class Pairing:
    """`ours[k]`, of the C, and `theirs[k]`, of the reference, are the same beat."""

    def __init__(self, events: NDArray[np.void], reference: Trace, fs: float) -> None:
        self.fs = fs
        self.tick = self.samples(1000 / C.RATE_HZ)
        self.all_ours, self.all_theirs = events_of(events, C.EVENT_BEAT), reference.beats
        our_samples = self.all_ours["sample"]
        self.their_samples = np.array([beat.sample for beat in reference.beats], np.int64)
        self.our_index, self.their_index = _pair(our_samples, self.their_samples, self.tick)
        self.ours = self.all_ours[self.our_index]
        self.theirs = [reference.beats[index] for index in self.their_index]
        self.only_ours = np.delete(our_samples, self.our_index)
        self.only_theirs = np.delete(self.their_samples, self.their_index)
        self.unpaired = np.concatenate([self.only_ours, self.only_theirs])

        ours = events_of(events, C.EVENT_QUALITY)
        theirs = [event for event in reference.events if event.kind == C.EVENT_QUALITY]
        self._changes: list[tuple[ArrayLike, ArrayLike]] = [
            (ours["sample"], ours["quality"]),
            ([event.sample for event in theirs], [event.values["quality"] for event in theirs]),
        ]
        # Here one side alone may be in a grave rhythm, which overrules the other stages.
        self.unsettled = ventricular_doubts(reference, *SUSTAINED, C.PROBABILITY_SILENCE)
        self.clipping_doubts = clipping_doubts(reference)
        # The paired beats that one side alone finds in unusable signal.
        around = self.ours["sample"][:, np.newaxis] + fs * np.linspace(-1, 1, 21)
        unusable = self.quality(around) >= C.QUALITY_UNUSABLE
        one_is_q = (self.ours["label"] == C.LABEL_Q) != np.array(
            [beat.label == C.LABEL_Q for beat in self.theirs], bool
        )
        # A grave rhythm takes such a state back, after the beats in it have been given as Q.
        revoked = [np.asarray(starts)[1:][np.diff(starts) == 0] for starts, _ in self._changes]
        hidden = np.concatenate([*revoked, self.unsettled, self.clipping_doubts])
        # A beat gets the state of the moment it is found, which may be as clipping begins or not.
        overtaken = np.array([beat.margins.clipped for beat in self.theirs], bool) & (
            (self.ours["confidence"] == 0) != [beat.confidence == 0 for beat in self.theirs]
        )
        self.disputed: Mask = one_is_q & (
            overtaken
            | np.any(unusable[0] != unusable[1], axis=1)
            | self.near(self.ours["sample"], hidden, INFERENCE_REACH_S)
        )
        # The paired beats whose neighbours the two sides see differently.
        causes = np.concatenate(
            [self.unpaired, self.ours["sample"][self.disputed], self.clipping_doubts]
        )
        self.upset = self.near(self.ours["sample"], np.append(causes, self.unsettled), BEAT_REACH_S)
        relabelled = self.ours["label"] != np.array([beat.label for beat in self.theirs], int)
        self.differing = np.append(causes, self.ours["sample"][relabelled])
        self.af_doubts, self.belief_doubts = af_doubts(reference, self.unpaired)
        heights = np.maximum(self.all_ours["qr_uv"], self.all_ours["rs_uv"])
        self.height_uv = float(np.median(heights)) if len(heights) else 0.0

    def samples(self, ms: float) -> int:
        return int(np.ceil(ms * self.fs / 1000))

    def quality(self, moments: NDArray[Any]) -> NDArray[Any]:
        """The C's state at each moment, and the reference's."""
        return np.array(
            [
                np.append(C.QUALITY_UNUSABLE, states)[np.searchsorted(starts, moments, "right")]
                for starts, states in self._changes
            ]
        )

    def near(
        self, moments: NDArray[Any], causes: NDArray[Any], reach_s: tuple[float, float]
    ) -> Mask:
        """Whether each moment lies within the reach, before and after, of a cause."""
        return _near(moments, causes, *(self.fs * seconds for seconds in reach_s))

    def within_window(self, moments: NDArray[Any], causes: NDArray[Any]) -> Mask:
        """Whether each moment lies within as many beats of a cause as the AF network sees."""
        at, caused = (np.searchsorted(self.their_samples, each) for each in (moments, causes))
        return _near(at, caused, C.AF_WINDOW_BEATS, C.AF_WINDOW_BEATS)


def _near(moments: NDArray[Any], causes: NDArray[Any], before: float, after: float) -> Mask:
    causes = np.sort(causes)
    first = np.searchsorted(causes, moments - after)
    return np.asarray(np.searchsorted(causes, moments + before, "right") > first)


def _pair(
    ours: NDArray[np.int64], theirs: NDArray[np.int64], window: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The indices of the sorted positions that lie within `window` of one another, each once."""
    first = np.searchsorted(theirs, ours - window)
    near = np.flatnonzero(np.append(theirs, np.iinfo(np.int64).max)[first] <= ours + window)
    others, once = np.unique(first[near], return_index=True)
    return near[once], others

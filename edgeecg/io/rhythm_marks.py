"""Episodes as WFDB's rhythm marks, of which each holds until the next."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Protocol

import numpy as np

MARK_OF_KIND = {"vf": "(VF", "asystole": "(ASYS", "vt": "(VT", "af": "(AFIB"}  # gravest first
RETURN_MARK = "(N"
VENTRICULAR_MARKS = (MARK_OF_KIND["vf"], MARK_OF_KIND["vt"])

END_SLACK_S = 0.05  # an episode's end is rounded, so its last beat may lie this far beyond

Mark = tuple[int, str]


class Stretch(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def start_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...


def rhythm_marks(episodes: Iterable[Stretch], fs: float, length: int) -> list[Mark]:
    """The sample and the text of each change. Where episodes overlap, the gravest is marked."""
    changes: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for episode in episodes:
        if episode.kind in MARK_OF_KIND:
            changes[max(round(episode.start_s * fs), 0)][episode.kind] += 1
            # The beat on which an episode ends belongs to it.
            changes[round((episode.start_s + episode.duration_s) * fs) + 1][episode.kind] -= 1
    marks, present = [], RETURN_MARK
    lasting: Counter[str] = Counter()
    for sample in sorted(changes):
        lasting.update(changes[sample])
        mark = next((text for kind, text in MARK_OF_KIND.items() if lasting[kind]), RETURN_MARK)
        if mark != present and sample < length:
            marks.append((sample, mark))
        present = mark
    return marks


def around_beats(marks: Iterable[Mark], before: str, beats: np.ndarray, fs: float) -> list[Mark]:
    """The marks as WFDB's scorers need them. `before` is the mark that holds until the first.

    `rxr` takes a mark among V beats for the end of their run, so the end of an episode moves behind
    its last beat. `epicmp` knows VF only by `[` and `]`.
    """
    samples, is_v = beats["sample"], beats["label"] == "V"
    placed: list[Mark] = []
    for (sample, text), (limit, _) in pairwise([*marks, (sys.maxsize, "")]):
        if text == RETURN_MARK or (text == MARK_OF_KIND["af"] and before in VENTRICULAR_MARKS):
            count = int(np.searchsorted(samples, sample + END_SLACK_S * fs, "right"))
            while (
                before in VENTRICULAR_MARKS
                and 0 < count < len(samples)
                and is_v[count - 1] & is_v[count]
            ):
                count += 1
            sample = min(max([sample, *(samples[count - 1 : count] + 1).tolist()]), limit)
        placed += [(sample, "]")] * (before == MARK_OF_KIND["vf"])
        placed += [(sample, text)] + [(sample, "[")] * (text == MARK_OF_KIND["vf"])
        before = text
    return placed

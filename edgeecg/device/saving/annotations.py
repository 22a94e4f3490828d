"""WFDB annotation files in pieces: each `add` gives newly settled bytes, and the file's ending.

An annotation holds the time since the one before, so the latest ones stay open to change.
"""

from bisect import bisect_left
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.beats import BEAT
from edgeecg.io.annotations import END, encode_placed, header
from edgeecg.io.annotations import WaveAnnotations as WaveAnnotations
from edgeecg.io.rhythm_marks import RETURN_MARK, Mark, around_beats

_NO_BEATS = np.zeros(0, BEAT)


class BeatAnnotations:
    """An episode is reported late, so its rhythm mark goes in among beats already written."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._header_bytes = len(header(fs))
        self._beats = _NO_BEATS  # from `_open_from` on
        self._open_from = 0
        self._last_sample = 0  # of the settled annotations
        self._last_mark = RETURN_MARK

    def add(self, beats: NDArray[np.void], marks: list[Mark], settle: int) -> tuple[bytes, bytes]:
        """What lies before the sample `settle` is final. `marks` must be right since the last."""
        beats, marks = np.concatenate([self._beats, beats]), self._still_open(marks)
        self._open_from = max(self._open_from, settle)
        marks = around_beats(marks, self._last_mark, beats, self._fs)
        beat_count = np.searchsorted(beats["sample"], self._open_from)
        mark_count = bisect_left(marks, self._open_from, key=itemgetter(0))
        settled = self._encode(beats[:beat_count], marks[:mark_count])
        if beat_count:
            self._last_sample = int(beats["sample"][beat_count - 1])
        for sample, text in marks[:mark_count]:
            self._last_sample = max(self._last_sample, sample)
            self._last_mark = text if text.startswith("(") else self._last_mark
        self._beats = beats[beat_count:]
        return settled, self._encode(self._beats, marks[mark_count:]) + END

    def _still_open(self, marks: list[Mark]) -> list[Mark]:
        """A change that is dated back into the settled part is marked where that part ends."""
        count = bisect_left(marks, (self._open_from + 1,))
        present = marks[count - 1][1] if count else RETURN_MARK
        return [(self._open_from, present)] * (present != self._last_mark) + marks[count:]

    def _encode(self, beats: NDArray[np.void], marks: list[Mark]) -> bytes:
        if not len(beats) and not marks:
            return b""
        beats = beats[["sample", "label"]].copy()
        beats["sample"] -= self._last_sample
        marks = [(sample - self._last_sample, text) for sample, text in marks]
        return encode_placed(beats, self._fs, marks)[self._header_bytes : -len(END)]

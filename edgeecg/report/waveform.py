"""The signal as the page stores it: in blocks that it unpacks only when they come into view."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.rhythm import EPISODE_KINDS, Episode
from edgeecg.report.packing import pack

BLOCK_S = 60
MAX_BLOCKS = 26 * 60  # a day's recording often runs a little over
MAX_CHARACTERS = 10_000_000
MAX_SAMPLES = 19_000_000
MAX_RATE_HZ = 520
STEPS_PER_BEAT = 256  # at least, from a typical beat's trough to its peak, where there is room
BEAT_SPAN_S = 2
FINEST_STEP_MV = 2.0**-14
LIMIT_MV = 1e6


class Waveform:
    """Packs a signal of any length into MAX_CHARACTERS, giving up no more than it must.

    First neighbouring samples are averaged and then the steps grow. Past MAX_BLOCKS, blocks are
    left out.
    """

    def __init__(
        self, fs: float, length: int, episodes: Sequence[Episode], needed_s: Sequence[float] = ()
    ) -> None:
        """The seconds up to each of `needed_s` are kept, however long the recording."""
        stored_s = min(length / fs, MAX_BLOCKS * BLOCK_S)
        self._factor = math.ceil(max(fs / MAX_RATE_HZ, fs * stored_s / MAX_SAMPLES))
        self._rate_hz = fs / self._factor
        self.block_samples = round(BLOCK_S * self._rate_hz) * self._factor
        self._count = math.ceil(length / self.block_samples)
        self._wanted = _choose_blocks(self._count, self.block_samples / fs, episodes, needed_s)
        self._allowance = MAX_CHARACTERS // max(1, len(self._wanted))
        self.blocks: dict[int, tuple[float, str]] = {}  # by index: the step in mV, and the text

    def add(self, index: int, block: NDArray[np.float64]) -> None:
        if index not in self._wanted:
            return
        whole = len(block) // self._factor * self._factor
        values = block[:whole].clip(-LIMIT_MV, LIMIT_MV).reshape(-1, self._factor).mean(axis=1)
        step_mv = _fine_step_mv(values, round(BEAT_SPAN_S * self._rate_hz))
        text = pack(values / step_mv)
        while len(text) > self._allowance and step_mv < LIMIT_MV:
            step_mv *= 2
            text = pack(values / step_mv)
        self.blocks[index] = (step_mv, text)

    def as_data(self) -> dict[str, Any]:
        return {
            "rate": self._rate_hz,
            "delay": (self._factor - 1) / 2 / self._factor / self._rate_hz,
            "blockLength": self.block_samples // self._factor,
        }

    def remarks(self) -> list[str]:
        remarks = []
        if self._factor > 1:
            remarks.append(
                f"The strip is stored at {self._rate_hz:.4g} Hz, which can lower sharp peaks. "
                "The analysis used every sample."
            )
        if self._count > MAX_BLOCKS:
            remarks.append(
                f"The strip holds {MAX_BLOCKS:,} of {self._count:,} minutes: those of the longest "
                "episodes, and others at even distances. The figures cover everything."
            )
        return remarks


def blocks_of(chunks: Iterable[NDArray[np.float64]], size: int) -> Iterator[NDArray[np.float64]]:
    """The same samples in blocks of `size`; the last may be shorter."""
    rest = np.empty(0)
    for chunk in chunks:
        rest = np.concatenate([rest, chunk])
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
    if len(rest):
        yield rest


def _fine_step_mv(values: NDArray[np.float64], span: int) -> float:
    starts = np.arange(0, len(values), span)
    heights = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
    heights = heights[heights > 0]
    typical_mv = np.percentile(heights, 25) if len(heights) else 1.0
    return float(2 ** np.floor(np.log2(max(typical_mv / STEPS_PER_BEAT, FINEST_STEP_MV))))


def _choose_blocks(
    count: int, block_s: float, episodes: Sequence[Episode], needed_s: Sequence[float]
) -> set[int]:
    if count <= MAX_BLOCKS:
        return set(range(count))
    longest_first = sorted(episodes, key=lambda episode: -episode.duration_s)
    by_kind = [[e for e in longest_first if e.kind == kind] for kind in EPISODE_KINDS]
    in_turn = filter(None, chain.from_iterable(zip_longest(*by_kind)))
    spans_s = chain(
        ((at - 10, at + 2) for at in needed_s), ((e.start_s - 3, e.start_s + 10) for e in in_turn)
    )
    starts = (min(max(int(at / block_s), 0), count - 1) for span in spans_s for at in span)
    chosen = set(list(dict.fromkeys(starts))[: MAX_BLOCKS * 3 // 4])
    others = np.setdiff1d(np.arange(count), list(chosen))
    spread = np.linspace(0, len(others) - 1, MAX_BLOCKS - len(chosen)).astype(int)
    return chosen | set(others[spread].tolist())

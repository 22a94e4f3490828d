"""Regroups a recording's chunks, for work that must not depend on how the file was read."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    start: int  # the position of values[0] in the recording
    values: np.ndarray
    own: slice  # the part of `values` that is not margin


def overlapping(chunks: Iterable[np.ndarray], size: int, margin: int = 0) -> Iterator[Block]:
    """Blocks of `size` samples, each with up to `margin` more on either side."""
    held, start, before = np.empty(0), 0, 0
    for chunk in chunks:
        held = np.concatenate([held, chunk]) if len(held) else chunk
        while len(held) >= before + size + margin:
            yield Block(start, held[: before + size + margin], slice(before, before + size))
            done = max(before + size - margin, 0)
            held, start, before = held[done:], start + done, before + size - done
    if len(held) > before:
        yield Block(start, held, slice(before, len(held)))


def bridged(values: np.ndarray) -> np.ndarray:
    """The signal with a straight line through each gap, so that filters can run over it."""
    known = np.isfinite(values)
    if known.all():
        return values
    if not known.any():
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])

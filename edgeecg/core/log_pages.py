"""Binds native/log.c, which unpacks a page of a recorder's log for `edgeecg.io`."""

import numpy as np
from numpy.typing import NDArray

from edgeecg.core._native import ffi, lib
from edgeecg.core.beats import EVENT

_USUAL_FINDINGS = 256


def unpack_signal(page: bytes, first: int, counts: NDArray[np.float64]) -> bool:
    """Fills `counts` from the page's sample `first` on, but for its gaps."""
    target = ffi.from_buffer("double[]", counts)
    return bool(lib.host_unpack_signal(page, len(page), first, target, len(counts)))


def unpack_findings(page: bytes, room: int = _USUAL_FINDINGS) -> tuple[NDArray[np.void], int]:
    """Its entries, and the number of the first, which is 0 where the page states none."""
    raw, number = bytearray(room * EVENT.itemsize), ffi.new("uint32_t *")
    count = lib.host_unpack_findings(page, len(page), ffi.from_buffer(raw), room, number)
    if count > room:
        return unpack_findings(page, count)
    return np.frombuffer(raw[: max(count, 0) * EVENT.itemsize], EVENT), number[0]

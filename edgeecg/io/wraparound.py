"""Signed counts that a logger has printed as unsigned numbers, so that -1 reads 4294967295."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from edgeecg.io.channel import Channel

WIDTHS_BITS = (16, 24, 32)
FEWEST_CROSSINGS = 4
SMALL_STEP_SHARE = 1 / 64  # of the range; an input that leaps to a rail steps further


def with_signs_restored(channel: Channel) -> Channel:
    bits = _wrapped_width(channel.chunks())
    if bits is None:
        return channel

    def chunks() -> Iterator[np.ndarray]:
        return (_signed(chunk, bits) for chunk in channel.chunks())

    warning = f"has signed counts printed as unsigned {bits}-bit numbers; their signs are restored."
    return replace(channel, chunks=chunks, warnings=(*channel.warnings, warning))


def _signed(values: np.ndarray, bits: int) -> np.ndarray:
    return np.where(values >= 2 ** (bits - 1), values - 2.0**bits, values)


def _wrapped_width(chunks: Iterable[np.ndarray]) -> int | None:
    """That in which all values lie near one end of the range, and pass smoothly to the other."""
    smooth_less_rough = dict.fromkeys(WIDTHS_BITS, 0)
    for chunk in chunks:
        values = chunk[np.isfinite(chunk)]
        if np.any(values < 0) or np.any(values % 1):
            return None
        for bits in tuple(smooth_less_rough):
            signed = _signed(values, bits)
            if np.any(values >= 2**bits) or np.any(np.abs(signed) > 2**bits / 4):
                del smooth_less_rough[bits]
                continue
            steps = np.abs(np.diff(signed))[np.diff(signed < 0)]
            smooth_less_rough[bits] += int(np.sign(SMALL_STEP_SHARE * 2**bits - steps).sum())
    return next((bits for bits, n in smooth_less_rough.items() if n >= FEWEST_CROSSINGS), None)

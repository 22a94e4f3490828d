"""The places where the C rounds.

Each function rounds to `bits` after the binary point, but only inside `with rounding_as_the_c()`.
There the reference must equal the C in every bit, since float64 holds all the C's values exactly.
Elsewhere they leave their value as it is, which gives the algorithm without rounding.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

_rounds = ContextVar("rounds", default=False)


@contextmanager
def rounding_as_the_c() -> Iterator[None]:
    token = _rounds.set(True)
    try:
        yield
    finally:
        _rounds.reset(token)


def down(value: Any, bits: int = 0) -> Any:
    """As a shift to the right does."""
    if not _rounds.get():
        return value
    floor = np.floor if isinstance(value, np.ndarray) else math.floor
    return floor(value * 2.0**bits) / 2.0**bits


def nearest(value: Any, bits: int = 0) -> Any:
    """A half goes up."""
    return down(value + 0.5 / 2.0**bits, bits) if _rounds.get() else value


def toward_zero(value: Any, bits: int = 0) -> Any:
    """As a division does."""
    return np.trunc(value * 2.0**bits) / 2.0**bits if _rounds.get() else value


def log2(value: float) -> float:
    """The C's is a parabola in each octave, to 8 bits. Its error is below 0.01."""
    if not _rounds.get():
        return math.log2(value)
    half, exponent = math.frexp(value)
    fraction = down(2 * half - 1, 12)
    bulge = down(355 / 1024 * fraction * (1 - fraction), 12)
    return float(exponent - 1 + nearest(fraction + bulge, 8))

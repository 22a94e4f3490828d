"""The band-pass ahead of a user's own network, in the form that csrc/own/band.c runs."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from edgeecg.errors import EdgeEcgError

ONE_Q24 = 1 << 24

_CORNERS = (1 / 10_000, 0.49)  # of the rate: beyond them the C's 24 bits would not do
_NARROWEST = 1.5


class BandDesign(NamedTuple):
    """Each value is a whole multiple of 2^-24."""

    high_pass: list[float]
    low_pass: list[float]
    damping: float
    gain: float


def check_band(band: Any, fs: float) -> tuple[float, float]:
    lowest, highest = (fs * share for share in _CORNERS)
    if np.shape(band) != (2,) or not all(isinstance(corner, Real) for corner in band):
        raise EdgeEcgError(f"--band takes two frequencies in Hz, such as 0.5,40, not {band!r}.")
    low, high = map(float, band)
    if not lowest <= low <= high / _NARROWEST or not high <= highest:
        raise EdgeEcgError(
            f"--band {low:g},{high:g} does not fit the network's {fs:g} Hz. Both must be "
            f"{lowest:g} to {highest:g} Hz, and the second at least {_NARROWEST} times the first."
        )
    return low, high


def design_band(band: tuple[float, float], fs: float) -> BandDesign:
    """The filter of `scipy.signal.butter(2, band, "bandpass", fs=fs)`."""
    low, high = (math.tan(math.pi * corner / fs) for corner in band)
    centre = (high - low) * complex(-1, 1) / math.sqrt(8)
    apart = (centre**2 - low * high) ** 0.5
    slow, fast = sorted((centre + apart, centre - apart), key=abs)
    damping = -2 * fast.real / abs(fast)  # which both poles share

    def rounded(value: float) -> float:
        return round(value * ONE_Q24) / ONE_Q24

    def section(corner: float) -> list[float]:
        return [rounded(corner**power / (1 + corner * (corner + damping))) for power in range(3)]

    gain = ((high - low) / abs(fast)) ** 2
    return BandDesign(section(abs(slow)), section(abs(fast)), rounded(damping), rounded(gain))

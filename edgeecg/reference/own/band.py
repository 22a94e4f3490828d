"""A Butterworth band-pass of order two, as a high-pass and a low-pass in a row."""

from collections.abc import Sequence

import numpy as np

from edgeecg.constants import C
from edgeecg.models.band import BandDesign
from edgeecg.reference.rounding import nearest
from edgeecg.reference.stage import Signal, clamp

_RANGE_UV = 2.0 ** (C.BAND_RANGE_BITS - 9)


def _limited(value: float) -> float:
    return clamp(value, -_RANGE_UV, _RANGE_UV - 1 / 256)


class _Section:
    """A state-variable filter: two integrators in a loop."""

    def __init__(self, factors: Sequence[float]) -> None:
        self.band = self.low = 0.0
        self._factors = factors

    def advance(self, value: float) -> tuple[float, float]:
        first, second, third = self._factors
        ahead = _limited(value - self.low)
        band = _limited(nearest(self.band * first, 8) + nearest(ahead * second, 8))
        low = _limited(self.low + nearest(self.band * second, 8) + nearest(ahead * third, 8))
        self.band, self.low = _limited(2 * band - self.band), _limited(2 * low - self.low)
        return band, low


def band_pass(steps_uv: Signal, design: BandDesign) -> Signal:
    """Of a signal that was level before these steps."""
    high_pass, low_pass, levels = _Section(design.high_pass), _Section(design.low_pass), []
    for step in steps_uv.tolist():
        high_pass.low = _limited(high_pass.low - step)
        band, low = high_pass.advance(0)
        high = _limited(-low - nearest(band * design.damping, 8))
        levels.append(low_pass.advance(nearest(high * design.gain, 8))[1])
    return np.asarray(nearest(np.array(levels)))

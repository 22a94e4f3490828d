"""The filters against their specification.

The reference reads the taps from the C, and so cannot see a wrong one. These figures do not come
from there: change them only along with the design.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.pipeline import run
from edgeecg.target.verify.result import Check

# Each figure's value, and how far it may be from that.
SPECIFICATION = {
    "conditioning's gain at 5 Hz": (1, 0.003),
    "conditioning's lower corner, Hz": (0.5, 0.02),
    "conditioning's upper corner, Hz": (27.3, 0.2),
    "conditioning's gain at 50 Hz": (0, 0.003),
    "conditioning's gain at 60 Hz": (0, 0.003),
    "conditioning's delay, ms": (20.4, 0.2),
    "band-pass's highest gain": (1.27, 0.01),
    "band-pass's lower corner, Hz": (9.7, 0.2),
    "band-pass's upper corner, Hz": (21, 0.2),
    "band-pass's delay, ms": (40, 0.2),
}
_RATE_HZ, _SECONDS, _IMPULSE_MV = 200, 100, 30
_DELAY_AT_HZ = 15


def check_filters() -> Check:
    measured = dict(zip(SPECIFICATION, _figures(), strict=True))
    for name, (value, tolerance) in SPECIFICATION.items():
        if not abs(measured[name] - value) <= tolerance:
            return Check("filters", False, f"the {name} is {measured[name]:.3g}, not {value:g}")
    return Check("filters", True, "gain, corner frequencies and delay as specified")


def _figures() -> Iterator[float]:
    """From the host's answer to an impulse. The band-pass takes every second tick."""
    impulse = np.zeros(_RATE_HZ * _SECONDS)
    impulse[_RATE_HZ] = _IMPULSE_MV
    taps = run(impulse, _RATE_HZ, taps=["conditioned", "bandpass"])[1]
    conditioned = taps["conditioned"][: len(impulse)]
    conditioning = _response(1000 * impulse, conditioned)
    yield abs(conditioning[5 * _SECONDS])
    yield from _corners(conditioning)
    yield from np.abs(conditioning[[50 * _SECONDS, 60 * _SECONDS]])
    yield _delay_ms(conditioning)
    bandpass = _response(conditioned[::2], taps["bandpass"][: len(impulse) // 2])
    bandpass = bandpass[: 35 * _SECONDS]  # little is left above this to measure by
    yield np.abs(bandpass).max()
    yield from _corners(bandpass)
    yield _delay_ms(bandpass)


def _response(given: NDArray[Any], made: NDArray[Any]) -> NDArray[np.complex128]:
    """At each hundredth of a hertz."""
    spectrum = np.fft.rfft(given)
    return np.asarray(np.fft.rfft(made) * spectrum.conj() / (np.abs(spectrum) ** 2 + 1e6))


def _corners(response: NDArray[np.complex128]) -> NDArray[Any]:
    """The ends of the band that is within 3 dB of the highest gain."""
    gains = np.abs(response)
    return np.flatnonzero(gains >= gains.max() / np.sqrt(2))[[0, -1]] / _SECONDS


def _delay_ms(response: NDArray[np.complex128]) -> float:
    low, high = response[[(_DELAY_AT_HZ - 2) * _SECONDS, (_DELAY_AT_HZ + 2) * _SECONDS]]
    return float(1000 * np.angle(low / high) / (2 * np.pi * 4))

"""Option values with a unit, such as 64MHz and 48KB."""

import re
from collections.abc import Mapping

from edgeecg.errors import EdgeEcgError

_HERTZ = {"": 1, "hz": 1, "k": 10**3, "khz": 10**3, "m": 10**6, "mhz": 10**6, "ghz": 10**9}
_BYTES = {"": 1, "b": 1} | {
    prefix + ending: size
    for prefix, size in (("k", 1 << 10), ("m", 1 << 20))
    for ending in ("", "b", "ib")
}
_LOWEST_CLOCK_HZ = 1000


def hertz(text: str | None, option: str) -> float | None:
    """A bare number too low to be a clock in hertz is taken as megahertz."""
    value = _quantity(text, _HERTZ, option, "64MHz")
    if text and value and value < _LOWEST_CLOCK_HZ and not text.strip()[-1].isalpha():
        return value * _HERTZ["mhz"]
    return value


def size_in_bytes(text: str | None, option: str) -> float | None:
    return _quantity(text, _BYTES, option, "4096 or 48KB")


def _quantity(text: str | None, units: Mapping[str, int], option: str, like: str) -> float | None:
    if text is None:
        return None
    parts = re.fullmatch(r"(inf|.*?[\d.])\s*([a-z]*)", text.strip().lower())
    try:
        if parts:
            return float(parts[1]) * units[parts[2]]
    except (ValueError, KeyError):
        pass
    raise EdgeEcgError(f"{option} takes a value such as {like}, not {text!r}.")

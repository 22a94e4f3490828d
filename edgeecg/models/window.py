"""The window of signal that a user's own network reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Integral, Real
from typing import Any

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.models.band import check_band

SCALINGS = C.family("SCALING_")
RR_KINDS = C.family("OWN_RR_")
_OPTIONS = ("rr", "band")
_LONGEST_HOP_S = 24 * 3600


@dataclass(frozen=True)
class Window:
    """Lengths are in samples at the network's own rate. Give `before` or `every`."""

    fs: float
    length: int
    scale: str  # mv, zscore or minmax
    before: int | None = None  # a window at each beat, with so many samples ahead of R
    every: float | None = None  # a sliding window, every so many seconds
    rr: tuple[str, ...] = ()  # the intervals in a second input
    band: tuple[float, float] | None = None  # in Hz, of a filter ahead of the window

    def __post_init__(self) -> None:
        check_choices(self.fs, self.scale, self.before, self.every)
        object.__setattr__(self, "rr", check_rr(self.rr, self.every))
        if self.band is not None:
            object.__setattr__(self, "band", check_band(self.band, self.fs))
        if not isinstance(self.length, Integral) or self.length < 2:
            raise EdgeEcgError(f"a window needs 2 samples or more, not {self.length!r}.")
        if self.length > math.floor(C.OWN_LONGEST_WINDOW_S * self.rate_millihz / 1000) + 1:
            raise EdgeEcgError(
                f"a window of {self.length:,} samples at {self.fs:g} Hz lasts {self.seconds:.4g} "
                f"s, and at most {C.OWN_LONGEST_WINDOW_S} s is supported. Check --fs."
            )
        if self.before is not None and self.before >= self.length:
            raise EdgeEcgError(
                f"--before {self.before} puts R outside a window of {self.length} samples. "
                f"It must be 0 to {self.length - 1}."
            )

    @classmethod
    def from_dict(cls, stated: Mapping[str, Any]) -> "Window":
        return cls(**{f.name: stated[f.name] for f in fields(cls) if f.name in stated})

    def as_dict(self) -> dict[str, Any]:
        """Without the options that are not in use, so that a bundle keeps its fingerprint."""
        return {key: value for key, value in asdict(self).items() if value or key not in _OPTIONS}

    @property
    def rate_millihz(self) -> int:
        return round(self.fs * 1000)

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    @property
    def per_beat(self) -> bool:
        return self.every is None

    @property
    def hop(self) -> int:
        """Samples from one sliding window to the next; 0 for a window at each beat."""
        return 0 if self.every is None else round(self.every * self.fs)

    def __str__(self) -> str:
        when = (
            f"at each beat, {self.before} before R" if self.per_beat else f"every {self.every:g} s"
        )
        size = f"{self.length:,} samples at {self.fs:g} Hz ({self.seconds:.3g} s)"
        band = f", filtered to {self.band[0]:g} to {self.band[1]:g} Hz" if self.band else ""
        rr = f", and the intervals {', '.join(self.rr)}" if self.rr else ""
        return f"{size} {when}{band}, scaled by {self.scale}{rr}"


def check_rr(rr: str | Sequence[str] | None, every: float | None) -> tuple[str, ...]:
    """Text holds the names between commas."""
    names = tuple(name.strip() for name in rr.split(",")) if isinstance(rr, str) else (*(rr or ()),)
    for name in names:
        if name not in list(RR_KINDS):
            raise EdgeEcgError(f"unknown --rr {name!r}. Choose from: {', '.join(RR_KINDS)}.")
        if names.count(name) > 1:
            raise EdgeEcgError(f"--rr has {name} twice. Give each interval once.")
    if names and every is not None:
        raise EdgeEcgError("a sliding window has no intervals of its own. Give --before with --rr.")
    return names


def check_choices(fs: float, scale: str, before: int | None, every: float | None) -> None:
    """All that can be checked before the window's length is known."""
    low, high = C.OWN_MIN_RATE_HZ, C.OWN_MAX_RATE_HZ
    if not (isinstance(fs, Real) and low <= fs <= high):
        raise EdgeEcgError(f"--fs, the network's rate, must be {low} to {high} Hz, not {fs!r}.")
    if not isinstance(scale, str) or scale not in SCALINGS:
        raise EdgeEcgError(f"unknown --scale {scale!r}. Choose from: {', '.join(SCALINGS)}.")
    if (before is None) == (every is None):
        raise EdgeEcgError(
            "give either --before N, for a window at each beat, or --every SECONDS, for a "
            "sliding one."
        )
    if before is not None and not (isinstance(before, Integral) and before >= 0):
        raise EdgeEcgError(f"--before must be 0 or more whole samples, not {before!r}.")
    if every is not None and not (isinstance(every, Real) and 0.5 / fs < every <= _LONGEST_HOP_S):
        raise EdgeEcgError(
            f"--every must be from one sample ({1 / fs:.3g} s) to a day, not {every!r} s."
        )

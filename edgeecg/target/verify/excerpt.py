"""The part of a recording that is verified."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edgeecg.core.pipeline import rate_millihz
from edgeecg.errors import EdgeEcgError
from edgeecg.io.recording import Recording, Source

SHORTEST_S = 1  # below this, the cost of flushing would pass for the cost of running


def first_seconds(source: Source, seconds: float) -> Recording:
    """The start of a recording, or all of a shorter one. The rest is not read."""
    if not seconds >= SHORTEST_S:
        raise EdgeEcgError(f"--seconds must be at least {SHORTEST_S}, not {seconds:g}.")
    rate_millihz(source.fs)
    length = int(min(np.ceil(seconds * source.fs), source.length))

    def chunks() -> Iterator[np.ndarray]:
        left = length
        for chunk in source.chunks():
            yield chunk[:left]
            if (left := left - len(chunk)) <= 0:
                return

    return replace(source, chunks=chunks, length=length).read()


def at_rate(recording: Recording, fs: float) -> Recording:
    """Both sides get the same samples, so straight lines between the old ones will do."""
    if rate_millihz(recording.fs) == rate_millihz(fs):
        return recording
    old = np.arange(len(recording.signal))
    signal = np.interp(np.arange(0, len(old), recording.fs / fs), old, recording.signal)
    return replace(recording, signal=signal, fs=fs)


def check_length(recording: Recording) -> None:
    present_s = np.isfinite(recording.signal).sum() / recording.fs
    if present_s < SHORTEST_S:
        raise EdgeEcgError(
            f"{recording.name} has {present_s:.2f} s of signal in the part to verify, and at least "
            f"{SHORTEST_S} s is needed. Give a longer recording, or more --seconds."
        )

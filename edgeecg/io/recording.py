"""One lead of a recording in millivolts, whatever the file's format."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io import units
from edgeecg.io.blocks import overlapping
from edgeecg.io.channel import CHUNK_SAMPLES, Channel, Notes, Request
from edgeecg.io.clock import Start
from edgeecg.io.failures import about
from edgeecg.io.formats.ecglog import SUFFIX, Log
from edgeecg.io.lead_check import wrong_lead
from edgeecg.io.locate import locate
from edgeecg.io.unit_check import UnitCheck
from edgeecg.io.wraparound import with_signs_restored
from edgeecg.progress import note, track
from edgeecg.readable import Count, Readable

MAX_SAMPLES = 1 << 33  # seven weeks at 2000 Hz
MAX_SAMPLES_IN_MEMORY = 1 << 29  # 4 GiB of float64
RATE_TOLERANCE = 0.01
SAME_RATE = 0.001  # a rate that was read from a time column is seldom round


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Readable):
    """One lead and its sample rate. `read` gives one, and you can make your own.

    Attributes:
        signal: Millivolts, with NaN in gaps.
        fs: The sample rate in Hz.
        name: Titles plots and reports.
        lead: The lead's name.
        calibrated: False when the file had no unit, so that the scale is only nominal.
        start: When it began: a `datetime`, a `time` if the file gives no date, or None.

    Example:
        >>> import edgeecg, numpy
        >>> edgeecg.Recording(numpy.zeros(2500), fs=250, name="walk").duration_s
        10.0
    """

    signal: np.ndarray
    fs: float
    name: str = "recording"
    lead: str = "ECG"
    calibrated: bool = True
    start: Start = None

    @property
    def duration_s(self) -> float:
        return np.size(self.signal) / self.fs

    def _facts(self) -> dict[str, object]:
        samples = Count(np.size(self.signal), "samples")
        facts = {name: value for name, value in vars(self).items() if value is not None}
        return {**facts, "signal": samples, "duration_s": self.duration_s}


@dataclass(frozen=True, eq=False)
class Source:
    """A recording that is still on disk. Each call of `chunks` reads it from the start."""

    chunks: Callable[[], Iterator[np.ndarray]]
    length: int
    fs: float
    name: str
    lead: str
    calibrated: bool
    files: tuple[Path, ...] = ()
    announce: Callable[[], None] = lambda: None  # says which lead, rate and unit were chosen
    warn_of_unit: Callable[[], None] = lambda: None  # the part of `announce` that doubts the unit
    notes: Notes = tuple
    scale: units.Scale | None = None  # from the file's own values
    start: Start = None

    def tracked_chunks(self) -> Iterator[np.ndarray]:
        """The chunks, with progress on standard error."""
        blocks = (block.values for block in overlapping(self.chunks(), CHUNK_SAMPLES))
        return track(blocks, self.name, -(-self.length // CHUNK_SAMPLES))

    def read(self) -> Recording:
        if self.length > MAX_SAMPLES_IN_MEMORY:
            raise EdgeEcgError(
                f"{self.name} has {self.length:,} samples, and at most {MAX_SAMPLES_IN_MEMORY:,} "
                "are held in memory. Use `edgeecg analyze`, which reads it in chunks."
            )
        signal, filled = np.empty(self.length), 0
        for chunk in self.chunks():
            signal[filled : filled + len(chunk)] = chunk
            filled += len(chunk)
        return Recording(
            signal[:filled], self.fs, self.name, self.lead, self.calibrated, self.start
        )


def read(
    path: str | Path,
    fs: float | None = None,
    lead: str | int | None = None,
    unit: str | None = None,
    *,
    quiet: bool = False,
) -> Recording:
    """Read one lead of a recording: a table, WFDB, EDF, or another of the known formats.

    `fs`, `lead` and `unit` overrule the file, and are needed only where it is silent.

    Args:
        path: A file, `-` for standard input, or an address such as `physionet:mitdb/100`.
        fs: The sample rate in Hz.
        lead: A name, or an index from 0.
        unit: The unit of the file's values: V, mV, uV, nV or adc.
        quiet: Do not say on standard error which lead, rate and unit were chosen.

    Returns:
        A `Recording` in millivolts.

    Example:
        >>> import edgeecg, numpy
        >>> numpy.savetxt("walk.txt", [120, 980, -240])
        >>> edgeecg.read("walk.txt", fs=250, unit="uV", quiet=True).signal
        array([ 0.12,  0.98, -0.24])
    """
    return open_recording(path, fs, lead, unit, quiet=quiet).read()


def open_recording(
    path: str | Path,
    fs: float | None = None,
    lead: str | int | None = None,
    unit: str | None = None,
    *,
    quiet: bool = False,
) -> Source:
    """Like `read`, for recordings of any length: the samples come later, in chunks."""
    check_options(fs, unit)
    found = locate(path)
    with about(found.shown):
        channel = with_signs_restored(found.open(Request(fs, lead)))
        rate, origin, warnings = _settle_rate(channel, fs)
        _check_length(channel.length)
        unit = units.find_unit(unit) or channel.unit
        scale = units.find_scale(unit, channel.chunks, rate)

    def chunks() -> Iterator[np.ndarray]:
        with about(found.shown):
            for chunk in channel.chunks():
                yield _in_millivolts(chunk, scale)

    def notes() -> list[tuple[float, str]]:
        with about(found.shown):
            return list(channel.notes())

    def warn_of_unit() -> None:
        if unit in units.MILLIVOLTS and (levels := UnitCheck(rate).read(chunks())):
            for doubt in units.doubts(levels, unit):
                note(f"warning: {found.shown} {doubt}")

    def announce() -> None:
        note(f"{found.shown}: lead {channel.lead}, {rate:g} Hz ({origin}), {scale.remark}")
        with about(found.shown):
            lead_doubts = wrong_lead(channel, rate)
        for warning in (*channel.warnings, *warnings, *lead_doubts):
            note(f"warning: {found.shown} {warning}")
        warn_of_unit()

    if not quiet:
        announce()
    calibrated, files = unit in units.MILLIVOLTS, (*found.files, *channel.files)
    facts = channel.length, rate, found.name, channel.lead, calibrated, files
    return Source(chunks, *facts, announce, warn_of_unit, notes, scale, channel.start)


def open_log_file(path: str, fs: float | None = None) -> tuple[Log, Source]:
    """A recorder's log, whatever its name and its first bytes, and its signal."""
    found = locate(path, SUFFIX)
    with about(found.shown):
        channel = found.open(Request(fs, None))
        if not isinstance(log := channel.log, Log):
            raise EdgeEcgError("is no recorder's log. Give it to `edgeecg analyze`.")
        _check_length(log.length)
    for warning in log.warnings:
        note(f"warning: {found.shown} {warning}")

    def chunks() -> Iterator[np.ndarray]:
        with about(found.shown):
            yield from channel.chunks()

    return log, Source(chunks, log.length, log.fs, found.name, channel.lead, True, found.files)


def check_same_rate(recording: Recording, fs: float | None) -> None:
    if fs is None or (isinstance(fs, Real) and math.isclose(fs, recording.fs, rel_tol=SAME_RATE)):
        return
    raise EdgeEcgError(
        f"fs is {fs!r}, but the recording has {recording.fs:g} Hz. Leave fs out, "
        "or read the file with the right rate."
    )


def check_options(fs: float | None, unit: str | None) -> None:
    if fs is not None and not (isinstance(fs, Real) and 0 < float(fs) < math.inf):
        raise EdgeEcgError(f"the sample rate must be a positive number of Hz, not {fs!r}.")
    if unit is not None and units.find_unit(unit) is None:
        raise EdgeEcgError(f"unknown unit {unit!r}. Choose from: V, mV, uV, nV, adc.")


def _in_millivolts(chunk: np.ndarray, scale: units.Scale) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        values = chunk - scale.offset
        values *= scale.gain
    values[np.isinf(values)] = np.nan
    return values


def _settle_rate(channel: Channel, given: float | None) -> tuple[float, str, list[str]]:
    stated = channel.fs if channel.fs and math.isfinite(channel.fs) and channel.fs > 0 else None
    if given is None:
        if stated is None:
            raise EdgeEcgError(
                "has no time column and states no sample rate. "
                "Give it with --fs, for example --fs 250."
            )
        return float(stated), f"from the {channel.rate_origin}", []
    if stated is None or math.isclose(given, stated, rel_tol=RATE_TOLERANCE):
        return float(given), "as given", []
    clash = f"has {stated:g} Hz by its {channel.rate_origin}, but --fs {given:g} is used."
    return float(given), "as given", [clash]


def _check_length(length: int) -> None:
    if length == 0:
        raise EdgeEcgError("has no samples.")
    if length > MAX_SAMPLES:
        raise EdgeEcgError(f"has {length:,} samples, and the limit is {MAX_SAMPLES:,}. Split it.")

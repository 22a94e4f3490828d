"""Windows of recordings, cut and scaled by the C stage that feeds a user's own network."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.atomic_write import staged
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.own_network import OwnNetwork
from edgeecg.core.pipeline import BlankModel, Pipeline, join_events, rate_millihz
from edgeecg.errors import EdgeEcgError
from edgeecg.io.failures import about
from edgeecg.io.recording import Source
from edgeecg.models import ProfileChoice, StageChoice, choose_profile, select_models
from edgeecg.models.own import Own
from edgeecg.models.window import Window, check_rr
from edgeecg.progress import note, track
from edgeecg.readable import Count, Readable
from edgeecg.train.own.sources import Data, Reading, Record, find_records

MOST_VALUES = 1 << 30  # 4 GiB of float32
MOST_SAMPLED_RECORDS = 300

_MOST_OVERLAP = 8  # sampled windows that may share a sample
_ONE_Q16 = np.float32(1 << 16)


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Readable):
    """A row for each window.

    Attributes:
        windows: float32, of shape (rows, length), scaled as the network is to get them.
        labels: A beat's AAMI class, with Q for a detection that is no beat. For a sliding window,
            the record's verdict or the annotated rhythm. Empty where a record has no annotations.
        records: The name of each row's record. Split by these, never by row.
        samples: In that record, the beat's R peak or the last sample of the sliding window.
        rr: float32, with a column for each interval that was asked for. None without any.
    """

    windows: NDArray[np.float32]
    labels: NDArray[np.str_]
    records: NDArray[np.str_]
    samples: NDArray[np.int64]
    rr: NDArray[np.float32] | None = None

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def counts(self) -> dict[str, int]:
        return dict(Counter(self.labels.tolist()).most_common())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the arrays under their names, for `numpy.load`."""
        with staged(Path(path)) as fresh, fresh.open("wb") as file:
            np.savez(file, **self._arrays())

    def _arrays(self) -> dict[str, Any]:
        return {name: rows for name, rows in vars(self).items() if rows is not None}

    def _facts(self) -> dict[str, object]:
        return {"windows": Count(len(self), "rows"), "counts": self.counts}


def dataset(
    data: Data,
    *,
    fs: float,
    length: int,
    scale: str,
    before: int | None = None,
    every: float | None = None,
    records: str | Sequence[str] | None = None,
    profile: ProfileChoice = None,
    stages: StageChoice = None,
    lead: str | int | None = None,
    unit: str | None = None,
    data_fs: float | None = None,
    rr: str | Sequence[str] | None = None,
    band: tuple[float, float] | None = None,
) -> Dataset:
    """Cut windows to train on, exactly as the device will cut them for your network.

    Args:
        data: A folder of WFDB records or other recordings, a recording, or a list of these.
        fs: The network's sample rate in Hz. The recordings may have any other.
        length: The samples in a window, which may last up to 30 s.
        scale: "mv" for millivolts, "zscore" for a mean of 0 and a standard deviation of 1, or
            "minmax" for 0 to 1.
        before: For a window at each beat, its samples ahead of R.
        every: For a sliding window, the seconds from one to the next.
        records: Names of records, or "DS1" or "DS2". Default: all.
        profile: Whose detector finds the beats.
        stages: The same, as for `analyze`.
        lead: As for `read`.
        unit: As for `read`.
        data_fs: The recordings' own rate, for files that state none.
        rr: The intervals around each beat, for a second input: "before", "after" and "mean" in
            seconds, and "before_ratio" and "after_ratio" over the mean of the last 32.
        band: The corners in Hz of a causal band-pass ahead of the window.

    Returns:
        A `Dataset`. Beats are left out where the signal is unusable, or its annotations are silent.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> recording = edgeecg.Recording(synthesize(seconds=30, fs=250).signal, fs=250)
        >>> edgeecg.dataset(recording, fs=100, length=500, every=5, scale="zscore").windows.shape
        (6, 500)
    """
    window = Window(fs, length, scale, before, every, check_rr(rr, every), band)
    profile = choose_profile(profile, stages)
    found = find_records(data, records, Reading(data_fs, lead, unit))
    parts, values = [], 0
    for record in track(found, "cutting windows"):
        source = record.open()
        _check_size(values + _expected_rows(source, window) * length)
        parts.append(_labelled(record, source, window, profile))
        values += parts[-1].windows.size
    _check_any(sum(map(len, parts)), window)
    if empty := [record.name for record, part in zip(found, parts, strict=True) if not len(part)]:
        note(f"warning: {len(empty):,} record(s) gave no window, such as {empty[0]}.")
    arrays = zip(*(part._arrays().values() for part in parts), strict=True)
    return Dataset(*map(np.concatenate, arrays))


def sample_windows(
    records: Sequence[Record], window: Window, rows: int
) -> list[NDArray[np.float32]]:
    """About so many windows and their intervals, spread evenly over the records and within each."""
    chosen = [records[index] for index in _spread(len(records), MOST_SAMPLED_RECORDS)]
    each, parts = -(-rows // len(chosen)), []
    for record in track(chosen, "cutting windows"):
        source = record.open()
        # Any sliding window may come on the device, so its own hop does not matter here.
        closest_s = max(window.length // _MOST_OVERLAP, 1) / window.fs
        every = window.every and max(closest_s, source.length / source.fs / each)
        windows, _, rr = _cut(source, replace(window, every=every), "full")
        parts.append(np.hstack([windows, rr])[_spread(len(windows), each)])
    _check_any(sum(map(len, parts)), window)
    return np.hsplit(np.concatenate(parts), [window.length])


def cut_windows(
    source: Source, window: Window, profile: ProfileChoice = "full"
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """The windows of one recording, and the sample of each."""
    return _cut(source, window, profile)[:2]


def _cut(
    source: Source, window: Window, profile: ProfileChoice
) -> tuple[NDArray[np.float32], NDArray[np.int64], NDArray[np.float32]]:
    models = select_models(profile)
    model = BlankModel(1 + bool(window.rr), window.length + len(window.rr), 1)
    blank = OwnNetwork(Own(window, ("none",)), model)
    with about(f"{source.name}:"):
        rate_millihz(source.fs)
    pipeline = Pipeline(
        source.fs, (models if window.per_beat else {}) | {"own": blank}, ["own_scaled", "own_rr"]
    )
    events = join_events([*map(pipeline.push_mv, source.chunks()), pipeline.flush()])
    windows = pipeline.tap("own_scaled").reshape(-1, window.length).astype(np.float32) / _ONE_Q16
    rr = pipeline.tap("own_rr").reshape(len(windows), len(window.rr)).astype(np.float32) / _ONE_Q16
    return windows, events_of(events, C.EVENT_ANSWER)["sample"].copy(), rr


def _labelled(record: Record, source: Source, window: Window, profile: ProfileChoice) -> Dataset:
    windows, samples, rr = _cut(source, window, profile)
    labels, known = record.labels(samples, source, window)
    names, intervals = np.full(known.sum(), record.name), rr[known] if window.rr else None
    return Dataset(windows[known], labels[known], names, samples[known], intervals)


def _spread(count: int, most: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _expected_rows(source: Source, window: Window) -> int:
    return round(source.length / source.fs / (window.every or 1))


def _check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise EdgeEcgError(
            f"these windows would take more than {4 * MOST_VALUES >> 30} GB. Give fewer --records, "
            "or a longer --every."
        )


def _check_any(rows: int, window: Window) -> None:
    if not rows:
        lack = (
            "no beat in usable signal" if window.per_beat else f"no {window.seconds:g} s in a row"
        )
        raise EdgeEcgError(f"the recordings give no window: they have {lack}. Give other ones.")

"""Lays the runs of a log, each from one reset to the next, on one axis of time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import CHUNK_SAMPLES, Opener
from edgeecg.io.formats.ecglog.pages import find_pages
from edgeecg.late_imports import import_late

# Between two runs, where no clock tells. It is a break, so that no episode joins them.
UNKNOWN_GAP_S = C.BREAK_MS // 1000 + 1
LONGEST_GAP_S = 7 * 86_400  # beyond that, a clock was set anew or the store used again
Pages = NDArray[np.void]


def value_of(entry: np.void) -> int:
    """Of an entry for a button, the clock or the settings."""
    return int.from_bytes(entry.tobytes()[entry.dtype.fields["label"][1] :], "little")  # type: ignore[index]


@dataclass(frozen=True)
class Run:
    pages: Pages  # by their starts
    first: int  # of its own samples
    shift: int = 0  # from those to the log's
    goes_on: bool = False  # from a saved state of the run before, and so in its samples

    @cached_property
    def stop(self) -> int:
        return int(self.pages["stop"].max())

    @cached_property
    def signal_pages(self) -> Pages:
        return self.pages[self.pages["kind"] != C.PAGE_KIND_DIGEST]

    @cached_property
    def signal_stops(self) -> NDArray[np.int64]:
        return np.maximum.accumulate(self.signal_pages["stop"])


class Log:
    """Of several sample rates it takes `fs`, or else the newest."""

    def __init__(self, opener: Opener, fs: float | None = None) -> None:
        self._opener, self._unpack = opener, import_late("log pages")
        with opener() as file:
            pages, spoilt_bytes = find_pages(file)
        if not len(pages):
            raise EdgeEcgError("has no sound page of a recorder's log. Read the store out again.")
        logs = _tell_logs_apart(pages)
        self.warnings = list(_damage(pages, spoilt_bytes))
        if logs > 1:
            self.warnings.append(
                f"joins {logs:,} logs, whose pages have the same numbers. They follow each other "
                "as if after a reset. Keep those of different wearers in separate files."
            )
        pages = _in_order(pages)
        rates, asked = pages["rate_millihz"], round(1000 * min(fs or 0, C.MAX_RATE_HZ))
        rate = asked if asked in rates else int(rates[-1])
        for other in np.unique(rates[rates != rate]) / 1000:
            self.warnings.append(f"also has runs at {other:g} Hz, which --fs {other:g} chooses.")
        pages = pages[rates == rate]
        self.fs, self.gain = rate / 1000, float(pages["gain"][-1])
        self.runs: list[Run] = []
        for own in np.split(pages, np.flatnonzero(np.diff(pages["run"])) + 1):
            self.runs.append(self._placed(Run(own, int(own["start"][0]))))
        self.length = self.runs[-1].stop + self.runs[-1].shift
        if resets := len(self.runs) - 1:
            self.warnings.append(
                f"has {resets:,} reset(s). Each is a gap, as long as the device says, or else of "
                f"{UNKNOWN_GAP_S} s."
            )
        self.has_strips = bool(np.any(pages["kind"] != C.PAGE_KIND_WHOLE))

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """In millivolts, with NaN where nothing is stored."""
        values = np.full(stop - start, np.nan)
        for run in self.runs:
            skipped = max(run.first + run.shift - start, 0)
            if skipped < len(values) and start < run.stop + run.shift:
                self._read_run(run, start + skipped - run.shift, values[skipped:])
        return values

    def entries(self, pages: Pages) -> Iterator[tuple[np.void, NDArray[np.void], int]]:
        """Each page with its entries, and the number of the first."""
        for page, content in self._contents(pages):
            entries, number = self._unpack.unpack_findings(content)
            yield page, entries, number

    def _contents(self, pages: Pages) -> Iterator[tuple[np.void, bytes]]:
        with self._opener() as file:
            for page in pages:
                file.seek(page["offset"])
                if len(content := file.read(page["size"])) < page["size"]:
                    raise EdgeEcgError("became shorter while it was read. Try again.")
                yield page, content

    def _read_run(self, run: Run, first: int, values: NDArray[np.float64]) -> None:
        low = np.searchsorted(run.signal_stops, first, "right")
        high = np.searchsorted(run.signal_pages["start"], first + len(values))
        for page, content in self._contents(run.signal_pages[low:high]):
            start, stop = int(page["start"]) - first, int(page["stop"]) - first
            part = values[max(start, 0) : max(stop, 0)]
            part[:] = np.nan  # a page may be there twice
            is_sound = self._unpack.unpack_signal(content, max(-start, 0), part)
            part /= page["gain"] if is_sound else np.nan

    def _placed(self, run: Run) -> Run:
        if not self.runs:
            return replace(run, shift=-run.first)
        last = self.runs[-1]
        reached = last.stop + last.shift
        before, after = self._clock_at_zero(last.pages[::-1]), self._clock_at_zero(run.pages)
        restored = run.first > 0 and last.first <= run.first and self._begins_with_settings(run)
        has_clock = before is not None and after is not None
        if has_clock or restored:
            apart_s = 0 if before is None or after is None else after - before
            shift = last.shift + round(apart_s * self.fs)
            gap = run.first + shift - reached
            if 1 - restored <= gap <= LONGEST_GAP_S * self.fs:
                return Run(run.pages, run.first, shift, restored)
            # It starts where it was saved, with a gap for the time since.
            if run.first and -CHUNK_SAMPLES * 8 < gap <= 0 and run.stop > run.first - gap:
                overlap = np.full(1 - gap, np.nan)
                self._read_run(run, run.first, overlap)
                if np.isnan(overlap).all():
                    return Run(run.pages, run.first - gap, shift, restored)
        return replace(run, shift=reached + round(UNKNOWN_GAP_S * self.fs) - run.first)

    def _begins_with_settings(self, run: Run) -> bool:
        """A run's first entry is its settings, and only a restored one has them after sample 0."""
        _, entries, _ = next(self.entries(run.pages[:1]))
        return entries[["kind", "sample"]][:1].tolist() == [(C.ENTRY_SETTINGS, run.first)]

    def _clock_at_zero(self, pages: Pages) -> float | None:
        """In seconds, at the run's sample 0, by the first of these pages that tells the time."""
        for _, entries, _ in self.entries(pages):
            for entry in entries[entries["kind"] == C.ENTRY_CLOCK]:
                return value_of(entry) / 1000 - int(entry["sample"]) / self.fs
        return None


def _tell_logs_apart(pages: Pages) -> int:
    """Gives higher runs from each page on whose number an earlier, different one has."""
    numbers = (pages["run"] << 32 | pages["sequence"]) << 1 | (pages["kind"] == C.PAGE_KIND_RECENT)
    if len(np.unique(numbers)) == len(numbers):
        return 1
    seen: dict[int, int] = {}
    starts = np.zeros(len(pages), np.int64)
    for at, (number, checksum) in enumerate(zip(numbers, pages["checksum"], strict=True)):
        if seen.setdefault(number, checksum) != checksum:
            seen, starts[at] = {number: checksum}, 1
    order = starts.cumsum() << 24 | pages["run"]
    pages["run"] = np.unique(order, return_inverse=True)[1]
    return int(starts.sum()) + 1


def _in_order(pages: Pages) -> Pages:
    """Without those that a radio sent twice."""
    is_digest = pages["kind"] == C.PAGE_KIND_DIGEST
    pages = pages[np.lexsort((pages["sequence"], is_digest, pages["start"], pages["run"]))]
    keys = pages[["run", "kind", "sequence"]]
    return pages[np.append(True, keys[1:] != keys[:-1])]


def _damage(pages: Pages, spoilt_bytes: int) -> Iterator[str]:
    logged = pages[pages["kind"] != C.PAGE_KIND_RECENT]
    numbers = np.unique(logged["run"] << 32 | logged["sequence"])
    steps = np.diff(numbers)[np.diff(numbers >> 32) == 0]
    missing = max(int(np.sum(steps - 1)), -(-spoilt_bytes // int(pages["size"][-1])))
    if missing:
        yield f"has {missing:,} damaged or missing page(s). They are skipped, and leave gaps."

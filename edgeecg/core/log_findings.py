"""The device's own findings in a recorder's log, as the analysis that it made."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import WAVES, C
from edgeecg.core.analysis import KEPT_EVENTS, Analysis
from edgeecg.core.beats import BEAT, EVENT, BeatBuilder, events_of, events_where
from edgeecg.core.pipeline import join_events
from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import spans
from edgeecg.io.formats.ecglog.log import Log, Run, value_of
from edgeecg.progress import track
from edgeecg.stage_table import STAGES
from edgeecg.thresholds import USUAL, Thresholds

BEATS_AT_ONCE = 1 << 15
_PAGES_AT_ONCE = 4096
# What a summary and a report read. Two weeks of whole rows would take twice the memory.
_NEEDED = ("sample", "time_s", "label", "confidence", "rr_ms", "pr_ms", "qrs_ms", "qtc_ms")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Findings:
    log: Log
    beat_count: int
    packed_beats: list[bytes]  # their events, of which two weeks would take 80 MB unpacked
    entries: NDArray[np.void]  # all others, in the log's samples

    @classmethod
    def of(cls, log: Log) -> "Findings":
        count, packed, others = 0, [], bytearray()
        for entries in _of_log(log):
            is_beat = entries["kind"] == C.EVENT_BEAT
            beats = events_where(entries, is_beat)
            count += len(beats)
            for start, stop in spans(len(beats), BEATS_AT_ONCE):
                packed.append(zlib.compress(beats[start:stop].tobytes(), 1))
            others += events_where(entries, ~is_beat).tobytes()
        entries = np.frombuffer(others, EVENT)
        changes = entries["kind"] == C.EVENT_QUALITY
        rising = np.maximum.accumulate(entries["sample"][changes])
        entries["sample"][changes] = rising.clip(0, log.length)
        return cls(log, count, packed, entries)

    @property
    def stages(self) -> tuple[str, ...]:
        """Those whose findings are stored."""
        bits = self._settings() & 0xFFFFFFFF or int(self.beat_count > 0)
        return tuple(name for name, stage in STAGES.items() if bits >> stage.number & 1)

    @property
    def thresholds(self) -> Thresholds:
        stated = self._settings() >> 32
        try:
            return Thresholds(stated & 0xFF, stated >> 8 & 0xFF, (stated >> 16) / 1000)
        except EdgeEcgError:  # the C takes some that make no sense
            return USUAL

    @property
    def buttons(self) -> list[tuple[int, int]]:
        """The sample of each press, and the button's number."""
        return [(int(e["sample"]), value_of(e)) for e in events_of(self.entries, C.ENTRY_BUTTON)]

    def clock_at(self, samples: list[int]) -> list[datetime | None]:
        """By the last time that the device was told in that run, or else by the first."""
        marks = events_of(self.entries, C.ENTRY_CLOCK)
        marks = marks[np.unique(marks["sample"], return_index=True)[1]]
        starts = [run.first + run.shift for run in self.log.runs[1:]]
        runs = np.searchsorted(starts, marks["sample"], "right")
        times: list[datetime | None] = []
        for sample, run in zip(samples, np.searchsorted(starts, samples, "right"), strict=True):
            first, stop = np.searchsorted(runs, [run, run + 1])
            at = max(np.searchsorted(marks["sample"], sample, "right") - 1, first)
            times.append(_time(marks[at], sample, self.log.fs) if at < stop else None)
        return times

    def beat_tables(self) -> Iterator[NDArray[np.void]]:
        """With every column, a part at a time."""
        builder = BeatBuilder(self.log.fs)
        for packed in self.packed_beats or [zlib.compress(b"")]:
            table = builder.build(np.frombuffer(zlib.decompress(packed), EVENT))
            table["qr_mv"] = table["rs_mv"] = np.nan  # not stored
            yield table

    def analysis(self, with_waves: bool = True) -> Analysis:
        """Only a report needs the waves."""
        position = "i4" if self.log.length < 2**31 - 2**16 else "i8"
        columns: list[Any] = [(name, BEAT[name]) for name in _NEEDED]
        columns += [(wave, position) for wave in WAVES if with_waves]
        beats, filled = np.empty(self.beat_count, columns), 0
        for table in self.beat_tables():
            beats[filled : filled + len(table)] = table[[name for name, _ in columns]]
            filled += len(table)
        events, log = events_of(self.entries, *KEPT_EVENTS), self.log
        return Analysis(
            beats, log.fs, log.length, events, stages=self.stages, thresholds=self.thresholds
        )

    def _settings(self) -> int:
        stated = events_of(self.entries, C.ENTRY_SETTINGS)
        return value_of(stated[-1]) if len(stated) else 0


def _time(mark: np.void, sample: int, fs: float) -> datetime | None:
    try:
        since_s = (sample - int(mark["sample"])) / fs
        return _EPOCH + timedelta(milliseconds=value_of(mark), seconds=since_s)
    except OverflowError:
        return None


def _of_log(log: Log) -> Iterator[NDArray[np.void]]:
    """Its entries, a part at a time. Each episode comes once, as it was last reported."""
    fresh = [index for index, run in enumerate(log.runs) if not run.goes_on]
    for first, stop in pairwise([*fresh, len(log.runs)]):
        episodes: dict[tuple[int, int], np.void] = {}
        for run in log.runs[first:stop]:
            own: dict[tuple[int, int], np.void] = {}
            yield from _of_run(log, run, own)
            # A state that was saved some time before the reset knows less of an episode.
            for key, episode in own.items():
                episode["sample"] += run.shift - log.runs[first].shift
                episodes[key] = max(episode, episodes.get(key, episode), key=_duration_ms)
        ended = np.frombuffer(bytearray().join(e.tobytes() for e in episodes.values()), EVENT)
        ended["kind"], ended["episode_ended"] = C.EVENT_EPISODE, 1
        yield _placed(ended, log.runs[first], log.fs)


def _duration_ms(episode: np.void) -> int:
    return int(episode["episode_duration_ms"])


def _of_run(
    log: Log, run: Run, episodes: dict[tuple[int, int], np.void]
) -> Iterator[NDArray[np.void]]:
    """Its entries from its first sample on. Episodes go into `episodes`, by start and kind."""
    parts, last_beat = [], run.first - 1
    for index, entries in enumerate(_in_order(log, run), 1):
        parts.append(entries)
        if index % _PAGES_AT_ONCE and index < len(run.pages):
            continue
        entries, parts = join_events(parts), []
        kept = ~np.isin(entries["kind"], (C.EVENT_EPISODE, C.EVENT_ONGOING))
        for episode in events_where(entries, ~kept):
            episodes[int(episode["sample"]), int(episode["episode"])] = episode
        is_beat = entries["kind"] == C.EVENT_BEAT
        reached = np.maximum.accumulate(np.append(last_beat, entries["sample"][is_beat]))
        kept[is_beat] = (np.diff(reached) > 0) & (reached[1:] < run.stop)
        last_beat = int(reached[-1])
        yield _placed(events_where(entries, kept), run, log.fs)
    if run is not log.runs[-1]:
        yield _placed(_quality(run.stop, C.QUALITY_GAP), run, log.fs)


def _in_order(log: Log, run: Run) -> Iterator[NDArray[np.void]]:
    """Of each page, those that no earlier one had. Time that no page covers becomes a gap."""
    covered, expected, is_linked = run.first, 0, False
    for page, entries, number in track(log.entries(run.pages), "findings", len(run.pages)):
        if page["kind"] != C.PAGE_KIND_WHOLE:
            entries, expected = (
                entries[max(expected - number, 0) :],
                max(expected, number + len(entries)),
            )
        before = []
        if page["start"] > covered:
            before, is_linked = [_quality(covered, C.QUALITY_GAP)], False
        is_first = page["offset"] == run.pages[0]["offset"]
        if before or (is_first and (page["start"] or run is not log.runs[0])):
            before.append(_quality(page["start"], page["quality"]))
        covered = max(covered, int(page["stop"]))
        if not is_linked:
            is_beat = (entries["kind"] == C.EVENT_BEAT) & (entries["sample"] >= run.first)
            entries["rr_ms"][np.flatnonzero(is_beat)[:1]] = 0
            is_linked = bool(is_beat.any())
        yield join_events([*before, entries]) if before else entries


def _quality(sample: int, state: int) -> NDArray[np.void]:
    event = np.zeros(1, EVENT)
    event["sample"], event["kind"], event["quality"] = sample, C.EVENT_QUALITY, state
    return event


def _placed(entries: NDArray[np.void], run: Run, fs: float) -> NDArray[np.void]:
    """In the log's samples. What began before the pages at hand is cut to them."""
    early_ms = (run.first - entries["sample"]).clip(0) * (1000 / fs)
    is_episode = entries["kind"] == C.EVENT_EPISODE
    left_ms = entries["episode_duration_ms"] - early_ms
    cut = is_episode & (early_ms > 0) & (left_ms > 0)
    entries["episode_duration_ms"][cut], entries["sample"][cut] = left_ms[cut], run.first
    states = np.isin(entries["kind"], (C.EVENT_QUALITY, C.ENTRY_SETTINGS))
    entries["sample"][states] = entries["sample"][states].clip(run.first)
    kept = (entries["sample"] >= run.first) | (entries["kind"] == C.ENTRY_CLOCK)
    entries["sample"] += run.shift
    return events_where(entries, kept & _make_sense(entries))


def _make_sense(entries: NDArray[np.void]) -> NDArray[np.bool_]:
    """A later release may store kinds that this one does not know."""
    sound = np.ones(len(entries), bool)
    for kind, field, names in (
        (C.EVENT_EPISODE, "episode", "EPISODE_"),
        (C.EVENT_VERDICT, "rhythm", "VERDICT_"),
    ):
        sound &= (entries["kind"] != kind) | (entries[field] < len(C.family(names)))
    return sound

"""Saving at once the whole session that a `Monitor(keep=True)` holds."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from edgeecg.core.answers import answers_of
from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import MISSING, join_events
from edgeecg.device.findings import COLUMNS
from edgeecg.device.monitor import Monitor
from edgeecg.io.channel import chunks_of
from edgeecg.io.recording import Source
from edgeecg.io.results import (
    ANSWERS_CSV,
    Writer,
    answer_lines,
    beat_writers,
    write_lines,
    write_signal,
    write_together,
)
from edgeecg.io.rhythm_marks import rhythm_marks


def save_session(monitor: Monitor, signal_path: Path) -> list[Path]:
    """Write the signal, and beside it the device's own results. With no signal, write nothing."""
    if not monitor.kept_signal:
        signal_path.unlink(missing_ok=True)
        return []
    beats = BeatBuilder(monitor.fs).build(join_events(monitor.kept_beats))
    source = _as_source(monitor, signal_path.stem)
    writers: dict[Path, Writer] = {
        signal_path: lambda path: write_signal(path, source, source.chunks())
    }
    marks = rhythm_marks(monitor.findings.episodes(monitor.seconds), monitor.fs, source.length)
    for extension, write in beat_writers(beats, monitor.fs, marks=marks).items():
        writers[signal_path.with_suffix(f".{extension}")] = write
    if monitor.has_findings:
        lines = [COLUMNS, *map(str, monitor.findings.rows(monitor.seconds))]
        writers[signal_path.with_suffix(".findings.csv")] = lambda path: write_lines(path, lines)
    if answers := list(_answer_lines(monitor)):
        writers[signal_path.with_suffix(f".{ANSWERS_CSV}")] = lambda path: write_lines(
            path, answers
        )
    write_together(writers)
    return list(writers)


def _answer_lines(monitor: Monitor) -> Iterator[str]:
    if monitor.own:
        yield from answer_lines(answers_of(join_events([]), monitor.own, monitor.fs))
    for answers in monitor.kept_answers:
        yield from islice(answer_lines(answers), 1, None)


def _as_source(monitor: Monitor, name: str) -> Source:
    counts = np.concatenate(monitor.kept_signal)

    def chunks() -> Iterator[np.ndarray]:
        for chunk in chunks_of(counts)():
            yield np.where(chunk == MISSING, np.nan, chunk * monitor.nanovolts_per_count / 1e6)

    return Source(chunks, len(counts), monitor.fs, name, lead="ECG", calibrated=True)

"""Writing a session as it runs."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import count, islice
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edgeecg.atomic_write import check_folder, writing
from edgeecg.core.answers import answers_of
from edgeecg.core.beats import BEAT, BeatBuilder
from edgeecg.core.pipeline import join_events
from edgeecg.device.background import Background
from edgeecg.device.findings import COLUMNS, OPEN_S
from edgeecg.device.monitor import Monitor, Step
from edgeecg.device.saving.annotations import BeatAnnotations
from edgeecg.device.saving.growing_file import GrowingFile
from edgeecg.io.annotations import END, WaveAnnotations, header
from edgeecg.io.formats.table.text import MAX_TEXT_BYTES
from edgeecg.io.results import ANSWERS_CSV, BEATS_CSV, ROWS_AT_ONCE, answer_lines, beat_lines
from edgeecg.io.rhythm_marks import Mark, rhythm_marks
from edgeecg.progress import note

SYNC_INTERVAL_S = 1.0
PART_BYTES = MAX_TEXT_BYTES // 2  # of signal in one file, so that `analyze` and FAT32 take it

_SIGNAL_COLUMNS = "time_s,ecg_mv"


def reserve_session(folder: Path) -> Path:
    """A new, empty CSV named after this moment. Asking first shows an unusable folder in time."""
    check_folder(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    stem = time.strftime("session-%Y%m%d-%H%M%S")
    for number in count(1):
        path = folder / (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv")
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    return path


class SessionWriter:
    """Writes the signal, and beside it the device's own results. Make `write` a listener.

    Every file is complete after each step. With no signal by the end, none is left.
    """

    def __init__(self, monitor: Monitor, signal_path: Path) -> None:
        self._monitor, self._signal_path = monitor, signal_path
        self._files: list[GrowingFile] = []
        self._parts = count(2)
        self._samples = 0
        self._builder = BeatBuilder(monitor.fs)
        self._beat_annotations = BeatAnnotations(monitor.fs)
        self._wave_annotations = WaveAnnotations(monitor.fs)
        self._marks: list[Mark] = []
        self._failed = False
        self._syncing, self._synced_at = Background(), time.monotonic()

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self._files] if self._samples else []

    def __enter__(self) -> Self:
        try:
            self._signal = self._create("", _text([_SIGNAL_COLUMNS]))
            self._qrs = self._create("qrs", header(self._monitor.fs), END)
            self._waves = self._create("waves", header(self._monitor.fs), END)
            self._beats = self._create(BEATS_CSV, _text(beat_lines(np.zeros(0, BEAT))))
            if self._monitor.has_findings:
                self._findings = self._create("findings.csv", _text([COLUMNS]))
            if self._monitor.own:
                none = answers_of(join_events([]), self._monitor.own, self._monitor.fs)
                self._answers = self._create(ANSWERS_CSV, _text(answer_lines(none)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as stack:
            for file in self._files:
                if not self._samples:
                    stack.callback(file.path.unlink, missing_ok=True)
                stack.callback(file.close)
            self._syncing.close()
            if self._samples and not self._failed:
                self._sync()

    def write(self, step: Step) -> None:
        """After one failure nothing more is written, since time would then be wrong."""
        if self._failed:
            return
        self._failed = True
        self._write_signal(step)
        self._write_results(step)
        if time.monotonic() - self._synced_at >= SYNC_INTERVAL_S:
            self._synced_at = time.monotonic()
            self._syncing.offer(self._sync)
        self._failed = False

    def _create(self, extension: str, start: bytes, ending: bytes = b"") -> GrowingFile:
        path = self._signal_path.with_suffix(f".{extension}") if extension else self._signal_path
        self._files.append(file := GrowingFile(path))
        file.write(start, ending)
        return file

    def _write_signal(self, step: Step) -> None:
        lines = _signal_lines(step.millivolts(), self._samples, self._monitor.fs)
        while batch := list(islice(lines, ROWS_AT_ONCE)):
            if self._signal.settled_bytes >= PART_BYTES:
                name = f"part{next(self._parts)}.csv"
                self._signal = self._create(name, _text([_SIGNAL_COLUMNS]))
                note(f"the signal goes on in {self._signal.path}")
            self._signal.write(_text(batch))
            self._samples += len(batch)

    def _write_results(self, step: Step) -> None:
        fs, now_s = self._monitor.fs, self._monitor.seconds
        beats = self._builder.build(step.events)
        if len(beats):
            self._beats.write(_text(islice(beat_lines(beats), 1, None)))
            self._waves.write(*self._wave_annotations.add(beats))
        if step.answers:
            self._answers.write(_text(islice(answer_lines(step.answers), 1, None)))
        unsettled = self._monitor.findings.rows(now_s)
        episodes = [row for row in (*step.settled, *unsettled) if row.event == "episode"]
        marks = rhythm_marks([row.as_episode() for row in episodes], fs, self._samples)
        if len(beats) or step.settled or marks != self._marks:
            self._qrs.write(*self._beat_annotations.add(beats, marks, round((now_s - OPEN_S) * fs)))
            self._marks = marks
        if self._monitor.has_findings:
            self._findings.write(_text(map(str, step.settled)), _text(map(str, unsettled)))

    def _sync(self) -> None:
        for file in self._files:
            file.sync()


def _signal_lines(chunks: Iterable[NDArray[np.float64]], start: int, fs: float) -> Iterator[str]:
    values = (mv for chunk in chunks for mv in chunk.tolist())
    for sample, mv in enumerate(values, start):
        yield f"{sample / fs:.6f},{mv:.4f}" if mv == mv else f"{sample / fs:.6f},"


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()

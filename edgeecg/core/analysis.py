"""Analysis of a whole recording."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import LABELS, C
from edgeecg.core.answers import ANSWER_KINDS, Answers, all_answers
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import MICROVOLT_GAIN, as_signal, join_events, rate_millihz, run
from edgeecg.core.stream import Stream
from edgeecg.errors import EdgeEcgError
from edgeecg.io.recording import Recording, check_same_rate
from edgeecg.io.unit_check import UnitCheck
from edgeecg.late_imports import import_late
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice
from edgeecg.readable import Count, Readable
from edgeecg.thresholds import USUAL, Thresholds

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

KEPT_EVENTS = (
    C.EVENT_QUALITY,
    C.EVENT_EPISODE,
    C.EVENT_VERDICT,
    C.EVENT_DETAIL,
    *ANSWER_KINDS.values(),
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Readable):
    """What `analyze` found.

    Attributes:
        beats: A structured array with a row for each beat, and the columns of the CSV file.
            An absent position is -1, and an absent interval NaN.
        fs: The sample rate in Hz.
        length: The number of samples.
        events: The core's changes of signal quality, its episodes, verdicts, answers and details.
        recording: What was analysed, for `plot`. Its signal is not a copy.
        answers: What your own network said. None without one, or when it labels the beats.
        stages: The names of the core's stages that ran.
        thresholds: Those by which episodes are found.
        beat_answers: Those of your network for beats, when `answers` are those of a sliding one.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> analysis = edgeecg.analyze(synthesize(seconds=30, fs=250).signal, fs=250)
        >>> analysis.beats["time_s"][:3].round(1)
        array([0.6, 1.4, 2.3])
    """

    beats: NDArray[np.void]
    fs: float
    length: int
    events: NDArray[np.void]
    recording: Recording | None = None
    answers: Answers | None = None
    stages: tuple[str, ...] = ()
    thresholds: Thresholds = USUAL
    beat_answers: Answers | None = None

    @property
    def own_answers(self) -> dict[str, Answers]:
        """`answers` and `beat_answers` by those names, as far as there are any."""
        return {name: each for name in ANSWER_KINDS if (each := getattr(self, name)) is not None}

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    @cached_property
    def unusable(self) -> list[tuple[int, int]]:
        """The stretches, as (start, stop) samples, that are missing or hold no readable ECG."""
        changes = events_of(self.events, C.EVENT_QUALITY)
        edges = [0, *changes["sample"].tolist(), self.length]
        states = [C.QUALITY_UNUSABLE, *changes["quality"].tolist()]
        spans: list[tuple[int, int]] = []
        for start, stop, state in zip(edges, edges[1:], states, strict=False):
            if state >= C.QUALITY_UNUSABLE and start < stop:
                joined = spans and spans[-1][1] == start
                spans.append((spans.pop()[0] if joined else start, stop))
        return spans

    @property
    def usable_fraction(self) -> float:
        lost = sum(stop - start for start, stop in self.unusable)
        return 1 - lost / self.length if self.length else 0.0

    @property
    def mean_hr_bpm(self) -> float | None:
        """Over the intervals in usable signal; None when there are none."""
        rr_ms = self.beats["rr_ms"]
        measured = rr_ms[~np.isnan(rr_ms)]
        return float(60_000 / measured.mean(dtype=np.float64)) if len(measured) else None

    @property
    def counts(self) -> dict[str, int]:
        return {label: int(np.count_nonzero(self.beats["label"] == label)) for label in LABELS}

    def to_pandas(self) -> "DataFrame":
        """The beats as a table.

        Returns:
            A DataFrame with the columns of `beats`. Absent values are NA, and so are the
            millivolts of an uncalibrated recording. Positions are nullable integers.

        Example:
            >>> import edgeecg
            >>> from edgeecg.io.synthetic import synthesize
            >>> table = edgeecg.analyze(synthesize(seconds=30, fs=250).signal, 250).to_pandas()
            >>> table["rr_ms"][0]  # the first beat has no interval before it
            <NA>
        """
        from edgeecg.core.data_frame import beat_frame  # pandas is slow to import

        return beat_frame(self.beats, self.recording is None or self.recording.calibrated)

    def plot(self, start_s: float = 0, stop_s: float | None = None) -> "Figure":
        """Draw the signal with its labels, waves, unusable stretches and episodes.

        More than a few minutes are drawn as an overview: the signal's outline, without waves.

        Args:
            start_s: Where to start, in seconds.
            stop_s: Where to stop. Default: at the end.

        Returns:
            A Plotly figure. A notebook shows it; elsewhere call `show()` or `write_html(path)`.

        Example:
            >>> import edgeecg
            >>> from edgeecg.io.synthetic import synthesize
            >>> analysis = edgeecg.analyze(synthesize(seconds=30, fs=250).signal, fs=250)
            >>> analysis.plot(5, 15).write_html("strip.html")
        """
        return import_late("plot")(self, start_s, stop_s)

    def _facts(self) -> dict[str, object]:
        names = ("counts", "mean_hr_bpm", "usable_fraction", "duration_s", "fs")
        rows: dict[str, Sized] = {"beats": self.beats, **self.own_answers}
        counts = {name: Count(len(each), "rows") for name, each in rows.items()}
        return {**counts, **{name: getattr(self, name) for name in names}}


def detect(signal_mv: Recording | ArrayLike, fs: float | None = None) -> NDArray[np.int64]:
    """Find the R peaks, by the minimal profile: Pan-Tompkins and no network.

    Args:
        signal_mv: A `Recording`, or one lead in millivolts with NaN for missing samples.
        fs: The sample rate, 100 to 2000 Hz. A `Recording` brings its own.

    Returns:
        The position of each R peak, in samples.

    Warns:
        UnitWarning: The signal seems to be in volts, microvolts or ADC counts.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> peaks = edgeecg.detect(synthesize(seconds=30, fs=250).signal, fs=250)
        >>> (peaks[:3] / 250).round(1)
        array([0.6, 1.4, 2.3])
    """
    recording = _as_recording(signal_mv, fs)
    unit = UnitCheck(recording.fs)
    unit.add(recording.signal)
    unit.warn(ended=True)
    events, _ = run(recording.signal, recording.fs)
    return events["sample"][events["kind"] == C.EVENT_BEAT]


def analyze(
    signal_mv: Recording | ArrayLike,
    fs: float | None = None,
    profile: ProfileChoice = None,
    model: ModelChoice = None,
    every_beat: bool = False,
    stages: StageChoice = None,
    gain: float = MICROVOLT_GAIN,
    thresholds: Thresholds = USUAL,
) -> Analysis:
    """Find the beats of one lead, mark their waves and classify them, as the firmware does.

    Args:
        signal_mv: A `Recording`, or one lead in millivolts with NaN for missing samples.
        fs: The sample rate, 100 to 2000 Hz. A `Recording` brings its own.
        profile: A preset of stages. "minimal" only finds beats and judges the signal; "full" adds
            waves, classes and rhythm, and is the default unless `stages` are given.
        model: A bundle, or a list of them. One from `edgeecg train` replaces the profile's own,
            and one from `edgeecg import` runs in any profile.
        every_beat: Run the networks on every beat, to study variation from beat to beat. Otherwise
            a beat that repeats those before it takes their label and wave limits.
        stages: The stages to run, such as ["af"], beside those of a `profile` that you give. Those
            that they need run too.
        gain: Rounds the signal as a front end of so many counts a millivolt would, which gives the
            very results of firmware for that gain. The default is for microvolts.
        thresholds: For tachycardia, bradycardia and pauses, such as `Thresholds(180, 35, 3)`.

    Returns:
        An `Analysis`. `summarise` turns it into rates, intervals and episodes.

    Raises:
        EdgeEcgError: The signal, rate, profile, stages, gain or model cannot be used.

    Warns:
        UnitWarning: The signal seems to be in volts, microvolts or ADC counts.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> recording = edgeecg.Recording(synthesize(seconds=30, fs=250).signal, fs=250)
        >>> analysis = edgeecg.analyze(recording)
        >>> len(analysis.beats), round(analysis.mean_hr_bpm)
        (35, 73)
    """
    recording = _as_recording(signal_mv, fs)
    analysis = analyze_chunks(
        [recording.signal], recording.fs, profile, model, every_beat, stages, gain, thresholds
    )
    return replace(analysis, recording=recording)


def _as_recording(given: Recording | ArrayLike, fs: float | None) -> Recording:
    if isinstance(given, Recording):
        rate_millihz(given.fs)
        check_same_rate(given, fs)
        return replace(given, signal=as_signal(given.signal))
    if isinstance(given, str | PathLike):
        raise EdgeEcgError(f"{given!r} is no signal. Open a file with edgeecg.read() first.")
    if fs is None:
        raise EdgeEcgError("an array has no sample rate. Give it too, for example fs=250.")
    rate_millihz(fs)
    return Recording(as_signal(given), float(fs))


def analyze_chunks(
    chunks: Iterable[ArrayLike],
    fs: float,
    profile: ProfileChoice = None,
    model: ModelChoice = None,
    every_beat: bool = False,
    stages: StageChoice = None,
    gain: float = MICROVOLT_GAIN,
    thresholds: Thresholds = USUAL,
) -> Analysis:
    """As `analyze`, for a recording too long to hold in memory."""
    stream = Stream(fs, profile, model, every_beat, stages, gain, thresholds)
    beats, findings, length = [], [], 0

    def keep(completed: NDArray[np.void]) -> None:
        beats.append(completed)
        findings.append(events_of(stream.events, *KEPT_EVENTS))

    for signal in map(as_signal, chunks):
        length += len(signal)
        keep(stream.push(signal))
    keep(stream.flush())
    events = join_events(findings)
    answers = all_answers(events, stream.own, stream.fs)
    return Analysis(
        np.concatenate(beats),
        stream.fs,
        length,
        events,
        None,
        answers.get("answers"),
        stream.stages,
        thresholds,
        answers.get("beat_answers"),
    )

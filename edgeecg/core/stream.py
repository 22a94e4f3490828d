"""Analysis of a signal as it arrives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.core.answers import Answers, answers_of
from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import MICROVOLT_GAIN, Pipeline, as_signal, nanovolts_of
from edgeecg.core.verdict import Verdict
from edgeecg.io.unit_check import UnitCheck
from edgeecg.late_imports import import_late
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice, choose_profile, select_models


class Stream:
    """Finds, delineates and classifies beats chunk by chunk, exactly as the firmware does.

    How the signal is cut into chunks never changes the beats.

    Args:
        fs: The sample rate, 100 to 2000 Hz.
        profile: As for `analyze`.
        model: As for `analyze`.
        every_beat: As for `analyze`.
        stages: As for `analyze`.
        gain: As for `analyze`. Chunks are in millivolts all the same.

    Attributes:
        events: The core's raw events from the latest call. Signal quality, heart rate and
            episodes are among them.
        stages: The names of those that run.
        own: What is known of your own network, when `model` brings one.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> signal = synthesize(seconds=30, fs=250).signal
        >>> stream, beats = edgeecg.Stream(fs=250), []
        >>> for start in range(0, len(signal), 50):
        ...     beats.extend(stream.push(signal[start : start + 50]))
        >>> beats.extend(stream.flush())
        >>> len(beats)
        35
    """

    def __init__(
        self,
        fs: float,
        profile: ProfileChoice = None,
        model: ModelChoice = None,
        every_beat: bool = False,
        stages: StageChoice = None,
        gain: float = MICROVOLT_GAIN,
    ) -> None:
        chosen = choose_profile(profile, stages)
        models = select_models(chosen, model)
        self.stages = chosen.stages
        self._pipeline = Pipeline(
            fs,
            models,
            nanovolts_per_count=nanovolts_of(gain),
            every_beat=every_beat,
            stages=self.stages,
        )
        self._gain = float(gain)
        self._svm = models.get("svm")
        self.own = models["own"].own if "own" in models else None
        self.fs = float(fs)
        self._builder = BeatBuilder(self.fs)
        self._unit = UnitCheck(self.fs)
        self.events = self._pipeline.push([])

    def push(self, chunk: ArrayLike) -> NDArray[np.void]:
        """Analyse the next samples.

        Args:
            chunk: Any number of samples in millivolts, with NaN for missing ones.

        Returns:
            The beats now complete, as in `Analysis.beats`. Each comes within 2.5 s of its R peak.

        Warns:
            UnitWarning: Once, after about 16 s of an ECG that is in another unit.
        """
        signal = as_signal(chunk)
        self._unit.add(signal)
        self._unit.warn(ended=False)
        return self._beats_of(self._pipeline.push_mv(signal, self._gain))

    def flush(self) -> NDArray[np.void]:
        """Return the last beats. Pushing may go on, with no interval measured across."""
        self._unit.warn(ended=True)
        return self._beats_of(self._pipeline.flush())

    @property
    def answers(self) -> Answers | None:
        """Your own network's, from the latest call. None without one, or if it labels the beats."""
        return self.answers_in(self.events)

    def answers_in(self, events: NDArray[np.void]) -> Answers | None:
        own = self.own
        return answers_of(events, own, self.fs) if own and not own.labels_beats else None

    def verdict(self) -> Verdict | None:
        """Whether the last minute was normal, af, other or noisy. None without that stage."""
        event = self._pipeline.verdict()
        return None if event is None else Verdict.of(event)

    def _beats_of(self, events: NDArray[np.void]) -> NDArray[np.void]:
        self.events = events
        beats = self._builder.build(events)
        if self._svm is not None and len(beats):
            import_late("svm labels")(beats, self._svm, self.fs)
        return beats

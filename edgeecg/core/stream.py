"""Analysis of a signal as it arrives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.core.answers import Answers, all_answers
from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import MICROVOLT_GAIN, Pipeline, as_signal, nanovolts_of
from edgeecg.core.saved_state import OTHER_BUILD, seal, unseal
from edgeecg.core.totals import SPANS, Totals
from edgeecg.core.verdict import Verdict
from edgeecg.errors import EdgeEcgError
from edgeecg.io.unit_check import UnitCheck
from edgeecg.late_imports import import_late
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice, choose_profile, select_models
from edgeecg.models.own import own_of
from edgeecg.thresholds import USUAL, Thresholds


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
        thresholds: As for `analyze`.
        state: From `save`, to go on from there. All else must be as it was then.
        period_minutes: For `totals`.

    Raises:
        EdgeEcgError: A choice cannot be used, or the state is damaged or from another build.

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
        thresholds: Thresholds = USUAL,
        state: bytes | None = None,
        period_minutes: int = C.PERIOD_MINUTES,
    ) -> None:
        if not isinstance(thresholds, Thresholds):
            raise EdgeEcgError(f"thresholds must be an edgeecg.Thresholds, not {thresholds!r}.")
        if period_minutes not in range(1, 2**16):
            raise EdgeEcgError(f"a period is 1 to 65,535 whole minutes, not {period_minutes!r}.")
        chosen = choose_profile(profile, stages)
        models = select_models(chosen, model)
        self.stages = chosen.stages
        self._pipeline = Pipeline(
            fs,
            models,
            nanovolts_per_count=nanovolts_of(gain),
            every_beat=every_beat,
            stages=self.stages,
            thresholds=thresholds,
            period_minutes=int(period_minutes),
        )
        self._gain = float(gain)
        self._svm = models.get("svm")
        self.own = own_of(models)
        self.fs = float(fs)
        self._builder = BeatBuilder(self.fs)
        self._unit = UnitCheck(self.fs)
        self._models = models
        if state is not None:
            self._restore(state)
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

    @property
    def beat_answers(self) -> Answers | None:
        """The same of your network for beats, when `answers` are those of a sliding one."""
        return all_answers(self.events, self.own, self.fs).get("beat_answers")

    def answers_in(self, events: NDArray[np.void]) -> Answers | None:
        return all_answers(events, self.own, self.fs).get("answers")

    def verdict(self) -> Verdict | None:
        """Whether the last minute was normal, af, other or noisy. None without that stage."""
        event = self._pipeline.verdict()
        return None if event is None else Verdict.of(event)

    def totals(self, span: str = "since_start") -> Totals | None:
        """The device's running figures. None without the `totals` stage.

        Args:
            span: "since_start", "last_period" for the last whole one, or "this_period".
        """
        if span not in list(SPANS):
            raise EdgeEcgError(f"unknown span {span!r}. Choose from: {', '.join(SPANS)}.")
        raw = self._pipeline.totals(SPANS[span])
        return None if raw is None else Totals.of(raw, self.fs)

    def save(self) -> bytes:
        """All that the stream has learnt, for `Stream(fs, state=...)` in this very installation.

        It holds the last seconds of the ECG.
        """
        return seal(self._builder.features.save() + self._pipeline.save(), self._model_hashes())

    def _restore(self, state: bytes) -> None:
        content, features = unseal(state, self._model_hashes()), self._builder.features
        python_bytes = len(features.save())
        if not self._pipeline.restore(content[python_bytes:]):
            raise EdgeEcgError(OTHER_BUILD)
        features.restore(content[:python_bytes])

    def _model_hashes(self) -> list[str]:
        """The core checks its other settings itself."""
        return sorted(bundle.fingerprint for bundle in self._models.values())

    def _beats_of(self, events: NDArray[np.void]) -> NDArray[np.void]:
        self.events = events
        beats = self._builder.build(events)
        if self._svm is not None and len(beats):
            import_late("svm labels")(beats, self._svm, self.fs)
        return beats

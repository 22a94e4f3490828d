"""Episodes of atrial fibrillation, from the intervals and P waves of the recent beats.

Every few beats, a network reads a window of them. Its answers add up to the evidence, which
opens an episode when it is high and closes it when it is gone. An answer speaks for the middle of
its window, so an episode is dated back to there.
"""

from edgeecg.constants import C
from edgeecg.reference.features import layout_of, to_steps
from edgeecg.reference.rhythm.finding import Finding, Moment, ms_since
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import Beat, Context


class Af:
    def __init__(self, context: Context) -> None:
        self.believed = False  # as the evidence does, this outlasts an interruption
        self._context = context
        graph = getattr(context.networks.get("af"), "graph", None)
        self._layout = layout_of("af", graph.inputs[0].size if graph else 0)
        self._evidence = 0.0
        self._beats: list[Moment] = []  # since the last interruption
        self.episode: Finding | None = None
        self._first = 0  # the episode's, among those
        self._last_said_af = False
        self._doubts = 0  # answers against it in a row
        self._resting = False  # after a sure answer against it, while the beats are N and even
        self._last_rr_ms = 0.0

    @property
    def goes_on(self) -> bool:
        return self.believed and self._doubts < C.AF_DOUBTS

    @property
    def in_doubt(self) -> bool:
        return not self._resting and not (self.believed and not self._doubts)

    def add_beat(self, recent: Recent, beat: Beat) -> None:
        """Take a beat in usable signal, once `recent` has it."""
        even = abs(beat.rr_ms - self._last_rr_ms) < down(beat.rr_ms / 2**C.AF_STEADY_LOG2)
        self._resting = self._resting and even and beat.label == C.LABEL_N
        beats, self._last_rr_ms = self._beats, beat.rr_ms
        ms = beats[-1].ms + ms_since(self._context, beats[-1].sample, beat) if beats else 0.0
        beats.append(Moment(beat.sample, ms))
        if len(beats) % C.AF_EVERY_BEATS:
            return
        self._last_said_af = False
        if len(recent.beats) >= C.AF_LEAST_BEATS and not self._resting:
            features = down(to_steps(self._layout, recent.describe(C.AF_WINDOW_BEATS)))
            (answer,) = self._context.infer("af", features).tolist()
            self._weigh(answer)

    def interrupt(self) -> None:
        """A break, a graver rhythm or the end follows."""
        # No later answer will speak for the last beats, so they go with the last answer.
        if self.episode and self._last_said_af:
            self._extend(self.episode, len(self._beats) - 1)
        self._finish()
        self._beats = []

    def _weigh(self, answer: float) -> None:
        evidence = max(self._evidence + answer, 0.0)
        self.believed = evidence >= C.AF_OPENS or (self.believed and evidence > 0)
        self._evidence = min(evidence, C.AF_KEEPS) if self.believed else evidence
        self._resting = not evidence and answer <= C.AF_SURELY_NOT and not self._context.every_beat
        self._doubts = 0 if answer > 0 else self._doubts + 1
        if not evidence:
            self._finish()
        elif answer > 0:
            middle = len(self._beats) - 1 - C.AF_WINDOW_BEATS // 2
            if not self.episode:
                self._first = max(middle, 0)
                start = self._beats[self._first]
                self.episode = Finding(C.EPISODE_AF, start, start.ms)
            # As far as the next answer will speak for.
            self._extend(self.episode, max(middle + C.AF_EVERY_BEATS, 0))
            self._last_said_af = True
            if self.believed:
                self.episode.recognise(self._context)

    def _extend(self, episode: Finding, last: int) -> None:
        episode.extend(self._beats[last].ms)
        episode.beats = last - self._first + 1

    def _finish(self) -> None:
        if self.episode:
            self.episode.finish(self._context)
        self.episode = None

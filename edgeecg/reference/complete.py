"""Holds each beat until the signal after it is in, then runs the stages that work beat by beat."""

from collections import deque
from importlib import import_module

from edgeecg.constants import C
from edgeecg.reference.classify.classify import Classifier
from edgeecg.reference.classify.pvc import classify_pvc
from edgeecg.reference.classify.repeat import Repeat
from edgeecg.reference.label import Evidence, decide_label
from edgeecg.reference.own.own import OwnStage
from edgeecg.reference.rhythm.finding import Finding
from edgeecg.reference.rhythm_stages import RhythmStages
from edgeecg.reference.signal.clock import Clock, ms_to_samples, samples_to_ms
from edgeecg.reference.signal.rails import Rails
from edgeecg.reference.stage import Beat, Context, History, Qrs, ticks
from edgeecg.reference.waves.delineate import Delineator
from edgeecg.reference.waves.troughs import keep_troughs
from edgeecg.stage_table import STAGES, has_part


class Completion:
    def __init__(
        self, context: Context, rhythms: RhythmStages | None = None, own: OwnStage | None = None
    ) -> None:
        """`own` is a user's network that labels the beats, or reads their intervals."""
        self.pending: deque[tuple[Qrs, Beat]] = deque()
        self.rails = Rails()  # of the present stretch
        self.running = True  # that has not ended
        self._context, self._own = context, own
        self._labeller = own if own and own.own.labels_beats else None
        self._last_beat = 0  # the sample of the last usable one
        self._rhythms = rhythms if rhythms and rhythms.running else None
        self._waits_for_next = has_part(context.stages, "next_beat")
        self._delineator = Delineator()
        self._classifier = Classifier()
        # The reference of a stage that is told of beats is named after its header.
        headers = filter(None, (STAGES[name].listener for name in context.stages))
        modules = (import_module(f"{__package__}.{path.replace('/', '.')}") for path in headers)
        self._listeners = [module.Listener(context) for module in modules]

    def add(self, history: History, clock: Clock, now: int, qrs: Qrs, beat: Beat) -> None:
        if len(self.pending) == C.PENDING_BEATS:
            self._complete_oldest(history, clock, now)
        self.pending.append((qrs, beat))

    def run(
        self, history: History, clock: Clock, now: int, linked: bool, ended: bool, fed: int = 0
    ) -> None:
        """One beat a frame, once the next is known, unless more are out of time.

        Unless `linked`, no beat from which the next could be measured has come by sample `fed`.
        """
        first = True
        reach_ms = self._labeller.reach_ms if self._labeller else 0
        wait_ms = max(C.AFTER_R_MS * self._waits_for_next, reach_ms)
        needs_next = self._waits_for_next or bool(self._own and self._own.own.window.rr)
        while self.pending:
            age = now - self.pending[0][0].tick
            ready = first and len(self.pending) > needs_next and age > ticks(wait_ms)
            if not (ended or ready or age >= ticks(C.COMPLETE_WITHIN_MS)):
                break
            self._complete_oldest(history, clock, now)
            first = False
        if not linked and self._ms_since_beat(fed) > C.BREAK_MS + C.LATEST_BEAT_MS:
            self.tell_of_break()

    def tell_of_break(self) -> None:
        for listener in self._listeners:
            listener.on_break()
        if self._rhythms:
            self._rhythms.af.interrupt()

    @property
    def findings(self) -> list[Finding]:
        return [one for listener in self._listeners for one in getattr(listener, "findings", ())]

    def _ms_since_beat(self, sample: int) -> int:
        return samples_to_ms(self._context.fs, sample - self._last_beat)

    def _complete_oldest(self, history: History, clock: Clock, now: int) -> None:
        qrs, beat = self.pending.popleft()
        if self.pending:
            qrs.next_rr_ticks = self.pending[0][0].rr_ticks
        qrs.clearance = self.rails.clearance(now - qrs.tick)
        if qrs.quality != C.QUALITY_UNUSABLE:
            if not beat.rr_ms and self._ms_since_beat(beat.sample) > C.BREAK_MS:
                self.tell_of_break()
            self._last_beat = beat.sample
        self._run_beat_stages(history, clock, qrs, beat)
        self._context.emit_beat(C.EVENT_BEAT, beat)
        for listener in self._listeners:
            listener.on_beat(history, qrs, beat)

    def _run_beat_stages(self, history: History, clock: Clock, qrs: Qrs, beat: Beat) -> None:
        """The networks answer on the beat itself, before the evidence is weighed."""
        context, rhythms, features, repeat = self._context, self._rhythms, {}, Repeat()
        usable = qrs.quality != C.QUALITY_UNUSABLE
        # The rhythm stages read the classifier's features, whichever network gives the label.
        if "classify" in context.networks or rhythms:
            feedback = rhythms.feedback if rhythms else None
            features = self._classifier.classify(context, history, qrs, beat, feedback)
            repeat = self._classifier.repeat
        if "classify" not in context.networks and "pvc" in context.networks:
            classify_pvc(context, qrs, beat)
        if "delineate" in context.networks and usable:
            repeated = repeat.expected_limits() if repeat.takes_limits else None
            waves_ms = self._delineator.delineate(context, history, qrs, repeated)
            beat.waves = _inside(clock, beat, waves_ms)
            if not repeated:
                repeat.learn_limits(self._delineator.limits)
        if self._own and usable:
            pause_ms = C.COMPLETE_WITHIN_MS * self.running
            self._own.add_beat(beat, self.pending[0][1].rr_ms if self.pending else pause_ms)
        if self._waits_for_next:
            keep_troughs(history, qrs, beat)
            if usable:
                context.tap("repeat", [qrs.tick, repeat.takes_label, repeat.takes_limits])

        clipped = qrs.clearance < C.CLIPPED_NEAR_FRAMES
        evidence = Evidence(beat.label, beat.confidence, not usable, bool(self._labeller), clipped)
        beat.label, beat.confidence = decide_label(evidence)
        if rhythms and not rhythms.add_beat(qrs, beat, features, evidence):
            for wave in (C.WAVE_P_ONSET, C.WAVE_P_PEAK, C.WAVE_P_OFFSET):
                beat.waves[wave] = None
        beat.label, beat.confidence = decide_label(evidence)


def _inside(clock: Clock, beat: Beat, waves_ms: list[float | None]) -> list[int | None]:
    """A wave that the start or the end of the stretch cuts is absent as a whole."""
    waves = [_offset(clock, beat, ms) for ms in waves_ms]
    if waves[C.WAVE_P_ONSET] is None:
        waves[C.WAVE_P_PEAK] = waves[C.WAVE_P_OFFSET] = None
    if waves[C.WAVE_T_OFFSET] is None:
        waves[C.WAVE_T_ONSET] = waves[C.WAVE_T_PEAK] = None
    return waves


def _offset(clock: Clock, beat: Beat, ms: float | None) -> int | None:
    if ms is None:
        return None
    offset = ms_to_samples(clock.fs, ms)
    return offset if clock.start <= beat.sample + offset < clock.stop else None

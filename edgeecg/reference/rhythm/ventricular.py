"""The grave rhythms: ventricular tachycardia (VT), fibrillation (VF), and asystole.

They are found from the signal itself, since beats may not be. Once a second, unless the beats are
plain, a network reads the last seconds.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.detect.detect import Detection
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.features import to_steps
from edgeecg.reference.rhythm.finding import Finding, Moment
from edgeecg.reference.rhythm.ventricular_phase import next_phase
from edgeecg.reference.rhythm.window import Habits, cut_window
from edgeecg.reference.rounding import down, log2, nearest
from edgeecg.reference.stage import TICK_MS, Beat, Context, Feedback, History, Qrs, ticks

FADING = tuple(C.family("FADING_"))
FADE = 3 / 4  # of the sums over the last beats, each second
EVEN = 128  # of the network's probabilities


class Second(NamedTuple):
    """What the stream knows of the second that has just ended."""

    sample: int
    drift: float  # log2 of microvolts, in the input
    hum: float
    unusable: bool
    flat: bool


class Admission(Enum):
    ADMITTED = auto()
    REFUSED = auto()  # a faint one in asystole is no beat
    REVEALS_ASYSTOLE = auto()  # it ends a pause that no second had shown to be one


class Run(NamedTuple):
    """V beats in a row."""

    beats: int
    first: Moment
    last: Moment


_NO_RUN = Run(0, Moment(0, 0), Moment(0, 0))


class Ventricular:
    def __init__(self, context: Context) -> None:
        self.phase = C.PHASE_QUIET
        self.period_ticks = 0  # for the detector to go by; 0 while it needs none
        self.episode: Finding | None = None
        self.habits = Habits()
        self.spare_peaks = 0.0  # recent tall peaks that were no beats
        self.moments: deque[Moment] = deque(maxlen=C.VENTRICULAR_SECONDS)  # newest first
        self._context = context
        self._probabilities = np.zeros(C.PROBABILITY_COUNT)  # the network's probabilities, of 256
        self._fading = dict.fromkeys(FADING, 0.0)
        self._lasted = self._obscured = 0  # seconds of the sustained rhythm, and since it was seen
        self._blind = 0  # seconds since the network last ran
        self._doubt_seconds = 0  # for which it is still to run
        self._idle = 0  # seconds in which the episode found nothing
        self._odd_beats = 0  # in a row
        self._slow_beats = 0  # in a row
        self._fast_run = _NO_RUN  # the last that was fast and long
        # By sure labels from a start in good signal on, or else by the network.
        self._run_proven = self._fast_run_proven = False

    def start(self, now: Moment, joined: bool) -> None:
        """A stretch of signal begins. It is `joined` to the last when the gap was brief."""
        self.moments.extend([now] * C.VENTRICULAR_SECONDS)
        self._last_beat = now  # that was not faint
        self._last_end_ms = -math.inf  # of an episode
        self._seconds = 0
        self._run = _NO_RUN
        self._run_seconds = 0  # for which the fast run still waits
        self._heart_seen = False  # and the electrodes have not come off since
        if not (joined and self.sustained):
            self._forget()

    def is_in(self, *kinds: int) -> bool:
        return self.episode is not None and self.episode.kind in kinds

    @property
    def sustained(self) -> bool:
        return self.phase >= C.PHASE_SUSTAINED

    @property
    def confidence(self) -> float:
        """In a sustained rhythm, of 255."""
        return float(self._probabilities[C.PROBABILITY_SUSTAINED])

    @property
    def feedback(self) -> Feedback:
        grave = self.sustained or self.is_in(C.EPISODE_ASYSTOLE)
        return Feedback(self.period_ticks, grave, self.sustained)

    def add_peak(self, height: float, level: float) -> None:
        """Take each peak that may be a beat, with the detector's level."""
        self.spare_peaks += bool(level) and height > level - decibels(C.SPARE_PEAK_DB)

    def admit(self, detection: Detection, sample: int, usable: bool, linked: bool) -> Admission:
        """Take each detection at once."""
        found = detection.candidate
        now = Moment(sample, found.tick * TICK_MS)
        height = log2(max(found.qr_uv, found.rs_uv, 1))
        faint = height < self.habits.height - C.FAINT_BEAT_Q8 / 256
        self.spare_peaks = max(self.spare_peaks - 1, 0)
        self._count_slow(detection)
        if faint and self.is_in(C.EPISODE_ASYSTOLE):
            return Admission.REFUSED
        clean = linked and detection.rr_ticks >= ticks(C.ASYSTOLE_MS)
        reveals = not faint and self._end_silence(now, clean)
        sure = detection.opinion.certainty >= C.SURE_BEAT
        if (
            sure
            and usable
            and not self.sustained
            and self._probabilities[C.PROBABILITY_SILENCE] <= EVEN
        ):
            inertia = 16 if self.habits.height else 1
            self.habits.height += down((height - self.habits.height) / inertia, 8)
            self._heart_seen |= not faint and detection.rr_ticks > 0
        return Admission.REVEALS_ASYSTOLE if reveals else Admission.ADMITTED

    def add_beat(self, qrs: Qrs, beat: Beat, width: float, distance: float) -> bool:
        """Take each complete beat in usable signal. True when it is part of a sustained rhythm."""
        interval = log2(beat.rr_ms or 1)
        slow = beat.rr_ms > C.VT_INTERVAL_MS
        narrow = width < C.NARROW_WIDTH_Q8 / 256 and beat.rr_ms > C.NARROW_INTERVAL_MS
        sure = beat.label in (C.LABEL_N, C.LABEL_S) and qrs.certainty >= C.SURE_BEAT
        usual = sure and distance < C.USUAL_DISTANCE_Q8 / 256 and (slow or narrow)
        plain = usual and (slow or interval > self.habits.interval - C.SUDDEN_Q8 / 256)
        self._odd_beats = 0 if plain else self._odd_beats + 1
        if not self.sustained:
            self._fading["v"] += beat.label == C.LABEL_V
            self._fading["plain"] += plain
            self._fading["p"] += beat.waves[C.WAVE_P_ONSET] is not None
            self._fading["unlike"] += distance
            if usual:
                inertia = 16 if self.habits.interval else 1
                self.habits.width += down((width - self.habits.width) / inertia, 8)
                self.habits.interval += down((interval - self.habits.interval) / inertia, 8)
        in_rhythm = self.sustained and not (plain and slow)
        is_v = in_rhythm or beat.label == C.LABEL_V
        self._follow_run(qrs, beat, is_v, self.confidence if in_rhythm else beat.confidence)
        counts = is_v and (self.sustained or self._run.beats > 1)
        if self.episode and counts and not self.is_in(C.EPISODE_ASYSTOLE):
            self.episode.beats += 1
        return in_rhythm

    def add_second(self, history: History, now: int, second: Second) -> bool:
        """This and the next return whether the second has VT, VF or asystole."""
        ms = now * TICK_MS
        self.moments.appendleft(Moment(second.sample, ms))
        self._seconds += 1
        # The signal counts as unusable while the detector learns, but slow beats then clear it.
        if self._seconds == C.WARM_UP_SECONDS and self._slow_beats and not self._context.every_beat:
            self._doubt_seconds = 0
        lead_off = second.flat or second.drift > self.habits.height + C.RAILED_Q8 / 256
        self._heart_seen &= not lead_off
        if second.unusable or self._is_in_doubt(ms):
            self._doubt_seconds = C.DOUBT_SECONDS
        if self._doubt_seconds and self._seconds >= C.WARM_UP_SECONDS:
            self._doubt_seconds, self._blind = self._doubt_seconds - 1, 0
            self._run_network(history, now)
        else:
            self._blind += self.sustained
            if not self.sustained or self._blind > C.BLIND_SECONDS:
                self._forget()
        if second.hum > self.habits.height - C.FAINT_BEAT_Q8 / 256:
            self._last_beat = self.moments[0]  # so that the silence counts from here
        self.spare_peaks = down(FADE * self.spare_peaks, 8)
        self._fading = {name: down(FADE * total, 8) for name, total in self._fading.items()}
        grave = self._follow_ventricular() or self._follow_asystole(ms - C.DETECTION_MS)
        if not grave:
            if lead_off or self._idle:
                self._finish()
            self._idle += 1
        self._run_seconds = max(self._run_seconds - 1, 0)
        return grave

    def interrupt(self, ms: float) -> bool:
        """The stretch of signal ends."""
        grave = self._follow_ventricular() or self._follow_asystole(ms)
        if self.sustained:
            self._reach(ms)
        self._finish()
        return grave

    def _take(self, sign: int) -> None:
        self.phase = next_phase(self.phase, sign)

    def _count_slow(self, detection: Detection) -> None:
        faster = self.habits.interval - log2(detection.rr_ticks * TICK_MS or 1)
        as_usual = self.habits.interval and faster < C.USUAL_RATE_Q8 / 256
        shortest = ticks(C.USUAL_SHORTEST_MS if as_usual else C.VT_INTERVAL_MS)
        sure = detection.opinion.certainty >= C.SURE_BEAT and self.spare_peaks < 1
        slow = sure and shortest < detection.rr_ticks < ticks(C.SLOW_LONGEST_MS)
        self._slow_beats = self._slow_beats + 1 if slow else 0

    def _is_in_doubt(self, ms: float) -> bool:
        return (
            bool(self._run_seconds or self.period_ticks or self.sustained or self.episode)
            or self._odd_beats >= C.ODD_BEATS
            or self.spare_peaks > C.SPARE_PEAKS
            or ms - self._last_beat.ms > C.OVERDUE_MS
        )

    def _run_network(self, history: History, now: int) -> None:
        points, features, period, late_size_uv = cut_window(history, now, self.habits)
        fading = {f"fading_{name}": total for name, total in self._fading.items()}
        steps = down(to_steps("ventricular", {**features, **fading}))
        output = self._context.infer("ventricular", points, steps) + 128
        averaged = [C.PROBABILITY_SUSTAINED]
        if self.sustained:
            averaged += [C.PROBABILITY_FIBRILLATION, C.PROBABILITY_NO_RECOVERY]
        before, self._probabilities = self._probabilities, output.copy()
        self._probabilities[averaged] = nearest((before + output)[averaged] / 2)
        if late_size_uv > C.QUIET_UV:
            self._probabilities[C.PROBABILITY_SILENCE] = 0

        self._take(self._read_sign(now * TICK_MS))
        self._lasted = self._lasted + 1 if self.sustained else 0
        if self._lasted >= C.ESTABLISHED_SECONDS:
            self._take(C.SIGN_LASTED)
        if output[C.PROBABILITY_SUSTAINED] > C.SUSTAINED_DOUBT:
            self._doubt_seconds = C.DOUBT_SECONDS

        too_fast = period.ticks < ticks(C.TOO_FAST_MS) and period.match > C.TOO_FAST_MATCH_Q8 / 256
        self.period_ticks = period.ticks if self.sustained or (too_fast and self._heart_seen) else 0

    def _read_sign(self, ms: float) -> int:
        """What the network's last answer means for the phase."""
        limit = C.SUSTAINED_ENDS if self.sustained else C.SUSTAINED_BEGINS
        seen = self._exceeds(C.PROBABILITY_SUSTAINED, limit)
        self._obscured = 0 if seen else self._obscured + 1
        if self._slow_beats >= C.SLOW_BEATS and ms - self._last_beat.ms <= C.SLOW_LONGEST_MS:
            return C.SIGN_GONE
        recovered = not self._exceeds(C.PROBABILITY_NO_RECOVERY, C.RECOVERED)
        gone = recovered or self._obscured >= C.OBSCURED_SECONDS
        return C.SIGN_SEEN if seen else C.SIGN_GONE if gone else C.SIGN_OBSCURED

    def _exceeds(self, what: int, limit: int) -> bool:
        return bool(self._probabilities[what] > limit)

    def _forget(self) -> None:
        self._probabilities = np.zeros(C.PROBABILITY_COUNT)
        self._take(C.SIGN_GONE)
        self.period_ticks = 0

    def _follow_run(self, qrs: Qrs, beat: Beat, is_v: bool, confidence: float) -> None:
        run, now = self._run, Moment(beat.sample, qrs.tick * TICK_MS)
        if not is_v:
            run = _NO_RUN
        elif run.beats and 0 < beat.rr_ms <= C.VT_SLOWEST_MS:
            run = Run(run.beats + 1, run.first, now)
        else:
            run = Run(1, now, now)
            self._run_proven = qrs.quality == C.QUALITY_GOOD
        self._run_proven &= confidence >= C.SURE_LABEL
        self._run = run
        fast = now.ms - run.first.ms <= (run.beats - 1) * C.VT_INTERVAL_MS
        if run.beats >= C.VT_BEATS and fast:
            self._fast_run_proven &= self._fast_run.first == run.first
            self._fast_run_proven |= self._run_proven
            self._fast_run, self._run_seconds = run, C.RUN_SECONDS

    def _follow_ventricular(self) -> bool:
        """This and the next ones return whether their rhythm goes on."""
        # The labels may miss some of a run's beats. They must show one, in a heart that was seen.
        shown = self._heart_seen and self._fading["v"] >= C.RUN_LEAST_V_Q8 / 256
        may_be_new = shown and self.phase == C.PHASE_QUIET and not self.episode
        goes_on = self._follow_sustained() or self._follow_labelled_run()
        if not goes_on and may_be_new and self._exceeds(C.PROBABILITY_RUN, C.RUN_IS_SURE):
            # The network does not say where in its window the run is.
            self._open(C.EPISODE_VT, self.moments[3])
            self._reach(self.moments[2].ms)
            goes_on = True
        if goes_on:
            self._take(C.SIGN_REPORTED)
        elif not self._exceeds(C.PROBABILITY_RUN, EVEN):
            self._take(C.SIGN_CLEAR)
        return goes_on

    def _follow_sustained(self) -> bool:
        if not self.sustained:
            return False
        limit = C.FIBRILLATION_ENDS if self.is_in(C.EPISODE_VF) else C.FIBRILLATION_BEGINS
        kind = C.EPISODE_VF if self._exceeds(C.PROBABILITY_FIBRILLATION, limit) else C.EPISODE_VT
        if not self.is_in(kind):
            start, beats = self.moments[3], 0
            if self._run_seconds and not self.is_in(C.EPISODE_VT, C.EPISODE_VF):
                beats, first, _ = self._fast_run
                start = first if first.ms < start.ms else start
            self._open(kind, start, beats)
        self._heart_seen, self._last_beat = True, self.moments[1]
        self._reach(self.moments[2].ms)
        return True

    def _follow_labelled_run(self) -> bool:
        if not self._run_seconds:
            return False
        self._fast_run_proven = self._fast_run_proven or self._exceeds(
            C.PROBABILITY_RUN, C.RUN_IS_REAL
        )
        if not self._fast_run_proven:
            return False
        run = self._fast_run
        near = self.episode and run.first.ms - self.episode.last_ms <= C.RUNS_JOIN_MS
        if not near or self.is_in(C.EPISODE_ASYSTOLE):
            self._open(C.EPISODE_VT, run.first, run.beats)
        self._reach(run.last.ms)
        return True

    def _follow_asystole(self, ms: float) -> bool:
        lasts = self.is_in(C.EPISODE_ASYSTOLE)
        limit = C.SILENCE_ENDS if lasts else C.SILENCE_BEGINS
        if not (self._long_silent(ms) and self._exceeds(C.PROBABILITY_SILENCE, limit)):
            return False
        if not lasts:
            recent = ms - self._last_beat.ms < 2 * C.ASYSTOLE_MS
            self._open(C.EPISODE_ASYSTOLE, self._last_beat if recent else self.moments[-1])
        self._reach(ms)
        return True

    def _end_silence(self, beat: Moment, clean: bool) -> bool:
        # A pause that is barely long enough ends between two runs of the network.
        unreported = not self.is_in(C.EPISODE_ASYSTOLE) and self._long_silent(beat.ms)
        reveals = unreported and (clean or self._exceeds(C.PROBABILITY_SILENCE, C.SILENCE_BEGINS))
        if reveals:
            self._open(C.EPISODE_ASYSTOLE, self._last_beat)
        if self.is_in(C.EPISODE_ASYSTOLE):
            self._reach(beat.ms)
            self._finish()
        self._last_beat = beat
        return reveals

    def _long_silent(self, ms: float) -> bool:
        return self._heart_seen and ms - self._last_beat.ms >= C.ASYSTOLE_MS

    def _open(self, kind: int, start: Moment, beats: int = 0) -> None:
        """So that none overlap, it starts no earlier than the first second after the last one."""
        self._finish()
        starts = (start, *reversed(self.moments))
        start = next((each for each in starts if each.ms >= self._last_end_ms), starts[-1])
        self.episode = Finding(kind, start, start.ms, beats)

    def _reach(self, ms: float) -> None:
        """The episode has lasted until then."""
        if self.episode:
            self.episode.extend(ms)
            self.episode.recognise(self._context)
        self._idle = 0

    def _finish(self) -> None:
        if self.episode:
            self.episode.finish(self._context)
            self._last_end_ms = self.episode.last_ms
        self.episode = None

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
from edgeecg.reference.rhythm.heart import Heart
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
    unusable: bool
    lead_off: bool
    hides: bool  # it had clipping or filler, in which a beat could lie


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
        self._heart = Heart()
        self._sure_seconds = 0  # of the network, in a row
        self._wide_beats, self._last_interval = 0, 0.0
        self._other_kind = 0.0  # the evidence that the episode is VF and not VT, or the reverse
        self._lost_ms = 0  # by which time is ahead of the ticks, since gaps have none
        self._doubt_seconds = 0  # for which it is still to run
        self._idle = 0  # seconds in which the episode found nothing
        self._odd_beats = 0  # in a row
        self._slow_beats = 0  # in a row
        self._fast_run = _NO_RUN  # the last that was fast and long
        # By sure labels from a start in good signal on, or else by the network.
        self._run_proven = self._fast_run_proven = False

    def start(self, sample: int, tick: int, gap_ms: int, joined: bool) -> None:
        """A stretch of signal begins. It is `joined` to the last when the gap was brief."""
        self._lost_ms += gap_ms
        now = Moment(sample, self._ms_at(tick))
        if not joined or gap_ms > C.HIDES_NO_BEAT_MS:
            self._doubt_silence(now)
        if not joined:
            self.moments.extend([now] * C.VENTRICULAR_SECONDS)
            self._last_end_ms = -math.inf  # of an episode
            self._seconds = 0
            self._run = _NO_RUN
            self._run_seconds = 0  # for which the fast run still waits
            self._heart.disturb()
            self._forget()

    def is_in(self, *kinds: int) -> bool:
        return self.episode is not None and self.episode.reported and self.episode.kind in kinds

    @property
    def sustained(self) -> bool:
        return self.phase >= C.PHASE_SUSTAINED

    @property
    def _is_reported(self) -> bool:
        return self.episode is not None and self.episode.reported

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

    def admit(self, detection: Detection, sample: int, quality: int, linked: bool) -> Admission:
        """Take each detection at once."""
        found = detection.candidate
        now = Moment(sample, self._ms_at(found.tick))
        height = log2(max(found.qr_uv, found.rs_uv, 1))
        faint = height < self.habits.height - C.FAINT_BEAT_Q8 / 256
        self.spare_peaks = max(self.spare_peaks - 1, 0)
        self._count_slow(detection)
        if faint and self.is_in(C.EPISODE_ASYSTOLE):
            return Admission.REFUSED
        clean = linked and detection.rr_ticks >= ticks(C.ASYSTOLE_MS)
        reveals = not faint and self._end_silence(now, clean)
        opinion = detection.opinion
        sure = opinion.certainty >= C.SURE_BEAT and quality != C.QUALITY_UNUSABLE
        if sure and not self.sustained and not self._exceeds(C.PROBABILITY_SILENCE, EVEN):
            inertia = 16 if self.habits.height else 1
            self.habits.height += down((height - self.habits.height) / inertia, 8)
        repeats = max(opinion.likeness, opinion.ectopic_likeness) >= C.REPEATING_LIKENESS
        self._heart.add_beat(sure and not faint and repeats, quality == C.QUALITY_GOOD)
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
        if beat.rr_ms:
            unlike = distance >= C.USUAL_DISTANCE_Q8 / 256 and width >= self.habits.width
            self._count_wide(interval, not slow and bool(self.habits.interval) and unlike)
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
        if self.episode and counts and self.is_in(C.EPISODE_VT, C.EPISODE_VF):
            self.episode.beats += 1
        return in_rhythm

    def add_second(self, history: History, now: int, second: Second) -> bool:
        """This and the next return whether the second has VT, VF or asystole."""
        ms = self._ms_at(now)
        self.moments.appendleft(Moment(second.sample, ms))
        self._seconds += 1
        # The signal counts as unusable while the detector learns, but slow beats then clear it.
        if self._seconds == C.WARM_UP_SECONDS and self._slow_beats and not self._context.every_beat:
            self._doubt_seconds = 0
        self._heart.add_second()
        if second.lead_off:
            self._heart.disturb()
        if second.unusable or self._is_in_doubt(ms):
            self._doubt_seconds = C.DOUBT_SECONDS
        if self._doubt_seconds and self._seconds >= C.WARM_UP_SECONDS:
            self._doubt_seconds -= 1
            self._run_network(history, now)
        else:
            self._forget()
        if second.hides:
            self._doubt_silence(self.moments[0])
        if second.unusable or ms - self._last_beat.ms > C.OVERDUE_MS:
            self._wide_beats = 0
        self.spare_peaks = down(FADE * self.spare_peaks, 8)
        self._fading = {name: down(FADE * total, 8) for name, total in self._fading.items()}
        grave = self._follow_ventricular() or self._follow_asystole(ms - C.DETECTION_MS)
        if not grave:
            if second.lead_off or self._idle:
                self.finish()
            self._idle += 1
        self._run_seconds = max(self._run_seconds - 1, 0)
        return grave

    def end(self, tick: int, invented_ms: int) -> bool:
        """The stretch of signal ended so long before `tick`."""
        self._lost_ms -= invented_ms
        ms = self._ms_at(tick)
        grave = self._follow_ventricular() or self._follow_asystole(ms)
        if self.sustained:
            self._reach(ms)
        return grave

    def _ms_at(self, tick: int) -> int:
        return tick * TICK_MS + self._lost_ms

    def _doubt_silence(self, now: Moment) -> None:
        """A beat may have hidden until then, so a silence counts from there. Asystole goes on."""
        if not self.is_in(C.EPISODE_ASYSTOLE):
            self._last_beat = now  # or else the last beat that was not faint

    def _count_wide(self, interval: float, is_wide: bool) -> None:
        regular = abs(interval - self._last_interval) < C.REGULAR_Q8 / 256
        count = self._wide_beats + (1 if is_wide and regular else -C.WIDE_SETBACK)
        self._wide_beats, self._last_interval = min(max(count, 0), 2 * C.WIDE_BEATS), interval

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
            bool(self._run_seconds or self.period_ticks or self.sustained or self._is_reported)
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
        if (
            period.ticks > ticks(C.FIBRILLATION_SLOWEST_MS)
            and period.match > C.REGULAR_MATCH_Q8 / 256
        ):
            self._probabilities[C.PROBABILITY_FIBRILLATION] = 0
        if down(late_size_uv) > (C.QUIET_WITH_SPIKES_UV if self.spare_peaks > 0.5 else C.QUIET_UV):
            self._probabilities[C.PROBABILITY_SILENCE] = 0
        if log2(max(down(late_size_uv), 1)) > self.habits.height - C.LOUD_Q8 / 256:
            self._heart.disturb()

        self._take(self._read_sign(self._ms_at(now)))
        self._lasted = self._lasted + 1 if self.sustained else 0
        if self._lasted >= C.ESTABLISHED_SECONDS:
            self._take(C.SIGN_LASTED)
        if output[C.PROBABILITY_SUSTAINED] > C.SUSTAINED_DOUBT:
            self._doubt_seconds = C.DOUBT_SECONDS

        too_fast = period.ticks < ticks(C.TOO_FAST_MS) and period.match > C.TOO_FAST_MATCH_Q8 / 256
        self.period_ticks = (
            period.ticks if self.sustained or (too_fast and self._heart.undisturbed) else 0
        )

    def _read_sign(self, ms: float) -> int:
        """What the network's last answer means for the phase."""
        is_sure = self._exceeds(C.PROBABILITY_SUSTAINED, C.SUSTAINED_SURE)
        self._sure_seconds = self._sure_seconds + 1 if is_sure else 0
        limit = C.SUSTAINED_ENDS if self.sustained else C.SUSTAINED_BEGINS
        limit = C.SUSTAINED_POSSIBLE if self._wide_beats >= C.WIDE_BEATS else limit
        of_a_heart = self._heart.seconds > 0 or self._sure_seconds >= C.SURE_SECONDS
        seen = of_a_heart and self._exceeds(C.PROBABILITY_SUSTAINED, limit)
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
        run, now = self._run, Moment(beat.sample, self._ms_at(qrs.tick))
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
        shown = self._heart.seconds and self._fading["v"] >= C.RUN_LEAST_V_Q8 / 256
        may_be_new = shown and self.phase == C.PHASE_QUIET and not self._is_reported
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
        in_vt, in_vf = self.is_in(C.EPISODE_VT), self.is_in(C.EPISODE_VF)
        fibrillation = self._probabilities[C.PROBABILITY_FIBRILLATION]
        against = (
            C.FIBRILLATION_ENDS - fibrillation if in_vf else fibrillation - C.FIBRILLATION_BEGINS
        )
        self._other_kind = max(self._other_kind + against, 0)
        if not (in_vt or in_vf) or self._other_kind > (C.BECOMES_VT if in_vf else C.BECOMES_VF):
            is_vf = in_vt or (not in_vf and against > 0)
            self._other_kind, start, beats = 0, self.moments[3], 0
            if self._run_seconds and not (in_vt or in_vf):
                beats, first, _ = self._fast_run
                start = first if first.ms < start.ms else start
            self._open(C.EPISODE_VF if is_vf else C.EPISODE_VT, start, beats)
        self._heart.see()
        self._last_beat = self.moments[1]
        # Obscured seconds count only when the rhythm is seen again after them.
        self._reach(-math.inf if self._obscured else self.moments[2].ms)
        return True

    def _follow_labelled_run(self) -> bool:
        if not self._run_seconds or not self._heart.seconds:
            return False
        self._fast_run_proven = self._fast_run_proven or self._exceeds(
            C.PROBABILITY_RUN, C.RUN_IS_REAL
        )
        if not self._fast_run_proven:
            return False
        run = self._fast_run
        near = self.episode and run.first.ms - self.episode.last_ms <= C.RUNS_JOIN_MS
        if not near or not self.is_in(C.EPISODE_VT, C.EPISODE_VF):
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
            self._reach(beat.ms)
        if self.episode and self.is_in(C.EPISODE_ASYSTOLE):
            self.episode.extend(beat.ms)
            self.finish()
        self._last_beat = beat
        return reveals

    def _long_silent(self, ms: float) -> bool:
        return self._heart.undisturbed and ms - self._last_beat.ms >= C.ASYSTOLE_MS

    def _open(self, kind: int, start: Moment, beats: int = 0) -> None:
        """So that none overlap, it starts no earlier than the first second after the last one."""
        self.finish()
        starts = (start, *reversed(self.moments))
        start = next((each for each in starts if each.ms >= self._last_end_ms), starts[-1])
        self.episode = Finding(kind, start, start.ms, beats)

    def _reach(self, ms: float) -> None:
        """The episode has lasted until then."""
        if self.episode:
            self.episode.extend(ms)
            if self.episode.last_ms - self.episode.start.ms >= C.SHORTEST_EPISODE_MS:
                self.episode.recognise(self._context)
        self._idle = 0

    def finish(self) -> None:
        if self.episode:
            self.episode.finish(self._context)
            self._last_end_ms = self.episode.last_ms
        self.episode = None

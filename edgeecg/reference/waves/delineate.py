"""Wave limits: a network reads the slopes around an R peak, and its answers are put in order."""

import math
from dataclasses import dataclass

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.features import to_steps
from edgeecg.reference.rounding import down, log2, nearest
from edgeecg.reference.stage import TICK_MS, Context, History, Qrs, Signal, clamp, ticks

SPACING_MS = C.DELINEATE_SPACING_MS
# Each limit's output is a share of this time from R.
REACH_MS = np.repeat(
    [
        -C.DELINEATE_P_REACH_MS,
        -C.DELINEATE_QRS_REACH_MS,
        C.DELINEATE_QRS_REACH_MS,
        C.DELINEATE_T_REACH_MS,
    ],
    [3, 1, 1, 3],
)


@dataclass(frozen=True)
class Limits:
    """The network's answer, before it is fitted between the beat's neighbours."""

    ms: Signal  # from the beat's tick
    has_p: bool = False
    has_t: bool = False
    doubtful: bool = False  # that it has no P wave


@dataclass(frozen=True)
class Window:
    start: int  # ticks from R
    step: int
    count: int
    divisor: int
    usual: slice  # the slopes where the wave usually lies

    @classmethod
    def of(cls, wave: str, usual: slice) -> "Window":
        start_ms, step_ms, count, divisor = (
            getattr(C, f"DELINEATE_{wave}_{name}")
            for name in ("START_MS", "STEP_MS", "SLOPES", "DIVISOR")
        )
        return cls(ticks(start_ms), ticks(step_ms), count, divisor, usual)

    def cut(self, history: History, qrs: Qrs) -> tuple[Signal, float]:
        """The squashed slopes, and how steep they are beside the QRS complex."""
        stop = self.start + (self.count + 1) * self.step
        sums = history.window(qrs.tick, self.start, stop).reshape(-1, self.step).sum(axis=1)
        offsets = np.arange(self.start + self.step, stop, self.step)
        own = (offsets > ticks(C.DELINEATE_AFTER_PREVIOUS_MS) - _or_far(qrs.rr_ticks)) & (
            offsets < _or_far(qrs.next_rr_ticks) - ticks(C.DELINEATE_BEFORE_NEXT_MS)
        )
        # Adding back what the high-pass leaked undoes its false tilt after a QRS complex.
        leak = self.step * (sums[1:] + sums[:-1]) / 2 / 2**C.BASELINE_TICKS_LOG2
        slopes = (np.diff(sums) + down(leak, 4)) * own
        usual = np.abs(slopes[self.usual])
        activity = down(usual.mean(), 4) if len(usual) else 0.0
        least = down(max(qrs.qr_uv, qrs.rs_uv) / self.divisor, 4) + 1
        return _squash(slopes, activity + least), float(_squash(activity, 2 * least))

    def mismatch(self, slopes: Signal, means: Signal) -> float:
        """How far a wave is from the mean of those before: 0 when the same, 127 when opposite."""
        wave, mean = slopes[self.usual], means[self.usual]
        total = np.abs(wave).sum() + np.abs(mean).sum() + 1
        return float(down(127 * np.abs(wave - mean).sum() / total))


SQUASHED = 127  # the steps that a squashed ratio of 1 takes
QRS = Window.of("QRS", slice(0))
P = Window.of("P", slice(C.DELINEATE_P_FIRST, C.DELINEATE_P_STOP))
T = Window.of("T", slice(C.DELINEATE_T_FIRST, C.DELINEATE_T_STOP))


class Delineator:
    def __init__(self) -> None:
        self.limits = Limits(np.zeros(C.WAVE_COUNT))  # of the last beat
        self._last: Qrs | None = None
        self._end_ms = 0.0
        self._beats = 0  # in the means
        self._unasked = 0  # beats since the last that was added to those
        self._means = np.zeros(P.count + T.count + C.DELINEATE_FACTS)

    def delineate(
        self, context: Context, history: History, qrs: Qrs, repeated: Limits | None = None
    ) -> list[float | None]:
        """Each limit in ms from the R peak, or None when its wave is absent. With `repeated`
        limits, the network is not asked."""
        # After a gap or unusable signal, the last beat says nothing about this one.
        if not (self._last and qrs.rr_ticks and qrs.tick - self._last.tick == qrs.rr_ticks):
            self._last, self._beats, self._end_ms = None, 0, C.DELINEATE_BEFORE_NEXT_MS
        self._unasked = (self._unasked + 1) % C.DELINEATE_UNASKED_BEATS if repeated else 0
        if repeated and not self._unasked:
            self._add_to_means(history, qrs, share=0.5)
        self.limits = repeated or self._ask(context, history, qrs)
        waves_ms = _decode(self.limits, qrs, self._end_ms)
        for peak in (C.WAVE_P_PEAK, C.WAVE_T_PEAK):
            waves_ms[peak] = _refined_peak(history, qrs, waves_ms[peak - 1], waves_ms[peak + 1])
        self._last, self._end_ms = qrs, max(ms for ms in waves_ms if ms is not None)
        return waves_ms

    def _ask(self, context: Context, history: History, qrs: Qrs) -> Limits:
        shares = context.infer("delineate", *self._inputs(history, qrs)) + 128
        p, t = shares[C.WAVE_COUNT :].tolist()
        has_p = p >= (C.DELINEATE_FIRST_P_PRESENT if self._beats == 1 else C.DELINEATE_P_PRESENT)
        ms, doubtful = REACH_MS * shares[: C.WAVE_COUNT] / 256, p > C.DELINEATE_P_ABSENT
        return Limits(ms, has_p, t >= C.DELINEATE_T_PRESENT, doubtful and not has_p)

    def _add_to_means(self, history: History, qrs: Qrs, share: float | None = None) -> Signal:
        values = self._measure(history, qrs)
        self._beats = min(self._beats + 1, C.DELINEATE_MEMORY_BEATS)
        self._means += nearest((values - self._means) * (share or down(1 / self._beats, 12)), 4)
        return values

    def _inputs(self, history: History, qrs: Qrs) -> list[Signal]:
        pairs = np.column_stack([self._add_to_means(history, qrs), nearest(self._means)])
        p, t, facts = np.split(pairs, [P.count, P.count + T.count])
        # The network always sees R pointing up.
        q, r, s = (history.window(qrs.tick, at, at + 1)[0] for at in (qrs.q_ticks, 0, qrs.s_ticks))
        sign = -1 if 2 * r < q + s else 1
        return [sign * QRS.cut(history, qrs)[0], sign * p, sign * t, facts]

    def _measure(self, history: History, qrs: Qrs) -> Signal:
        (p, p_size), (t, t_size) = P.cut(history, qrs), T.cut(history, qrs)
        last = self._last
        facts = {
            "p_size": p_size / SQUASHED,
            "t_size": t_size / SQUASHED,
            "p_mismatch": P.mismatch(p, self._means) / SQUASHED if last else None,
            "t_mismatch": T.mismatch(t, self._means[P.count :]) / SQUASHED if last else None,
            "before_against_previous": _contrast(qrs.rr_ticks, last.rr_ticks) / SQUASHED
            if last
            else None,
            "before_against_after": _contrast(qrs.rr_ticks, qrs.next_rr_ticks) / SQUASHED,
            "before_over_typical": _log_interval(qrs.rr_ticks),
            "after_over_typical": _log_interval(qrs.next_rr_ticks),
            "beats_in_means": self._beats,
        }
        return np.concatenate([p, t, np.clip(nearest(to_steps("delineate", facts)), -128, 127)])


def _decode(limits: Limits, qrs: Qrs, previous_end_ms: float) -> list[float | None]:
    waves_ms = nearest(limits.ms - TICK_MS * qrs.eighths / 8).tolist()
    # One tick more than the spacing, since both R peaks lie between ticks.
    earliest = previous_end_ms + SPACING_MS + TICK_MS - TICK_MS * _or_far(qrs.rr_ticks)
    latest = TICK_MS * _or_far(qrs.next_rr_ticks) - C.DELINEATE_BEFORE_NEXT_MS
    onset = min(max(waves_ms[C.WAVE_QRS_ONSET], earliest), -SPACING_MS)
    offset = max(min(waves_ms[C.WAVE_QRS_OFFSET], latest), SPACING_MS)
    p = _place(waves_ms[:3], limits.has_p, earliest, onset - SPACING_MS)
    t = _place(waves_ms[-3:], limits.has_t, offset + SPACING_MS, latest)
    return [*p, onset, offset, *t]


def _place(wave: list[float], present: bool, low: float, high: float) -> list[float | None]:
    """A wave's onset, peak and offset in order between `low` and `high`, or None for each."""
    onset, peak, offset = wave
    if not present or not low <= peak <= high or high - low < 2 * SPACING_MS:
        return [None] * 3
    peak = clamp(peak, low + SPACING_MS, high - SPACING_MS)
    return [clamp(onset, low, peak - SPACING_MS), peak, clamp(offset, peak + SPACING_MS, high)]


def _refined_peak(
    history: History, qrs: Qrs, onset_ms: float | None, offset_ms: float | None
) -> float | None:
    """Where a wave lies furthest from the line between its ends."""
    if onset_ms is None or offset_ms is None:
        return None
    first, last = (math.trunc(round(ms) / TICK_MS) for ms in (onset_ms, offset_ms))
    wave = history.window(qrs.tick, first, last + 1)
    line = (wave[-1] - wave[0]) * np.arange(len(wave))
    peak = first + int(np.abs((wave - wave[0]) * (last - first) - line).argmax())
    return clamp(TICK_MS * peak, onset_ms + SPACING_MS, offset_ms - SPACING_MS)


def _or_far(interval_ticks: int) -> float:
    return interval_ticks or math.inf


def _squash(values: Signal | float, scale: float) -> Signal:
    return np.asarray(np.sign(values) * nearest(127 * np.abs(values) / (np.abs(values) + scale)))


def _log_interval(interval_ticks: int) -> float:
    if not interval_ticks:
        return 0.0
    return log2(interval_ticks) - log2(ticks(C.DELINEATE_TYPICAL_RR_MS))


def _contrast(a: int, b: int) -> float:
    return float(_squash(16 * abs(a - b), a + b)) if a and b else 0.0

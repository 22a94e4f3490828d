"""The beats and the signal quality of the last minute, and statistics of them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

from edgeecg.constants import C
from edgeecg.reference.features import FEATURES, MEASURES, Values
from edgeecg.reference.rounding import down, log2, nearest
from edgeecg.reference.signal.clock import millihz
from edgeecg.reference.stage import Beat, clamp

# Each measure that is one of the classifier's features.
FROM_CLASSIFIER = {
    "early_against_next": "surprise_at_after",
    "early_against_steady": "surprise_at_steady",
    "p_like_usual": "p_likeness",
    "p_like_next": "next_p_likeness_to_own",
    "qrs_width": "width",
    "t_unlike_usual": "t_residual",
    "qrs_unlike_usual": "own_distance_to_usual",
}
STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "mean": fmean,
    "lowest": min,
    "highest": max,
}
LEAST_CHANGE = C.LEAST_CHANGE_Q8 / 256
# The C's intervals are whole 256ths of an octave, so up to half of one more passes there.
ALIKE = (C.ALIKE_INTERVALS_Q8 + 0.5) / 256


@dataclass(frozen=True)
class _Kept:
    interval: float  # log2 of the milliseconds since the last beat; 0 when unknown
    second: int
    label: int
    measures: dict[str, float]  # those that are known, in the steps of their rows


@dataclass
class _Second:
    quality: int | None = None  # until it has ended
    grave: bool = False  # in VT, VF or asystole
    unusable_beats: int = 0


class Recent:
    def __init__(self) -> None:
        self.beats: deque[_Kept] = deque(maxlen=C.RECENT_BEATS)
        self.seconds = deque([_Second()], maxlen=C.RECENT_SECONDS)  # the last is the present one
        self._now = 0

    def add_beat(self, beat: Beat, features: dict[str, float], fs: float) -> None:
        """Take a beat in usable signal, with the `features` that the classifier saw."""

        def between(first: int, last: int) -> float | None:
            start, stop = beat.waves[first], beat.waves[last]
            if start is None or stop is None:
                return None
            return float(down((stop - start) * 1000 / millihz(fs), 10))

        qrs = between(C.WAVE_QRS_ONSET, C.WAVE_QRS_OFFSET)
        values = {
            "has_p": float(beat.waves[C.WAVE_P_ONSET] is not None),
            "pr": None if qrs is None else between(C.WAVE_P_ONSET, C.WAVE_QRS_ONSET),
            "qrs": qrs,
            "qt": None if qrs is None else between(C.WAVE_QRS_ONSET, C.WAVE_T_OFFSET),
            "ectopy": (255 - beat.confidence if beat.label == C.LABEL_N else beat.confidence) / 256,
            **{name: features[source] for name, source in FROM_CLASSIFIER.items()},
        }
        measures = {
            m.name: clamp(down(m.steps_per_unit * (value - m.origin)), -127, 127)
            for m in MEASURES
            if (value := values[m.name]) is not None
        }
        self.beats.append(_Kept(log2(beat.rr_ms or 1), self._now, beat.label, measures))

    def add_unusable_beat(self) -> None:
        self.seconds[-1].unusable_beats += 1

    def mark_grave(self, grave: bool) -> None:
        self.seconds[-1].grave |= grave

    def add_second(self, quality: int) -> None:
        """End the present second."""
        self.seconds[-1].quality = quality
        self.seconds.append(_Second())
        self._now += 1
        while self.beats and self._now - self.beats[0].second >= C.RECENT_SECONDS:
            self.beats.popleft()

    def describe(self, count: int) -> Values:
        """The intervals of the last `count` beats, and the statistics of each measure."""
        beats = list(self.beats)[-count:]
        values = dict(_describe_intervals(beats))
        for m in MEASURES:
            known = [beat.measures[m.name] for beat in beats if m.name in beat.measures]
            for which, statistic in STATISTICS.items():
                value = m.origin + nearest(statistic(known)) / m.steps_per_unit if known else None
                values[f"{which}_{m.name}"] = value
        return values

    def describe_signal(self) -> Values:
        states = [second.quality for second in self.seconds]
        return {
            "unusable_time": states.count(C.QUALITY_UNUSABLE) / len(states),
            "noisy_time": states.count(C.QUALITY_NOISY) / len(states),
            "unusable_beats": log2(1 + sum(second.unusable_beats for second in self.seconds)),
            "covered": log2(len(states)),
        }


def _describe_intervals(beats: Sequence[_Kept]) -> Values:
    intervals = sorted(beat.interval for beat in beats if beat.interval)
    median = _sixteenth(intervals, 8)
    alike = sum(high - low <= ALIKE for low, high in combinations(intervals, 2))
    labels = [beat.label for beat in beats]
    values = {
        "median_interval": median or None,
        "alike_pairs": 2 * alike / (len(intervals) * (len(intervals) - 1) + 1),
        "s_beats": log2(1 + labels.count(C.LABEL_S)),
        "v_beats": log2(1 + labels.count(C.LABEL_V)),
        "q_beats": log2(1 + labels.count(C.LABEL_Q)),
        "all_beats": log2(len(beats)),
    }
    # The other rows are named after what is ranked, and which sixteenth of it is shown.
    changes = sorted(_changes(beats))
    for feature in FEATURES["af"]:
        kind, _, which = feature.name.rpartition("_")
        if which.isdigit() and kind == "interval":
            values[feature.name] = _sixteenth(intervals, int(which)) - median
        elif which.isdigit():
            ranked = [change for name, change in changes if name == kind]
            values[feature.name] = log2(_sixteenth(ranked, int(which)) + LEAST_CHANGE)
    return values


def _changes(beats: Sequence[_Kept]) -> Iterator[tuple[str, float]]:
    """The ways in which each interval differs from those before it, in octaves."""
    intervals = [0.0] * 3 + [beat.interval for beat in beats]
    for at in range(len(beats)):
        third, second, last, own = intervals[at : at + 4]
        if not (own and last):
            continue
        yield "change", abs(own - last)
        if all(beat.label == C.LABEL_N for beat in beats[max(at - 2, 0) : at + 1]):
            yield "normal_change", abs(own - last)
        if second:
            yield "novelty", min(abs(own - other) for other in (last, second, third))
            yield "bend", abs(own - 2 * last + second)


def _sixteenth(ranked: Sequence[float], which: int) -> float:
    return ranked[min(which * len(ranked) // 16, len(ranked) - 1)] if ranked else 0.0

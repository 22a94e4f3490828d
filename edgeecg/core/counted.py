"""What the figures of a recording count: its episodes, and which beats and intervals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import rate_millihz
from edgeecg.core.rhythm import NETWORK_KINDS, Episode, episodes_of, heart_rates, rhythm_events
from edgeecg.core.variability import known
from edgeecg.core.verdict import overall_rhythm
from edgeecg.io.channel import spans
from edgeecg.thresholds import USUAL, Thresholds

PAUSE_OVERLAP_S = 0.5  # a true pause may follow the last beat of a run
_BEATS_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class Counted:
    """The summary, its hours and the report all rest on this, and so agree."""

    analysis: Analysis
    episodes: list[Episode]
    rhythm: str | None
    in_vf: NDArray[np.bool_]  # of the analysis's beats: those that are waves of fibrillation
    implausible_intervals: int
    # The other beats, and a value for each. It is NaN where the beat does not count.
    beats: NDArray[np.void]
    in_af: NDArray[np.bool_]
    rates_bpm: NDArray[np.float64]
    sinus_ms: NDArray[np.float64]  # the intervals of the variability
    qtc_ms: NDArray[np.float32]

    @property
    def times_s(self) -> NDArray[np.float64]:
        return np.asarray(self.beats["sample"] / self.analysis.fs)

    @property
    def sought_af(self) -> bool:
        return "af" in self.analysis.stages if self.analysis.stages else self.rhythm is not None

    @cached_property
    def is_classified(self) -> bool:
        return is_classified(self.beats)

    def heart_rates_bpm(
        self, rows: slice = slice(None)
    ) -> tuple[float | None, float | None, float | None]:
        """The mean, the lowest and the highest."""
        mean = replace(self.analysis, beats=self.beats[rows]).mean_hr_bpm
        # The mean stands in where no window is whole, and keeps the three figures in order.
        rates = known(np.append(self.rates_bpm[rows], mean or np.nan))
        return (mean, float(rates.min()), float(rates.max())) if len(rates) else (None, None, None)


def count(analysis: Analysis) -> Counted:
    reported = episodes_of(analysis.events, analysis.fs, (*NETWORK_KINDS, "pause"))
    found = [e for e in reported if e.kind in NETWORK_KINDS]
    fs, thresholds = analysis.fs, analysis.thresholds
    in_vf = _during(analysis.beats, _vf_spans(found, fs))
    beats = _without(analysis.beats, in_vf)
    events = rhythm_events(beats, fs, thresholds)
    rates = heart_rates(beats, events)
    events = events_of(events, C.EVENT_EPISODE)  # the rates' take much memory
    replayed = episodes_of(events, analysis.fs)
    # Only the core knows of a pause that lost samples interrupt.
    pauses = [e for e in reported if e.kind == "pause"]
    of_beats = [e for e in dict.fromkeys([*replayed, *pauses]) if not _is_false_pause(e, found)]
    episodes = sorted([*of_beats, *found], key=lambda e: e.start_s)
    rhythm = overall_rhythm(analysis.events, episodes, analysis.fs)
    margin = C.AF_MARGIN_S * rate_millihz(fs) // 1000
    in_af = _during(beats, [_span(e, fs, margin) for e in episodes if e.kind == "af"])
    # The verdict on a short recording speaks for all of its beats.
    in_af |= rhythm == "af" and analysis.duration_s <= C.RECENT_SECONDS
    nn_ms = normal_intervals_ms(analysis.beats, thresholds)
    implausible = implausible_among(nn_ms)[~in_vf]
    nn_ms = np.where(np.isnan(beats["rr_ms"]), np.nan, nn_ms[~in_vf])
    touches_af = in_af | np.roll(in_af, 1)
    implausible &= ~(touches_af | np.isnan(nn_ms))
    sinus_ms = np.where(touches_af | implausible, np.nan, nn_ms)
    qtc_ms = np.where(np.isnan(nn_ms), np.float32("nan"), beats["qtc_ms"])
    left_out = int(implausible.sum())
    return Counted(
        analysis, episodes, rhythm, in_vf, left_out, beats, in_af, rates, sinus_ms, qtc_ms
    )


def _span(episode: Episode, fs: float, margin: int = 0) -> tuple[int, int]:
    """Its first and last sample, as the `totals` stage counts them."""
    first = round(episode.start_s * fs)
    last = first + round(1000 * episode.duration_s) * rate_millihz(fs) // 1_000_000
    return first - margin, last + margin


def _during(beats: NDArray[np.void], stretches: list[tuple[int, int]]) -> NDArray[np.bool_]:
    inside, samples = np.zeros(len(beats), bool), np.ascontiguousarray(beats["sample"])
    for first, last in stretches:
        inside[slice(*np.searchsorted(samples, [first, last + 1]))] = True
    return inside


def _vf_spans(episodes: list[Episode], fs: float) -> list[tuple[int, int]]:
    """The waves of fibrillation are detected as beats, but give no heart rate. Parts of it
    are often called VT, so an episode that joins one of VF counts with it."""
    chains: list[tuple[int, int, bool]] = []
    for episode in episodes:
        if episode.kind in ("vt", "vf"):
            (first, last), has_vf = _span(episode, fs), episode.kind == "vf"
            if chains and first - chains[-1][1] <= C.JOINED_MS * fs / 1000:
                first, _, had_vf = chains.pop()
                has_vf |= had_vf
            chains.append((first, last, has_vf))
    return [(first, last) for first, last, has_vf in chains if has_vf]


def _without(beats: NDArray[np.void], left_out: NDArray[np.bool_]) -> NDArray[np.void]:
    if left_out.any():
        beats = beats[~left_out]
        beats["rr_ms"][np.append(False, left_out[:-1])[~left_out]] = np.nan
    return beats


def _is_false_pause(episode: Episode, found: list[Episode]) -> bool:
    """The detector may take seconds to follow VT or VF, and the heart did not rest meanwhile."""
    return episode.kind == "pause" and any(
        other.kind in ("vt", "vf")
        and min(episode.end_s, other.end_s) - max(episode.start_s, other.start_s) > PAUSE_OVERLAP_S
        for other in found
    )


def is_classified(beats: NDArray[np.void]) -> bool:
    """Without a classifier every usable beat is N, with no confidence."""
    return bool(beats["confidence"].any())


def normal_intervals_ms(
    beats: NDArray[np.void], thresholds: Thresholds = USUAL
) -> NDArray[np.float64]:
    """Each beat's RR interval if it joins two normal beats and is no pause, else NaN."""
    rr_ms = beats["rr_ms"].astype(np.float64)
    normal = beats["label"] == "N"
    if not is_classified(beats):
        normal[1:] &= ~(100 * rr_ms[1:] < C.PREMATURE_PERCENT * rr_ms[:-1])
    return np.where(normal & np.roll(normal, 1) & (rr_ms <= thresholds.pause_ms), rr_ms, np.nan)


def implausible_among(nn_ms: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The intervals that no sinus rhythm gives among the others: a beat was missed, or false."""
    implausible, reach = np.zeros(len(nn_ms), bool), C.NEIGHBOUR_BEATS
    padded = np.pad(nn_ms, reach, constant_values=np.nan)
    for start, stop in spans(len(nn_ms), _BEATS_AT_ONCE):
        own, around = nn_ms[start:stop], sliding_window_view(padded, 2 * reach + 1)[start:stop]
        usual = _upper_medians(around)
        swing_percent = np.floor(100 * _upper_medians(np.abs(around - usual[:, None])) / usual)
        limits = C.ALWAYS_PLAUSIBLE_PERCENT, C.NEVER_PLAUSIBLE_PERCENT
        percent = np.clip(C.PLAUSIBLE_SWINGS * swing_percent, *limits)
        implausible[start:stop] = 100 * np.abs(own - usual) > percent * np.minimum(own, usual)
    return implausible


def _upper_medians(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the values that each row has."""
    middles = np.count_nonzero(~np.isnan(rows), axis=1) // 2
    return np.sort(rows)[np.arange(len(rows)), middles]


def median(values: NDArray[Any], least_share: float = 0) -> float | None:
    present = known(values)
    return float(np.median(present)) if len(present) > least_share * len(values) else None

"""A recording in a few figures: rate, variability, intervals, ectopic burden and episodes."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import rate_millihz
from edgeecg.core.rhythm import NETWORK_KINDS, Episode, episodes_of, heart_rates, rhythm_events
from edgeecg.core.verdict import overall_rhythm, reason_for
from edgeecg.io.channel import spans
from edgeecg.readable import Readable
from edgeecg.thresholds import USUAL, Thresholds

NN50_MS = 50
PAUSE_OVERLAP_S = 0.5  # a true pause may follow the last beat of a run
LEAST_SHARE_WITH_P = 0.4  # of the normal beats; fewer P waves than that may all be noise
_BEATS_AT_ONCE = 1 << 15


@dataclass(frozen=True, repr=False)
class Summary(Readable):
    """A figure is None when the recording or the stages that ran cannot give it."""

    mean_hr_bpm: float | None
    min_hr_bpm: float | None
    max_hr_bpm: float | None
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    pr_ms: float | None
    qrs_ms: float | None
    qtc_ms: float | None
    ventricular_percent: float | None
    supraventricular_percent: float | None
    episodes: list[Episode]
    rhythm: str | None = None  # normal, af, other or noisy
    rhythm_reason: str | None = None
    af_burden_percent: float | None = None  # of the usable time
    implausible_intervals: int = 0  # between normal beats, and left out of the variability

    @property
    def episode_counts(self) -> dict[str, int]:
        return dict(Counter(episode.kind for episode in self.episodes))

    def as_dict(self) -> dict[str, Any]:
        return {**self._verdict(), **asdict(self)}

    def _facts(self) -> dict[str, object]:
        figures = {name: value for name, value in vars(self).items() if name != "episodes"}
        return {**self._verdict(), **figures, "episode_counts": self.episode_counts}

    def _verdict(self) -> dict[str, str | None]:
        """It is shown first. Its fields come last, so that the older ones keep their places."""
        return {"rhythm": self.rhythm, "rhythm_reason": self.rhythm_reason}


def summarise(analysis: Analysis) -> Summary:
    """Reduce an analysis to a few figures. docs/report.md defines each.

    Args:
        analysis: From `analyze`.

    Returns:
        A `Summary`.

    Example:
        >>> import edgeecg
        >>> from edgeecg.io.synthetic import synthesize
        >>> ecg = synthesize(seconds=30, fs=250, rhythm="N", bpm=120)
        >>> edgeecg.summarise(edgeecg.analyze(ecg.signal, ecg.fs)).episode_counts
        {'tachycardia': 1}
    """
    reported = episodes_of(analysis.events, analysis.fs, (*NETWORK_KINDS, "pause"))
    found = [e for e in reported if e.kind in NETWORK_KINDS]
    fs, thresholds = analysis.fs, analysis.thresholds
    in_vf = _during(analysis.beats, _vf_spans(found, fs))
    beats = _without(analysis.beats, in_vf)
    mean_hr_bpm = replace(analysis, beats=beats).mean_hr_bpm
    events = rhythm_events(beats, fs, thresholds)
    # The mean stands in where no window is whole, and keeps the three figures in order.
    rates = _known(np.append(heart_rates(beats, events), mean_hr_bpm or np.nan))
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
    intervals, changes = _known(sinus_ms), _known(np.diff(sinus_ms))
    normal = beats["label"] == "N"
    pr_ms = _median(beats["pr_ms"][normal & ~in_af], LEAST_SHARE_WITH_P)
    qrs_ms = _median(beats["qrs_ms"][normal])
    sought_af = "af" in analysis.stages if analysis.stages else rhythm is not None
    return Summary(
        mean_hr_bpm=mean_hr_bpm,
        min_hr_bpm=float(rates.min()) if len(rates) else None,
        max_hr_bpm=float(rates.max()) if len(rates) else None,
        sdnn_ms=float(intervals.std(ddof=1)) if len(intervals) > 1 else None,
        rmssd_ms=float(np.sqrt(np.mean(changes**2))) if len(changes) else None,
        pnn50_percent=float(100 * np.mean(np.abs(changes) > NN50_MS)) if len(changes) else None,
        pr_ms=pr_ms,
        qrs_ms=qrs_ms,
        qtc_ms=_median(beats["qtc_ms"][~np.isnan(nn_ms)]),
        ventricular_percent=_burden_percent(beats, "V"),
        supraventricular_percent=_burden_percent(beats, "S"),
        episodes=episodes,
        rhythm=rhythm,
        rhythm_reason=rhythm
        and reason_for(rhythm, episodes, beats, mean_hr_bpm, pr_ms, qrs_ms, thresholds),
        af_burden_percent=_af_burden_percent(analysis, episodes) if sought_af else None,
        implausible_intervals=int(implausible.sum()),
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


def _af_burden_percent(analysis: Analysis, episodes: list[Episode]) -> float | None:
    usable_s = analysis.usable_fraction * analysis.duration_s
    af_s = sum(episode.duration_s for episode in episodes if episode.kind == "af")
    return min(100 * af_s / usable_s, 100.0) if usable_s else None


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


def _known(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values[~np.isnan(values)]


def _median(values: NDArray[np.float64], least_share: float = 0) -> float | None:
    known = _known(values)
    return float(np.median(known)) if len(known) > least_share * len(values) else None


def _burden_percent(beats: NDArray[np.void], label: str) -> float | None:
    labelled = int(np.count_nonzero(beats["label"] != "Q"))
    if not labelled or not is_classified(beats):
        return None
    return 100 * int(np.count_nonzero(beats["label"] == label)) / labelled

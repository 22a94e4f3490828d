"""A recording in a few figures: rate, variability, intervals, ectopic burden and episodes."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.analysis import Analysis
from edgeecg.core.rhythm import NETWORK_KINDS, Episode, episodes_of, heart_rates, rhythm_events
from edgeecg.core.verdict import overall_rhythm, reason_for
from edgeecg.readable import Readable

NN50_MS = 50
AF_MARGIN_S = 5  # how well the start and the end of an episode are known
JOINED_S = 0.1
PAUSE_OVERLAP_S = 0.5  # a true pause may follow the last beat of a run
PREMATURE_FRACTION = 0.8  # of the interval before
LEAST_SHARE_WITH_P = 0.4  # of the normal beats; fewer P waves than that may all be noise
# An interval may be so many times the wearer's usual swing from the median of its neighbours, but
# always the first ratio and never more than the second.
NEIGHBOURS, SWING_BEATS = 11, 60
PLAUSIBLE_SWINGS, PLAUSIBLE_RATIOS = 6, (1.2, 1.55)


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
    reported = episodes_of(analysis.events, analysis.fs)
    found = [e for e in reported if e.kind in NETWORK_KINDS]
    beats = _without_vf(analysis.beats, found)
    mean_hr_bpm = replace(analysis, beats=beats).mean_hr_bpm
    events = rhythm_events(beats, analysis.fs)
    # The mean stands in where no window is whole, and keeps the three figures in order.
    rates = _known(np.append(heart_rates(beats, events), mean_hr_bpm or np.nan))
    replayed = episodes_of(events, analysis.fs)
    # Only the core knows of a pause that lost samples interrupt.
    pauses = [e for e in reported if e.kind == "pause"]
    of_beats = [e for e in dict.fromkeys([*replayed, *pauses]) if not _is_false_pause(e, found)]
    episodes = sorted([*of_beats, *found], key=lambda e: e.start_s)
    rhythm = overall_rhythm(analysis.events, episodes, analysis.fs)
    in_af = _during(beats, episodes, "af", AF_MARGIN_S)
    # The verdict on a short recording speaks for all of its beats.
    in_af |= rhythm == "af" and analysis.duration_s <= C.RECENT_SECONDS
    nn_ms = normal_intervals_ms(beats)
    sinus_ms = np.where(in_af | np.roll(in_af, 1), np.nan, nn_ms)
    implausible = implausible_among(sinus_ms)
    sinus_ms[implausible] = np.nan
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
        rhythm_reason=rhythm and reason_for(rhythm, episodes, beats, mean_hr_bpm, pr_ms, qrs_ms),
        af_burden_percent=_af_burden_percent(analysis, episodes) if sought_af else None,
        implausible_intervals=int(implausible.sum()),
    )


def _during(
    beats: NDArray[np.void], episodes: list[Episode], kind: str, margin_s: float = 0
) -> NDArray[np.bool_]:
    inside = np.zeros(len(beats), bool)
    for episode in episodes:
        if episode.kind == kind:
            span_s = episode.start_s - margin_s, episode.end_s + margin_s
            inside[slice(*np.searchsorted(beats["time_s"], span_s))] = True
    return inside


def _without_vf(beats: NDArray[np.void], episodes: list[Episode]) -> NDArray[np.void]:
    """The waves of fibrillation are detected as beats, but give no heart rate. Parts of it
    are often called VT, so an episode that joins one of VF counts with it."""
    vf = [episode for episode in episodes if episode.kind == "vf"]
    joined = [
        episode
        for episode in episodes
        if any(max(episode.start_s - e.end_s, e.start_s - episode.end_s) < JOINED_S for e in vf)
    ]
    in_vf = _during(beats, vf, "vf") | _during(beats, joined, "vt")
    if in_vf.any():
        beats = beats.copy()
        beats["rr_ms"][1:][in_vf[:-1]] = np.nan
        beats = beats[~in_vf]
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


def normal_intervals_ms(beats: NDArray[np.void]) -> NDArray[np.float64]:
    """Each beat's RR interval if it joins two normal beats and is no pause, else NaN."""
    rr_ms = beats["rr_ms"].astype(np.float64)
    normal = beats["label"] == "N"
    if not is_classified(beats):
        normal[1:] &= ~(rr_ms[1:] < PREMATURE_FRACTION * rr_ms[:-1])
    return np.where(normal & np.roll(normal, 1) & (rr_ms <= C.PAUSE_MS), rr_ms, np.nan)


def implausible_among(nn_ms: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The intervals that no sinus rhythm gives among the others: a beat was missed, or false."""
    known, implausible = ~np.isnan(nn_ms), np.zeros(len(nn_ms), bool)
    if known.any():
        logs = np.log(nn_ms[known], dtype=np.float32)
        around = sliding_window_view(np.pad(logs, NEIGHBOURS // 2, "reflect"), NEIGHBOURS)
        off = np.abs(logs - np.median(around, axis=1))
        limits = np.log(PLAUSIBLE_RATIOS)
        parts = np.array_split(off, max(len(off) // SWING_BEATS, 1))
        implausible[known] = np.concatenate(
            [part > np.clip(PLAUSIBLE_SWINGS * np.median(part), *limits) for part in parts]
        )
    return implausible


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

"""A recording in a few figures: rate, variability, intervals, ectopic burden and episodes."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.analysis import Analysis
from edgeecg.core.counted import Counted, count, is_classified, median
from edgeecg.core.counted import normal_intervals_ms as normal_intervals_ms  # released here
from edgeecg.core.periods import Period, periods_of
from edgeecg.core.reasons import reason_for
from edgeecg.core.rhythm import Episode
from edgeecg.core.variability import (
    band_powers_ms2,
    pnn50_percent,
    poincare_ms,
    rmssd_ms,
    sdann_ms,
    sdnn_ms,
)
from edgeecg.readable import Readable

LEAST_SHARE_WITH_P = 0.4  # of the normal beats; fewer P waves than that may all be noise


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
    sdann_ms: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    vf_waves: int = 0  # rows of the beat table that no figure counts
    hours: list[Period] = field(default_factory=list)  # one for each that has begun

    @property
    def episode_counts(self) -> dict[str, int]:
        return dict(Counter(episode.kind for episode in self.episodes))

    def as_dict(self) -> dict[str, Any]:
        return {**self._verdict(), **asdict(self)}

    def _facts(self) -> dict[str, object]:
        figures = {name: value for name, value in vars(self).items() if not isinstance(value, list)}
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
    return summary_of(count(analysis))


def summary_of(counted: Counted) -> Summary:
    beats, nn_ms, times_s = counted.beats, counted.sinus_ms, counted.times_s
    normal = beats["label"] == "N"
    (sd1_ms, sd2_ms), (lf_ms2, hf_ms2) = poincare_ms(nn_ms), band_powers_ms2(nn_ms, times_s)
    summary = Summary(
        *counted.heart_rates_bpm(),
        sdnn_ms=sdnn_ms(nn_ms),
        rmssd_ms=rmssd_ms(nn_ms),
        pnn50_percent=pnn50_percent(nn_ms),
        pr_ms=median(beats["pr_ms"][normal & ~counted.in_af], LEAST_SHARE_WITH_P),
        qrs_ms=median(beats["qrs_ms"][normal]),
        qtc_ms=median(counted.qtc_ms),
        ventricular_percent=_burden_percent(beats, "V"),
        supraventricular_percent=_burden_percent(beats, "S"),
        episodes=counted.episodes,
        rhythm=counted.rhythm,
        af_burden_percent=_af_burden_percent(counted.analysis, counted.episodes)
        if counted.sought_af
        else None,
        implausible_intervals=counted.implausible_intervals,
        sdann_ms=sdann_ms(nn_ms, times_s),
        sd1_ms=sd1_ms,
        sd2_ms=sd2_ms,
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        vf_waves=int(counted.in_vf.sum()),
        hours=periods_of(counted),
    )
    return replace(summary, rhythm_reason=counted.rhythm and reason_for(summary, counted))


def _af_burden_percent(analysis: Analysis, episodes: list[Episode]) -> float | None:
    usable_s = analysis.usable_fraction * analysis.duration_s
    af_s = sum(episode.duration_s for episode in episodes if episode.kind == "af")
    return min(100 * af_s / usable_s, 100.0) if usable_s else None


def _burden_percent(beats: NDArray[np.void], label: str) -> float | None:
    labelled = int(np.count_nonzero(beats["label"] != "Q"))
    if not labelled or not is_classified(beats):
        return None
    return 100 * int(np.count_nonzero(beats["label"] == label)) / labelled

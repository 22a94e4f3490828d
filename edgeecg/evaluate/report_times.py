"""When the core first reports each episode. Its events carry only the back-dated start."""

from collections.abc import Iterable

import numpy as np

from edgeecg.constants import C
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import Pipeline
from edgeecg.core.rhythm import EPISODE_KINDS, NETWORK_KINDS, Episode, episodes_of
from edgeecg.models import ModelChoice, ProfileChoice, select_models

STEP_S = 0.1


def report_times(
    chunks: Iterable[np.ndarray],
    analysis: Analysis,
    profile: ProfileChoice = "full",
    model: ModelChoice = None,
    every_beat: bool = False,
) -> dict[Episode, float]:
    """For each AF, VT, VF and asystole, the seconds of signal that the core had taken by then.

    The signal runs through the core again, so give the chunks and the models of `analysis`.
    """
    fs, episodes = analysis.fs, episodes_of(analysis.events, analysis.fs)
    awaited = {(e.kind, round(e.start_s * fs)): e for e in episodes if e.kind in NETWORK_KINDS}
    times = dict.fromkeys(awaited.values(), analysis.duration_s)  # for those that the flush brings
    if not awaited:
        return times
    pipeline, position = Pipeline(fs, select_models(profile, model), every_beat=every_beat), 0
    for chunk in chunks:
        while len(chunk):
            # Nothing is reported before it starts, so small steps are needed only from there.
            _, next_start = next(iter(awaited))
            step = min(max(next_start - position, round(STEP_S * fs)), len(chunk))
            events = events_of(pipeline.push_mv(chunk[:step]), C.EVENT_EPISODE)
            chunk, position = chunk[step:], position + step
            for code, sample in events[["episode", "sample"]].tolist():
                if episode := awaited.pop((EPISODE_KINDS[code], sample), None):
                    times[episode] = position / fs
            if not awaited:
                return times
    return times

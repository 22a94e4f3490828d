"""Logs from the host's recorder."""

from edgeecg.core.pipeline import Pipeline
from edgeecg.core.record import log_of
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.models import choose_profile, select_models


def recorded(chunks, fs, profile="minimal", buttons=(), start=None, nanovolts=1000, **settings):
    chosen = choose_profile(profile, ["recorder"])
    pipeline = Pipeline(
        fs,
        select_models(chosen),
        nanovolts_per_count=nanovolts,
        stages=chosen.stages,
        recorder=RecorderSettings(**settings),
    )
    return b"".join(log_of(pipeline, chunks, buttons, start))

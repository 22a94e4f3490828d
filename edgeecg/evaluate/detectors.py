"""The choice between the firmware's detector and the two-level CNN that runs on the host."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from edgeecg.core.analysis import Analysis, analyze_chunks
from edgeecg.core.pipeline import MICROVOLT_GAIN, nanovolts_of
from edgeecg.errors import EdgeEcgError
from edgeecg.late_imports import import_late
from edgeecg.models import ModelChoice, ProfileChoice, choose_profile, select_models
from edgeecg.thresholds import USUAL, Thresholds

DETECTORS = ("core", "cnn")

Analyser = Callable[[Iterable[np.ndarray], float], Analysis]


def prepare(
    detector: str = "core",
    profile: ProfileChoice = "full",
    model: ModelChoice = None,
    every_beat: bool = False,
    gain: float = MICROVOLT_GAIN,
    thresholds: Thresholds = USUAL,
) -> Analyser:
    """A function of chunks and their rate. Bad choices fail here, before any file is read."""
    if detector not in DETECTORS:
        raise EdgeEcgError(f"unknown detector {detector!r}. Choose from: {', '.join(DETECTORS)}.")
    if detector == "core":
        nanovolts_of(gain)
        bundles = list(select_models(profile, model).values())
        return partial(
            analyze_chunks,
            profile=profile,
            model=bundles,
            every_beat=every_beat,
            gain=gain,
            thresholds=thresholds,
        )
    if choose_profile(profile).name != "full":
        raise EdgeEcgError(
            "--detector cnn runs on the host and has no stages. Drop --profile and --stages."
        )
    if gain != MICROVOLT_GAIN:
        raise EdgeEcgError("--detector cnn runs on the host and has no front end. Drop --gain.")
    cnn = import_late("cnn detector")
    analyser = partial(cnn.analyze_chunks, bundle=cnn.choose_bundle(model))
    return lambda chunks, fs: replace(analyser(chunks, fs), thresholds=thresholds)

"""Hurr's two-level CNN as a detector of its own: float preprocessing, and the int8 C kernels."""

from collections.abc import Iterable, Iterator

import numpy as np

from edgeecg.constants import WAVES, C
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import EVENT, BeatBuilder, events_of
from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import Pipeline, as_signal, join_events
from edgeecg.errors import EdgeEcgError
from edgeecg.io.blocks import Block, overlapping
from edgeecg.models import Bundle, ModelChoice, load_bundle
from edgeecg.models.bundle import SHIPPED
from edgeecg.models.profiles import load_bundles
from edgeecg.papers.hurr.denoise import PAPER_RATE_HZ
from edgeecg.papers.hurr.troughs import locate_waves
from edgeecg.papers.hurr.windows import Candidates, find_candidates

KIND = "qrs-cnn"
BLOCK_S = 600
MARGIN_S = 10
UINT16_MAX = 65_535


def choose_bundle(model: ModelChoice = None) -> Bundle:
    bundles = load_bundles(model) or [load_bundle(SHIPPED / KIND)]
    if [bundle.kind for bundle in bundles] != [KIND]:
        kinds = " and ".join(bundle.kind for bundle in bundles)
        raise EdgeEcgError(f"--detector cnn takes one {KIND} bundle as --model, not {kinds}.")
    return bundles[0]


def probabilities(network: Int8Model, candidates: Candidates) -> np.ndarray:
    if not len(candidates.positions):
        return np.empty(0)
    # A LOGISTIC output has scale 1/256 and zero point -128.
    return (np.ravel(network.run(*candidates.inputs())).astype(float) + 128) / 256


def analyze_chunks(chunks: Iterable[np.ndarray], fs: float, bundle: Bundle) -> Analysis:
    """The network only detects. The minimal core judges quality, and beats in bad signal are Q."""
    network, judge = Int8Model(bundle.tflite), Pipeline(fs)
    changes, found, length = [], [], 0

    def judged() -> Iterator[np.ndarray]:
        for signal in map(as_signal, chunks):
            changes.append(events_of(judge.push_mv(signal), C.EVENT_QUALITY))
            yield signal

    for block in overlapping(judged(), round(BLOCK_S * fs), round(MARGIN_S * fs)):
        found.append(_beat_events(block, fs, network))
        length = block.start + block.own.stop
    quality = join_events([*changes, events_of(judge.flush(), C.EVENT_QUALITY)])
    events = join_events(found)
    _add_intervals(events, Analysis(events, fs, length, quality).unusable, fs)
    return Analysis(BeatBuilder(fs).build(events), float(fs), length, quality)


def _beat_events(block: Block, fs: float, network: Int8Model) -> np.ndarray:
    candidates = find_candidates(block.values, fs)
    peaks = candidates.choose(probabilities(network, candidates))
    waves = locate_waves(candidates.signal, peaks, PAPER_RATE_HZ)

    def in_block(positions: np.ndarray) -> np.ndarray:
        return np.minimum(np.round(positions / candidates.ratio), len(block.values) - 1).astype(int)

    r = in_block(peaks)
    events = np.zeros(len(peaks), EVENT)
    events["kind"], events["sample"] = C.EVENT_BEAT, block.start + r
    for index, name in enumerate(WAVES):
        events["waves"][:, index] = np.where(waves[name] < 0, C.ABSENT, in_block(waves[name]) - r)
    for trough, name in (("q", "qrs_onset"), ("s", "qrs_offset")):
        events[trough] = in_block(waves[name]) - r
        height_uv = 1000 * np.abs(candidates.signal[peaks] - candidates.signal[waves[name]])
        events["qr_uv" if trough == "q" else "rs_uv"] = np.minimum(height_uv, UINT16_MAX)
    events["kind"][(r < block.own.start) | (r >= block.own.stop) | np.isnan(block.values[r])] = 0
    return events_of(events, C.EVENT_BEAT)


def _add_intervals(events: np.ndarray, unusable: list[tuple[int, int]], fs: float) -> None:
    """An interval is measured only between two beats of one usable stretch."""
    stretch = np.searchsorted(np.ravel(unusable), events["sample"], side="right")
    usable = stretch % 2 == 0
    events["label"] = np.where(usable, C.LABEL_N, C.LABEL_Q)
    rr_ms = np.round(np.diff(events["sample"]) * 1000 / fs)
    measured = usable[1:] & (np.diff(stretch) == 0) & (rr_ms <= UINT16_MAX)
    events["rr_ms"][1:] = np.where(measured, rr_ms, 0)

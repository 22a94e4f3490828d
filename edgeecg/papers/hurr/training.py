"""Trains Hurr's two-level 1-D CNN (Table 1) to tell R peaks from other crests."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.ec57 import Confusion, score
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.blocks import bridged
from edgeecg.io.database import Reference, records_in
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.papers.hurr.denoise import PAPER_RATE_HZ
from edgeecg.papers.hurr.detector import KIND, probabilities
from edgeecg.papers.hurr.windows import POINTS, Candidates, find_candidates
from edgeecg.progress import track
from edgeecg.train import card
from edgeecg.train.building.build import Build
from edgeecg.train.data.augment import vary
from edgeecg.train.data.patients import other_leads
from edgeecg.train.fit import fit, keras_module, predict, seeded_keras
from edgeecg.train.quantise import to_int8

FILTERS, KERNEL, SUBSAMPLING = 6, 6, 3  # Table 1
HIDDEN_UNITS = 20
BEAT_WINDOW_S = 0.06  # the largest crest this close to an annotation is the beat
OTHER_DISTANCE_S = 0.15  # crests between the two belong to the QRS, and teach nothing
VARIED_SNR_DB = (0.0, 24.0)
CALIBRATION_ROWS = 2000
BATCH_ROWS = 256

Examples = tuple[np.ndarray, np.ndarray, np.ndarray]  # high-level rows, low-level rows, targets


def build_network(seed: int) -> Any:
    keras = seeded_keras(seed)
    layers = keras.layers
    inputs = [keras.Input((POINTS, 1), name=name) for name in ("high_level", "low_level")]
    features = []
    for x, depth in zip(inputs, (2, 1), strict=True):
        for _ in range(depth):
            x = layers.Conv1D(FILTERS, KERNEL, activation="relu")(x)
            x = layers.MaxPooling1D(SUBSAMPLING)(x)
        features.append(layers.Flatten()(x))
    hidden = layers.Dense(HIDDEN_UNITS, activation="relu")(layers.Concatenate()(features))
    return keras.Model(inputs, layers.Dense(1, activation="sigmoid")(hidden))


def train(
    data: Sequence[str | Path],
    names: Sequence[str] | None,
    out: Path,
    *,
    faithful: bool = False,
    steps: int = 12_000,
    seed: int = 0,
) -> Bundle:
    """Unless `faithful`, each record is also seen once in another lead, rate and noise."""
    check_destination(out)
    records = records_in(data, names)
    model, build = build_network(seed), Build(KIND, data)
    plain, (*inputs, targets) = build.cut(cut_examples, records, faithful, seed)
    if len(np.unique(targets)) < 2:
        raise EdgeEcgError("the records hold no annotated beats to learn from. Give other --data.")
    fit(
        model, inputs, targets[:, None], keras_module().losses.binary_crossentropy,
        steps=steps, seed=seed, batch_size=BATCH_ROWS, augment=None if faithful else _either_way_up,
    )  # fmt: skip
    rows = np.random.default_rng(seed).integers(len(targets), size=CALIBRATION_ROWS)
    int8_model = to_int8(model, [values[rows] for values in inputs])
    options = {"--records": names, "--faithful": faithful, "--steps": steps}
    facts = card.common_facts(KIND, data, seed, options) | {
        "split": {"train": [record.name for record in records]},
        "scores": _scores(model, Int8Model(int8_model), plain),
        **build.facts(int8_model),
    }
    return card.save_trained(out, KIND, model, int8_model, facts)


def cut_examples(
    records: Sequence[Path], faithful: bool, seed: int
) -> tuple[list[tuple[Candidates, Reference, float]], list[np.ndarray]]:
    """Each record as it is, to score on, and the columns of all examples."""
    plain, parts, rng = [], [], np.random.default_rng(seed)
    for record in track(records, "cutting windows"):
        source = open_record(record)
        signal, reference = source.read().signal, read_labels(record, source)
        plain.append((find_candidates(signal, source.fs), reference, source.fs))
        parts.append(examples(*plain[-1][:2]))
        if not faithful:
            leads = np.column_stack([*map(bridged, (signal, *other_leads(record, source)))])
            variant = vary(rng, leads, source.fs, snr_db=VARIED_SNR_DB)
            candidates = find_candidates(variant.signal, variant.fs)
            parts.append(examples(candidates, reference, variant.scale))
    return plain, list(map(np.concatenate, zip(*parts, strict=True)))


def examples(candidates: Candidates, reference: Reference, scale: float = 1.0) -> Examples:
    """`scale` converts the reference's positions to those of the signal that was searched."""
    scale *= candidates.ratio
    beats, positions = reference.samples * scale, candidates.positions
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, positions)
    distance_s = np.abs(positions - np.r_[beats, np.inf][nearest]) / PAPER_RATE_HZ
    size = np.where(distance_s <= BEAT_WINDOW_S, np.abs(candidates.signal[positions]), 0)
    largest = np.zeros(len(beats) + 1)
    np.maximum.at(largest, nearest, size)
    is_beat = (size > 0) & (size == largest[nearest])
    kept = is_beat | (distance_s > OTHER_DISTANCE_S)
    for start, stop in reference.vf_spans:
        kept &= (positions < start * scale) | (positions > stop * scale)
    high, low = candidates.inputs()
    return high[kept], low[kept], is_beat[kept].astype(np.float32)


def _either_way_up(
    rng: np.random.Generator, inputs: list[np.ndarray], targets: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    signs = rng.choice(np.array([-1, 1], np.int8), (len(targets), 1, 1))
    return [values * signs for values in inputs], targets


def _scores(
    model: Any, network: Int8Model, records: list[tuple[Candidates, Reference, float]]
) -> dict[str, Any]:
    totals = {"float": Confusion(), "int8": Confusion()}
    for candidates, reference, fs in track(records, "comparing float with int8"):
        answers = predict(model, candidates.inputs()).ravel(), probabilities(network, candidates)
        for form, answer in zip(totals, answers, strict=True):
            found = np.round(candidates.choose(answer) / candidates.ratio)
            totals[form] += score(reference, found, fs, start_s=0)
    summaries = {form: total.summary()["qrs"] for form, total in totals.items()}
    return {"on": "the training records, whole", **summaries}

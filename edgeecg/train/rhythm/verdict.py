"""Trains the network that gives a short recording its verdict.

Whether a rhythm is "other" turns on sharp limits, such as 100 beats a minute. A small network does
not find those in a few thousand recordings, and decision trees do. So trees learn from the labels,
and the network learns the trees' answers to many more, made-up rows.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.progress import note
from edgeecg.train.building.build import Build
from edgeecg.train.card import common_facts, save_trained
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.hospital import read_hospital
from edgeecg.train.data.records import read_records, validation_mask
from edgeecg.train.fit import fit, predict, seeded_keras
from edgeecg.train.quantise import to_int8
from edgeecg.train.rhythm.beat_rows import (
    NOT_AF,
    VERDICTS,
    Rows,
    hospital_rows,
    joined,
    verdict_rows,
)
from edgeecg.train.rhythm.scores import split_facts, yes_no_scores

KIND = "verdict"
VARIANTS = 3
MADE_UP_ROWS = 12  # for each real one
NEIGHBOURS = 40
# Each class's F1 counts alike, so a rare one is worth calling on less evidence.
RARITY_POWER = 0.25
LABEL_SHARE = 0.3  # of a real row's target; the rest is the trees' answer


def train_verdict(
    data: Sequence[str],
    out: Path,
    *,
    noise: Path | None,
    steps: int,
    seed: int,
    validate: bool = True,
    findings: Path | None = None,
) -> Bundle:
    check_destination(out)
    build = Build(KIND, [*data, noise, findings])
    records, rows = build.cut(cut_rows, data, noise, seed)
    hospital = [build.cut(cut_hospital_rows, findings, noise, seed)] if findings else []
    held_out = validation_mask(records, validate)
    is_held = np.isin(rows.records, np.flatnonzero(held_out))
    network, tflite = fit_network(joined([rows.where(~is_held), *hospital]), steps, seed)
    scored = rows.where(rows.as_recorded & (is_held if is_held.any() else True))
    answers = {
        "float": predict(network, [scored.inputs]),
        "int8": Int8Model(tflite).run(scored.inputs),
    }
    options = {
        "--noise": noise,
        "--findings": findings,
        "--steps": steps,
        "--no-validate": not validate,
    }
    facts = {
        **common_facts(KIND, data, seed, options),
        **split_facts(records, held_out, is_held.any()),
        "scores": {
            form: {
                name: yes_no_scores(scored.labels == at, said.argmax(axis=1) == at)
                for at, name in enumerate(VERDICTS)
            }
            for form, said in answers.items()
        },
        **build.facts(tflite),
    }
    return save_trained(out, KIND, network, tflite, facts)


def cut_rows(data: Sequence[str], noise: Path | None, seed: int) -> tuple[list[str], Rows]:
    """With the names of the records."""
    records = [record for record in read_records(data) if record.verdict]
    if len({record.verdict for record in records}) < 2:
        raise EdgeEcgError(
            "the records need at least two different verdicts. Put a REFERENCE.csv beside them, "
            "with a line NAME,LABEL for each: N, A, O or ~."
        )
    rows = verdict_rows(records, load_noises(noise) if noise else [], VARIANTS, seed)
    return [record.name for record in records], rows


def cut_hospital_rows(folder: Path, noise: Path | None, seed: int) -> Rows:
    return hospital_rows(read_hospital(folder), load_noises(noise) if noise else [], seed)


def fit_network(rows: Rows, steps: int, seed: int) -> tuple[Any, bytes]:
    if len(set(rows.labels)) < 2:
        raise EdgeEcgError(
            "too few of the records hold five beats or more. Give longer or cleaner ones."
        )
    keras = seeded_keras(seed)
    inputs, targets = lessons(rows, seed)
    layers = keras.layers
    network = keras.Sequential(
        [
            keras.Input(inputs.shape[1:]),
            layers.Dense(24, activation="relu"),
            layers.Dense(12, activation="relu"),
            layers.Dense(len(VERDICTS), activation="sigmoid"),
        ]
    )
    fit(
        network,
        [inputs],
        targets,
        keras.losses.binary_crossentropy,
        steps=steps,
        seed=seed,
        learning_rate=1e-2,
    )
    return network, to_int8(network, [rows.inputs])


def lessons(rows: Rows, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The real rows and the made-up ones, and the probability of each verdict for them."""
    note("growing the trees that teach the network")
    labels, undecided = rows.labels.copy(), rows.labels == NOT_AF
    if undecided.any():  # model-labelled, by trees that know only the other rows
        shares = _trees(rows.inputs[~undecided], labels[~undecided], seed)(rows.inputs[undecided])
        shares[:, C.VERDICT_AF] = -1
        labels[undecided] = shares.argmax(axis=1)
    inputs = np.concatenate([rows.inputs, _made_up(np.random.default_rng(seed), rows.inputs)])
    targets = _trees(rows.inputs, labels, seed)(inputs)
    targets[: len(labels)] *= 1 - LABEL_SHARE
    targets[np.arange(len(labels)), labels] += LABEL_SHARE
    targets /= (1 + np.bincount(labels, minlength=len(VERDICTS))) ** RARITY_POWER
    return inputs, (0.005 + 0.98 * targets / targets.sum(axis=1, keepdims=True)).astype(np.float32)


def _trees(inputs: np.ndarray, labels: np.ndarray, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """What gives the probability of each verdict, by trees grown on these rows."""
    ensemble = import_extra("sklearn.ensemble", "train")
    trees = ensemble.HistGradientBoostingClassifier(
        learning_rate=0.07,
        max_iter=120,
        max_leaf_nodes=15,
        max_features=0.25,
        min_samples_leaf=min(40, 1 + len(labels) // 20),
        early_stopping=False,
        random_state=seed,
    ).fit(inputs, labels)
    return lambda rows: trees.predict_proba(rows) @ np.eye(len(VERDICTS))[trees.classes_]


def _made_up(rng: np.random.Generator, inputs: np.ndarray) -> np.ndarray:
    """Each feature lies somewhere between those of two rows that are much alike."""
    values = inputs.astype(np.float32)
    scaled = (values - values.mean(axis=0)) / (values.std(axis=0) + 1)
    main_axes = np.linalg.svd(scaled, full_matrices=False)[2][:6]
    points = scaled @ main_axes.T
    near = KDTree(points).query(points, list(range(1, min(NEIGHBOURS, len(points)) + 1)))[1]
    first = np.repeat(np.arange(len(values)), MADE_UP_ROWS)
    second = near[first, rng.integers(near.shape[1], size=len(first))]
    shares = rng.uniform(-0.2, 1.2, (len(first), values.shape[1])).astype(np.float32)
    mixed = values[first] + shares * (values[second] - values[first])
    return np.asarray(np.clip(mixed.round(), -128, 127), np.int8)

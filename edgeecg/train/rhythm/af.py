"""Trains the network that says whether the last beats are atrial fibrillation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.train.building.build import Build
from edgeecg.train.card import common_facts, save_trained
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.records import read_records, validation_mask
from edgeecg.train.data.rhythm_steps import read_diaries
from edgeecg.train.fit import fit, predict, seeded_keras
from edgeecg.train.quantise import to_int8
from edgeecg.train.rhythm.beat_rows import Rows, af_rows
from edgeecg.train.rhythm.scores import split_facts, yes_no_scores

KIND = "af"
VARIANTS = 2
AF_SHARE = 0.3  # of each batch
LABEL_SMOOTHING = 0.02


def train_af(
    data: Sequence[str],
    out: Path,
    *,
    noise: Path | None,
    steps: int,
    seed: int,
    validate: bool = True,
    intervals: Sequence[Path] = (),
    alone: bool = False,
) -> Bundle:
    """A network that is trained `alone` reads no labels and no wave limits."""
    check_destination(out)
    build = Build("af-alone" if alone else KIND, [*data, noise, *intervals])
    records, rows = build.cut(cut_rows, data, noise, intervals, seed, alone)
    held_out = validation_mask(records, validate)
    is_held = np.isin(rows.records, np.flatnonzero(held_out))
    network, tflite = fit_network(rows.where(~is_held), steps, seed)
    scored = rows.where(rows.as_recorded & (is_held if is_held.any() else True))
    answers = {
        "float": predict(network, [scored.inputs]) > 0.5,
        "int8": Int8Model(tflite).run(scored.inputs) > 0,
    }
    options = {
        "--noise": noise,
        "--intervals": list(intervals),
        "--steps": steps,
        "--no-validate": not validate,
        "--alone": alone,
    }
    facts = {
        **common_facts(KIND, data, seed, options),
        **({"alone": True} if alone else {}),
        **split_facts(records, held_out, is_held.any()),
        "scores": {
            form: {"af": yes_no_scores(scored.labels, said[:, 0])} for form, said in answers.items()
        },
        **build.facts(tflite),
    }
    return save_trained(out, KIND, network, tflite, facts)


def cut_rows(
    data: Sequence[str], noise: Path | None, intervals: Sequence[Path], seed: int, alone: bool
) -> tuple[list[str], Rows]:
    """With the names of the records."""
    records, noises = read_records(data), load_noises(noise) if noise else []
    rows = af_rows(records, noises, VARIANTS, seed, read_diaries(intervals), alone)
    return [record.name for record in records], rows


def fit_network(rows: Rows, steps: int, seed: int) -> tuple[Any, bytes]:
    is_af = rows.labels == 1
    if len(set(is_af[rows.records >= 0])) < 2:
        raise EdgeEcgError(
            "the records to train on need both AF and other rhythms. Mark AF with (AFIB in the "
            "annotations, or with A in a REFERENCE.csv."
        )
    keras = seeded_keras(seed)
    layers = keras.layers
    network = keras.Sequential(
        [
            keras.Input(rows.inputs.shape[1:]),
            layers.Dense(12, activation="relu"),
            layers.Dense(1, activation="sigmoid"),
        ]
    )
    fit(
        network,
        [rows.inputs],
        is_af.astype(np.float32)[:, np.newaxis],
        keras.losses.BinaryCrossentropy(label_smoothing=LABEL_SMOOTHING),
        steps=steps,
        seed=seed,
        learning_rate=1e-2,
        odds=np.where(is_af, AF_SHARE / is_af.sum(), (1 - AF_SHARE) / (~is_af).sum()),
    )
    return network, to_int8(network, [rows.inputs])

"""Trains the network that decides doubtful beats on the device.

It has the two levels of Hurr 2022, and a third input with what the detector knows. Its own
decisions shape that input, so it is trained in rounds, each on the candidates that the last
round's network met. The first round's come from the threshold alone.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.train.building.build import Build
from edgeecg.train.card import common_facts, save_trained
from edgeecg.train.confirm.examples import Rows, cut_round
from edgeecg.train.data.patients import record_name
from edgeecg.train.data.splits import held_out_of, training_records
from edgeecg.train.fit import fit, predict, seeded_keras
from edgeecg.train.quantise import CALIBRATION_ROWS, to_int8

KIND = "qrs-confirm"
ROUND_SHARES = (0.04, 0.1, 0.2, 0.66)  # of the steps
STEPS_PER_EPISODE = 7
CLEAN_WEIGHT = 3.0  # clean signal raises few doubts, and each mistake there shows
VALIDATION_EVERY = 8


def train_confirm(
    data: Sequence[str], out: Path, *, noise: Path | None, steps: int, seed: int
) -> Bundle:
    check_destination(out)
    records = [record for folder in data for record in training_records(folder)]
    if len(records) < 2:
        raise EdgeEcgError(
            f"found {len(records)} records to train on, and needs two: one is kept for validation."
        )
    held_out = held_out_of(records, VALIDATION_EVERY)
    learners = [record for record in records if record not in held_out]
    keras, rng = seeded_keras(seed), np.random.default_rng(seed)
    network, build = build_network(keras), Build(KIND, [*data, noise])

    def cut(people: Sequence[Path], tflite: bytes, episodes: int) -> Rows:
        return build.cut(cut_round, people, noise, tflite, 20 + episodes, int(rng.integers(2**32)))

    rows, tflite = None, b""
    for number, share in enumerate(ROUND_SHARES, 1):
        round_steps = max(1, round(steps * share))
        fresh = cut(learners, tflite, round_steps // STEPS_PER_EPISODE)
        rows = fresh + rows if rows and number > 2 else fresh
        fit(
            network,
            split(rows.inputs),
            rows.is_beat.astype(np.float32)[:, np.newaxis],
            keras.losses.binary_crossentropy,
            steps=round_steps,
            seed=seed + number,
            odds=np.where(rows.noisy, 1.0, CLEAN_WEIGHT),
            description=f"round {number} of {len(ROUND_SHARES)}",
        )
        tflite = to_int8(network, split(rng.choice(rows.inputs, CALIBRATION_ROWS)))

    strangers = cut(held_out, tflite, steps // 100)
    facts = {
        **common_facts(KIND, data, seed, {"--noise": noise, "--steps": steps}),
        "split": {
            "training": [record_name(record) for record in learners],
            "validation": [record_name(record) for record in held_out],
        },
        "scores": _scores(network, Int8Model(tflite), strangers),
        **build.facts(tflite),
    }
    return save_trained(out, KIND, network, tflite, facts)


def build_network(keras: Any) -> Any:
    layers = keras.layers

    # Strides subsample as the paper's pooling does, at a third of the cost.
    def level(signal: Any, filters: int) -> Any:
        x = layers.Conv1D(filters, 8, strides=3, activation="relu")(signal)
        return layers.Flatten()(layers.Conv1D(filters, 5, strides=3, activation="relu")(x))

    fine = keras.Input((C.CONFIRM_POINTS, 1), name="fine")
    coarse = keras.Input((C.CONFIRM_POINTS, 1), name="coarse")
    context = keras.Input((C.CONFIRM_FEATURES,), name="context")
    x = layers.Concatenate()(
        [level(fine, 8), level(coarse, 12), layers.Dense(32, activation="relu")(context)]
    )
    x = layers.Dense(20, activation="relu")(layers.Dense(28, activation="relu")(x))
    return keras.Model([fine, coarse, context], layers.Dense(1, activation="sigmoid")(x))


def split(inputs: np.ndarray) -> list[np.ndarray]:
    """The core's rows as the network's three inputs."""
    fine, coarse, context = np.split(inputs, [C.CONFIRM_POINTS, 2 * C.CONFIRM_POINTS], axis=1)
    return [fine[..., np.newaxis], coarse[..., np.newaxis], context]


def _scores(network: Any, model: Int8Model, rows: Rows) -> dict[str, Any]:
    """How many of the doubtful candidates of the validation records each form gets right."""
    decisions = {
        "float": predict(network, split(rows.inputs))[:, 0] > 0.5,
        "int8": np.ravel(model.run(*split(rows.inputs))) > 0,
    }
    return {
        "candidates": len(rows.is_beat),
        **{
            form: {"accuracy": round(100 * float(np.mean(decided == rows.is_beat)), 2)}
            for form, decided in decisions.items()
        },
    }

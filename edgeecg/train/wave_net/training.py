"""Trains the network that marks wave limits on the device."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import WAVES, C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.io.database import list_records
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.progress import note, track
from edgeecg.reference.waves.delineate import REACH_MS
from edgeecg.train.building.build import Build
from edgeecg.train.card import common_facts, save_trained
from edgeecg.train.data.patients import record_name
from edgeecg.train.data.splits import held_out_of, is_test_record
from edgeecg.train.fit import fit, predict, seeded_keras, tensorflow
from edgeecg.train.quantise import to_int8
from edgeecg.train.wave_net.examples import (
    INPUT_SHAPES,
    HandHeldRows,
    Rows,
    cut_hand_held,
    cut_rows,
    join,
    model_labelled_rows,
    varied_rows,
)
from edgeecg.train.wave_net.strips import Strip, read_strips

KIND = "wave-net"
VALIDATION_EVERY = 16
BATCH_SIZE = 256
# By limit: an error counts by its square below this, and by its size above.
TOLERANCE_MS = np.array([14, 14, 14, 10, 10, 40, 30, 24], np.float32)
LIMIT_WEIGHTS = np.array([1, 0.5, 1, 1, 1, 0.7, 0.5, 2], np.float32)
PRESENCE_WEIGHTS = np.array([6, 1], np.float32)
# Keeps the presence logits small. They share an int8 scale with the limits, and would coarsen it.
LABEL_SMOOTHING = 0.02
STEPS_PER_ADAPTING_STEP, ADAPTING_RATE = 15, 4e-4
NORMAL_SHARE, AF_SHARE = 0.35, 0.06  # hand-held rows for each marked one


def train_wave_net(
    data: Sequence[str], out: Path, *, steps: int, seed: int, verdicts: Path | None = None
) -> Bundle:
    check_destination(out)
    build = Build(KIND, [*data, verdicts])
    hand_held = build.cut(cut_hand_held, verdicts) if verdicts else []
    learners, held_out, strangers = build.cut(cut_validation, data)
    rows = build.cut(cut_varied, data, learners, 50 + steps // 2, seed)
    if not len(rows.inputs) or not len(strangers.inputs):
        raise EdgeEcgError(
            "no beat was found where the annotations mark one. Check that they fit the signals."
        )
    network = build_network(seeded_keras(seed))
    fit_network(network, rows, steps, seed)
    if hand_held:
        adapt(network, rows, hand_held, -(-steps // STEPS_PER_ADAPTING_STEP), seed)
    tflite = to_int8(network, rows.split())

    int8_shares = (Int8Model(tflite).run(*strangers.split()).astype(float) + 128) / 256
    facts = {
        **common_facts(KIND, data, seed, {"--steps": steps, "--verdicts": verdicts}),
        "split": {"training": learners, "validation": held_out},
        "scores": {
            "beats": len(strangers.inputs),
            "float": _scores(predict(network, strangers.split()), strangers),
            "int8": _scores(int8_shares, strangers),
        },
        **build.facts(tflite),
    }
    return save_trained(out, KIND, network, tflite, facts)


def cut_validation(data: Sequence[str]) -> tuple[list[str], list[str], Rows]:
    """The names of the people to train on and of the others, and the rows of those others."""
    people = _read_people(data)
    held_out = held_out_of(list(people), VALIDATION_EVERY)
    rows = join([cut_rows(strip) for name in held_out for strip in people[name]])
    return [name for name in people if name not in held_out], held_out, rows


def cut_varied(data: Sequence[str], names: Sequence[str], count: int, seed: int) -> Rows:
    people = _read_people(data)
    return varied_rows(np.random.default_rng(seed), [people[name] for name in names], count)


def adapt(
    network: Any, marked: Rows, hand_held: Sequence[HandHeldRows], steps: int, seed: int
) -> None:
    """Train on gently, with hand-held recordings too."""
    weak = model_labelled_rows(hand_held, lambda rows: predict(network, rows.split()))
    lacks_p = weak.present[:, 0] == 0
    shares = np.where(
        lacks_p, AF_SHARE / max(lacks_p.sum(), 1), NORMAL_SHARE / max((~lacks_p).sum(), 1)
    )
    odds = np.append(np.full(len(marked.inputs), 1 / len(marked.inputs)), shares)
    fit_network(network, join([marked, weak]), steps, seed, ADAPTING_RATE, odds)


def _read_people(data: Sequence[str]) -> dict[str, list[Strip]]:
    records = [record for folder in data for record in list_records(folder)]
    usable = [record for record in records if not is_test_record(record)]
    if len(usable) < len(records):
        note(f"leaving out {len(records) - len(usable)} test records")
    people = {
        record_name(record): strips
        for record in track(usable, "reading records")
        if (strips := read_strips(record))
    }
    if len(people) < 2:
        raise EdgeEcgError(
            f"found {len(people)} records with wave limits, and needs two: one is kept for "
            "validation. Give (p)(N)(t) annotations in NAME.q1c, or in NAME.LEAD as LUDB has."
        )
    return people


def build_network(keras: Any) -> Any:
    layers = keras.layers

    def branch(slopes: Any, first: tuple[int, int], second: tuple[int, int], units: int) -> Any:
        """`first` is a kernel size and stride; `second` is a filter count and kernel size."""
        x = layers.Conv1D(8, *first, activation="relu")(slopes)
        x = layers.Conv1D(*second, 2, activation="relu")(x)
        return layers.Dense(units, activation="relu")(layers.Flatten()(x))

    qrs, p, t, facts = (keras.Input(shape, name=name) for name, shape in INPUT_SHAPES.items())
    x = layers.Concatenate()(
        [
            branch(qrs, (8, 4), (8, 3), 12),
            branch(p, (6, 2), (12, 4), 16),
            branch(t, (6, 2), (12, 4), 16),
            layers.Dense(16, activation="relu")(facts),
        ]
    )
    x = layers.Dense(24, activation="relu")(x)
    return keras.Model([qrs, p, t, facts], layers.Dense(C.DELINEATE_OUTPUTS, "sigmoid")(x))


def fit_network(
    network: Any,
    rows: Rows,
    steps: int,
    seed: int,
    rate: float = 8e-3,
    odds: np.ndarray | None = None,
) -> list[float]:
    present = rows.present * (1 - 2 * LABEL_SMOOTHING) + LABEL_SMOOTHING
    wanted = np.column_stack([rows.limits_ms / REACH_MS, present])
    weights = ~np.isnan(wanted) * np.append(LIMIT_WEIGHTS, PRESENCE_WEIGHTS)
    targets = np.stack([np.nan_to_num(wanted).clip(0.02, 0.98), weights], axis=1).astype(np.float32)
    return fit(
        network,
        rows.split(),
        targets,
        _loss,
        steps=steps,
        seed=seed,
        batch_size=BATCH_SIZE,
        learning_rate=rate,
        odds=odds,
        weight_decay=0.02,
    )


def _loss(targets: Any, shares: Any) -> Any:
    tf, count = tensorflow(), C.WAVE_COUNT
    wanted, weights = targets[:, 0], targets[:, 1]
    errors = (shares - wanted)[:, :count] * (REACH_MS / TOLERANCE_MS).astype(np.float32)
    present, sure = wanted[:, count:], shares[:, count:]
    surprise = -present * tf.math.log(sure + 1e-6) - (1 - present) * tf.math.log(1 - sure + 1e-6)
    return tf.reduce_sum(weights * tf.concat([tf.sqrt(1 + errors**2) - 1, surprise], 1), axis=1)


def _scores(shares: np.ndarray, rows: Rows) -> dict[str, float | None]:
    """The network's own errors, before the core puts its answers in order."""

    def mean(values: np.ndarray) -> float | None:
        values = values[~np.isnan(values)]
        return round(float(values.mean()), 2) if len(values) else None

    errors_ms = np.abs(shares[:, : C.WAVE_COUNT] * REACH_MS - rows.limits_ms)
    thresholds = np.array([C.DELINEATE_P_PRESENT, C.DELINEATE_T_PRESENT]) / 256
    wrong = 100 * np.abs((shares[:, C.WAVE_COUNT :] >= thresholds) - rows.present)
    return {
        **{f"{limit}_error_ms": mean(errors_ms[:, at]) for at, limit in enumerate(WAVES)},
        "p_presence_error_percent": mean(wrong[:, 0]),
        "t_presence_error_percent": mean(wrong[:, 1]),
    }

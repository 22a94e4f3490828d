"""Trains the network that finds VT, VF and asystole in the last seconds of signal."""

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
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.records import read_records, validation_mask
from edgeecg.train.fit import fit, predict, seeded_keras
from edgeecg.train.quantise import to_int8
from edgeecg.train.rhythm.clips import ventricular_spans
from edgeecg.train.rhythm.scores import split_facts, yes_no_scores
from edgeecg.train.rhythm.windows import SIGNAL_BYTES, Windows, collect

KIND = "ventricular"
OUTPUTS = tuple(C.family("PROBABILITY_"))
STEPS_PER_CLIP = 0.8
ROUNDS = ((0.25, 1e-2), (0.75, 8e-3))  # each one's share of the steps, and learning rate
WINDOWS_OF_AN_ALARM = 3
FADED_SHARE = 0.3
OUTPUT_WEIGHTS = np.array([1.0, 0.3, 0.7, 0.7, 0.7], np.float32)
LABEL_SMOOTHING = 0.01  # keeps the logits small, since they share an int8 scale


def train_ventricular(
    data: Sequence[str],
    out: Path,
    *,
    noise: Path | None,
    steps: int,
    seed: int,
    validate: bool = True,
) -> Bundle:
    check_destination(out)
    build = Build(KIND, [*data, noise])
    records, windows = build.cut(cut_windows, data, noise, steps, seed)
    held_out = validation_mask(records, validate)
    is_held = np.isin(windows.records, np.flatnonzero(held_out))
    network, tflite = fit_network(windows.where(~is_held), steps, seed)
    scored = windows.where(is_held) if is_held.any() else windows
    inputs = split(scored.inputs)
    answers = {"float": predict(network, inputs) > 0.5, "int8": Int8Model(tflite).run(*inputs) > 0}
    options = {"--noise": noise, "--steps": steps, "--no-validate": not validate}
    facts = {
        **common_facts(KIND, data, seed, options),
        **split_facts(records, held_out, is_held.any()),
        "scores": {
            form: {
                name: yes_no_scores(scored.targets[:, at], said[:, at])
                for at, name in enumerate(OUTPUTS)
            }
            for form, said in answers.items()
        },
        **build.facts(tflite),
    }
    return save_trained(out, KIND, network, tflite, facts)


def cut_windows(
    data: Sequence[str], noise: Path | None, steps: int, seed: int
) -> tuple[list[str], Windows]:
    """With the names of the records."""
    records = read_records(data)
    if not any(b - a >= 3 * record.fs for record in records for a, b in ventricular_spans(record)):
        raise EdgeEcgError(
            "the records hold no VT or VF of three seconds. Add some whose annotations mark it, "
            "with (VT, (VF or (VFL, with [ and ], or as V beats."
        )
    windows = collect(
        records, load_noises(noise) if noise else [], 20 + round(steps / STEPS_PER_CLIP), seed
    )
    return [record.name for record in records], windows


def fit_network(windows: Windows, steps: int, seed: int) -> tuple[Any, bytes]:
    keras = seeded_keras(seed)
    network, inputs = build_network(keras), split(windows.inputs)

    def loss(targets: Any, outputs: Any) -> Any:
        known = keras.ops.cast(targets >= 0, "float32")
        smooth = LABEL_SMOOTHING / 2 + (1 - LABEL_SMOOTHING) * targets * known
        return keras.ops.binary_crossentropy(smooth, outputs) * known * OUTPUT_WEIGHTS

    targets = windows.targets.copy()
    for number, (share, learning_rate) in enumerate(ROUNDS):
        if number:
            _place_alarms(targets, windows.alarms, network, inputs)
        fit(
            network,
            inputs,
            np.nan_to_num(targets, nan=-1),
            loss,
            steps=max(1, round(share * steps)),
            seed=seed + number,
            batch_size=128,
            learning_rate=learning_rate,
            odds=_odds(targets, windows.alarms),
            augment=_varied,
            description=f"round {number + 1} of {len(ROUNDS)}",
        )
    return network, to_int8(network, inputs)


def _place_alarms(
    targets: np.ndarray, alarms: np.ndarray, network: Any, inputs: list[np.ndarray]
) -> None:
    """An alarm does not say when its run was, so its likeliest windows are model-labelled."""
    rows = np.flatnonzero(alarms >= 0)
    likelihood = predict(network, [values[rows] for values in inputs])[:, C.PROBABILITY_RUN]
    for alarm in np.unique(alarms[rows]):
        its = alarms[rows] == alarm
        targets[
            rows[its][np.argsort(-likelihood[its])[:WINDOWS_OF_AN_ALARM]], C.PROBABILITY_RUN
        ] = 1


def _odds(targets: np.ndarray, alarms: np.ndarray) -> np.ndarray:
    """Short runs are rare beside the windows of sustained rhythms."""
    short = (targets[:, C.PROBABILITY_RUN] == 1) & (targets[:, C.PROBABILITY_SUSTAINED] != 1)
    return np.asarray(
        np.isfinite(targets).any(axis=1) * np.where(short, np.where(alarms < 0, 2.0, 4.0), 1.0)
    )


def build_network(keras: Any) -> Any:
    layers = keras.layers

    def convolution(x: Any, filters: int, taps: int) -> Any:
        x = layers.Conv1D(filters, taps, strides=2, use_bias=False)(x)
        return layers.ReLU()(layers.BatchNormalization(momentum=0.9)(x))

    signal = keras.Input((C.WINDOW_POINTS, C.WINDOW_CHANNELS), name="signal")
    features = keras.Input((C.WINDOW_FEATURES,), name="features")
    x = layers.MaxPooling1D(2)(convolution(signal, 8, 6))
    for filters, taps in ((12, 5), (16, 4), (8, 4)):
        x = convolution(x, filters, taps)
    x = layers.Concatenate()([layers.Flatten()(x), layers.Dense(8, activation="relu")(features)])
    x = layers.Dense(16, activation="relu")(x)
    return keras.Model(
        [signal, features], layers.Dense(C.PROBABILITY_COUNT, activation="sigmoid")(x)
    )


def split(inputs: np.ndarray) -> list[np.ndarray]:
    """The core's rows as the network's two inputs."""
    signal = inputs[:, :SIGNAL_BYTES].reshape(-1, C.WINDOW_POINTS, C.WINDOW_CHANNELS)
    return [signal, inputs[:, SIGNAL_BYTES:]]


def _varied(
    rng: np.random.Generator, inputs: list[np.ndarray], targets: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    signal, features = inputs
    turned = rng.random(len(signal)) < 0.5
    signal[turned, :, 0] = -np.maximum(signal[turned, :, 0], -127)
    # In a sustained rhythm the core lets these fade, so the signal alone must often do.
    features[rng.random(len(features)) < FADED_SHARE, -C.FADING_COUNT :] = 0
    return [signal, features], targets

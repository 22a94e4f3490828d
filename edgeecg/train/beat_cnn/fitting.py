"""Fits the beat classifier from nothing."""

import re
from typing import Any

import numpy as np

from edgeecg.reference.features import FEATURES
from edgeecg.train.beat_cnn.examples import Examples
from edgeecg.train.beat_cnn.network import Trained, build_network, network_inputs
from edgeecg.train.data.labelled_beats import ALLOWED
from edgeecg.train.fit import fit, seeded_keras, tensorflow
from edgeecg.train.quantise import to_int8

STEPS, BATCH_ROWS, LEARNING_RATE, WEIGHT_DECAY = 12_000, 512, 1e-2, 0.15
# By class: how readily its examples are drawn, and a factor on its odds after training.
EMPHASIS = np.array([1, 1, 1, 0.5, 1, 1, 1])
PRIORS = np.array([1, 0.5, 0.7, 0.4, 0.7])
BLANKED_SHARE = 0.3
DOUBTFUL_LABELS = 0.02
# Cross-validation does no worse without these. The core still cuts them, for older bundles.
UNREAD = re.compile(
    r"before_over_(recent_[3-6]|sixteenth_\d+)|\w+_commonness"
    r"|match_(distance_to_usual|\w+_over_usual|p_size)|p_likeness_to_match"
)
IS_READ = np.array([not UNREAD.fullmatch(one.name) for one in FEATURES["classify"]], np.int8)


def fit_network(
    examples: Examples, steps: int, seed: int, description: str = "training"
) -> Trained:
    model, inputs = build_network(seeded_keras(seed)), network_inputs(examples.inputs)
    fit(
        model,
        inputs,
        examples.labels.astype(np.int32),
        _forgiving_loss,
        steps=steps,
        seed=seed,
        batch_size=BATCH_ROWS,
        learning_rate=LEARNING_RATE,
        weight_decay=WEIGHT_DECAY,
        odds=_odds(examples),
        augment=_with_less_to_go_by,
        description=description,
    )
    kernel = model.get_layer("context").kernel
    kernel.assign(kernel.numpy() * IS_READ[:, np.newaxis])
    model.get_layer("logits").bias.assign_add(np.log(PRIORS, dtype=np.float32))
    return Trained(model, to_int8(model, inputs))


def _forgiving_loss(labels: Any, outputs: Any) -> Any:
    """Cross-entropy with a ceiling: some labels rest on another lead, and some are wrong."""
    tf = tensorflow()
    right = tf.reduce_sum(tf.gather(ALLOWED, labels) * outputs, axis=1)
    return -tf.math.log(DOUBTFUL_LABELS + (1 - DOUBTFUL_LABELS) * right)


def _odds(examples: Examples) -> np.ndarray:
    """Within a class, a patient with few such beats counts for more than their number."""
    people = np.unique(examples.patients, return_inverse=True)[1]
    counts = np.zeros((people.max() + 1, len(ALLOWED)))
    np.add.at(counts, (people, examples.labels), 1)
    weights = (counts + 100) ** -0.3
    weights *= EMPHASIS * counts.sum(axis=0) / np.maximum((weights * counts).sum(axis=0), 1e-9)
    return np.asarray(examples.weights * weights[people, examples.labels])


def _with_less_to_go_by(
    rng: np.random.Generator, inputs: list[np.ndarray], labels: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """The waveform tells patients apart, so the network must not come to need it."""
    waveforms, features = inputs
    odds = [BLANKED_SHARE, (1 - BLANKED_SHARE) / 2, (1 - BLANKED_SHARE) / 2]
    factors = rng.choice(np.array([0, -1, 1], np.int8), (len(labels), 1, 1), p=odds)
    return [np.maximum(waveforms, -127) * factors, features * IS_READ], labels

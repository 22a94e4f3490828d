"""Teaches a trained classifier a few people's labels, while it keeps its answers on everyone else.

No database need be at hand. Beside the new labels it rehearses its own former answers, on the beats
of synthetic people and on mixtures of those with the new ones.
"""

from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.io.annotations import Reference
from edgeecg.io.synthetic import synthesize
from edgeecg.train.beat_cnn.examples import Examples, cut_examples
from edgeecg.train.beat_cnn.network import Trained, inputs_of
from edgeecg.train.card import load_float_model
from edgeecg.train.data.labelled_beats import ALLOWED
from edgeecg.train.data.patients import Patient
from edgeecg.train.fit import fit, predict, seeded_keras, tensorflow
from edgeecg.train.quantise import to_int8

STEPS, LEARNING_RATE = 600, 1e-3
SYNTHETIC_PEOPLE, SYNTHETIC_S, SYNTHETIC_HZ = 10, 60, 250
MIXTURES = 60_000
REHEARSED_SHARE = 0.9  # of each batch


def cut_rehearsal(seed: int) -> np.ndarray:
    """Inputs of synthetic people, in all the rhythms and noise that need no database."""
    patients = []
    for person in range(1, SYNTHETIC_PEOPLE + 1):
        ecg = synthesize(SYNTHETIC_S, SYNTHETIC_HZ, bpm=50 + 4 * person, person=100 + person)
        reference = Reference(ecg.samples, ecg.labels, ecg.labels, [], [])
        patients.append(Patient("synthetic", ecg.signal[:, None], ecg.fs, reference))
    return cut_examples(patients, [], seed).inputs


def fine_tune(base: str | Path, examples: Examples, steps: int, seed: int) -> Trained:
    seeded_keras(seed)
    model, rng = load_float_model(base, "beat-cnn"), np.random.default_rng(seed)
    for layer in model.layers:
        if hasattr(layer, "rate"):
            layer.rate = 0.0  # with dropout, its own answers would be a lesson that changes it
    rehearsal = cut_rehearsal(seed)
    pool = np.concatenate([examples.inputs, rehearsal])
    rehearsed = np.concatenate([rehearsal, _mixtures(rng, pool)])
    rows = np.concatenate([examples.inputs, rehearsed])
    inputs = inputs_of(model, rows)
    targets, taught = predict(model, inputs), slice(len(examples.labels))
    # Where a label leaves a choice, the former answer decides.
    targets[taught] = (targets[taught] + 1e-6) * ALLOWED[examples.labels]
    targets /= targets.sum(axis=1, keepdims=True)
    odds = np.full(len(rows), REHEARSED_SHARE / len(rehearsed))
    odds[taught] = (1 - REHEARSED_SHARE) * examples.weights / examples.weights.sum()
    fit(
        model,
        inputs,
        targets,
        _divergence,
        steps=steps,
        seed=seed,
        learning_rate=LEARNING_RATE,
        weight_decay=0,
        odds=odds,
        description="fine-tuning",
    )
    return Trained(model, to_int8(model, inputs))


def _mixtures(rng: np.random.Generator, rows: np.ndarray) -> np.ndarray:
    """Each takes a stretch of one row's values and the rest from another, and is then shaken.

    Related features are neighbours, so it is like one heart's beat in another's rhythm.
    """
    first, second = rows[rng.integers(len(rows), size=(2, MIXTURES))]
    edges = rng.integers(-C.CLASSIFY_FEATURES, 0, (MIXTURES, 3, 1))
    swapped = (np.arange(-rows.shape[1], 0) >= edges).sum(axis=1) % 2 == 1
    shake = rng.normal(0, 0.3, first.shape) * rows.std(axis=0)
    return np.asarray((np.where(swapped, second, first) + shake).round().clip(-128, 127), np.int8)


def _divergence(targets: Any, outputs: Any) -> Any:
    tf = tensorflow()
    return tf.reduce_sum(targets * tf.math.log((targets + 1e-7) / (outputs + 1e-7)), axis=1)

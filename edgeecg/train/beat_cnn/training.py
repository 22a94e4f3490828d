"""The beat classifier: a small CNN over the beat, and an MLP head with rhythm features."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import LABELS, C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.ec57 import Confusion
from edgeecg.models import Bundle, load_bundle
from edgeecg.models.bundle import check_destination
from edgeecg.progress import note
from edgeecg.train import card
from edgeecg.train.beat_cnn.examples import Examples, Material, cut_examples
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.hand_held import read_verdict_records, study
from edgeecg.train.data.labelled_beats import (
    ALLOWED,
    WAVEFORM_BYTES,
    Detections,
    compare,
    confusion,
    detect_patient,
)
from edgeecg.train.data.patients import Patient, Selection, read_patients, split_records
from edgeecg.train.data.rhythm_steps import read_diaries
from edgeecg.train.fit import fit, predict, seeded_keras, tensorflow
from edgeecg.train.quantise import to_int8

KIND = "beat-cnn"
SCORED = "NSVF"
STEPS, LEARNING_RATE = 14_000, 1e-2
FINE_TUNING_STEPS, FINE_TUNING_RATE = 600, 1e-3
# By class: how readily its examples are drawn, and a factor on its odds after training.
EMPHASIS = np.array([1, 1, 1, 0.5, 1, 1, 1])
PRIORS = np.array([1, 0.5, 0.55, 0.4, 0.7])
BLANKED_SHARE = 0.2
DOUBTFUL_LABELS = 0.05


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    steps: int | None = None
    noise: Path | None = None  # the Noise Stress Test database
    fine_tune: str | Path | None = None  # the bundle to start from
    folds: int | None = None
    verdicts: Path | None = None  # short recordings with one label each
    intervals: Sequence[Path] = ()  # folders of beat annotations


@dataclass(frozen=True)
class Trained:
    model: Any
    int8_model: bytes

    def confusions(self, records: Sequence[Detections]) -> tuple[Confusion, Confusion]:
        """Of the float model and of the int8 one."""
        return (
            confusion(records, partial(float_labels, self.model)),
            confusion(records, partial(int8_labels, Int8Model(self.int8_model))),
        )


def train_beat_cnn(selection: Selection, out: Path, settings: Settings) -> Bundle:
    check_destination(out)
    training, held_out = split_records(selection)
    if settings.folds and settings.folds > len(training):
        raise EdgeEcgError(
            f"--folds {settings.folds} needs as many training records, and there are "
            f"{len(training)}. Give fewer folds or more records."
        )
    _starting_model(settings)  # a missing extra or a wrong bundle shows before the slow part
    noises = load_noises(settings.noise) if settings.noise else []
    patients = read_patients(training, selection.lead, every_lead=True)
    annotated = {label for patient in patients for label in patient.reference.labels} - {"Q"}
    if len(annotated) < 2 and not settings.fine_tune:
        raise EdgeEcgError(
            "the training records hold fewer than two classes of beats. Add records with ectopic "
            "beats, or start from the shipped model with --fine-tune beat-cnn."
        )
    strangers = read_patients(held_out, selection.lead)
    examples = cut_examples(patients, noises, settings.seed, read_material(settings))
    facts = _facts(selection, settings, patients, strangers, examples)
    if settings.folds:
        facts["cross_validation"] = cross_validate(patients, examples, settings)
    trained = train(examples, settings)
    scored = [detect_patient(patient, "classify") for patient in strangers or patients]
    facts["scored_on"] = "held_out" if strangers else "training"
    facts["scores"] = compare(*trained.confusions(scored), SCORED)
    if settings.fine_tune:
        base = load_bundle(settings.fine_tune)
        before = Trained(_starting_model(settings), base.tflite.read_bytes()).confusions(scored)
        facts["scores_before"] = compare(*before, SCORED)
    runnable = Int8Model(trained.int8_model)
    facts |= {"weight_bytes": runnable.weight_bytes, "macs": runnable.macs}
    return card.save_trained(out, KIND, trained.model, trained.int8_model, facts)


def read_material(settings: Settings) -> Material:
    records = read_verdict_records(settings.verdicts) if settings.verdicts else []
    return Material(study(records, settings.seed), read_diaries(settings.intervals))


def train(examples: Examples, settings: Settings) -> Trained:
    if len(np.unique(examples.labels[examples.labels != C.LABEL_Q])) < 2:
        raise EdgeEcgError(
            "the training records give fewer than two classes of beats. Check that they hold an "
            "ECG and its .atr annotations, or add records."
        )
    model, inputs = _starting_model(settings), network_inputs(examples.inputs)
    steps, rate = (
        (FINE_TUNING_STEPS, FINE_TUNING_RATE) if settings.fine_tune else (STEPS, LEARNING_RATE)
    )
    fit(
        model,
        inputs,
        examples.labels.astype(np.int32),
        _forgiving_loss,
        steps=settings.steps or steps,
        seed=settings.seed,
        learning_rate=rate,
        weight_decay=0.25,
        odds=_odds(examples),
        augment=_blank_some_waveforms,
    )
    model.get_layer("logits").bias.assign_add(np.log(PRIORS, dtype=np.float32))
    return Trained(model, to_int8(model, inputs))


def cross_validate(
    patients: Sequence[Patient], examples: Examples, settings: Settings
) -> dict[str, Any]:
    """Gross scores of models that each leave out every `folds`-th patient."""
    folds = settings.folds or 1
    in_float, in_int8 = zip(
        *(
            trained.confusions([detect_patient(p, "classify") for p in patients[fold::folds]])
            for fold, trained in enumerate(train_folds(examples, settings))
        ),
        strict=True,
    )
    return {
        "folds": folds,
        **compare(sum(in_float, Confusion()), sum(in_int8, Confusion()), SCORED),
        "int8_f1_by_fold": {c: [one.summary()[c]["f1"] for one in in_int8] for c in SCORED},
    }


def train_folds(examples: Examples, settings: Settings) -> Iterator[Trained]:
    folds = settings.folds or 1
    for fold in range(folds):
        note(f"fold {fold + 1} of {folds}")
        yield train(examples.take(examples.patients % folds != fold), settings)


def build_network(keras: Any) -> Any:
    layers = keras.layers
    waveform = keras.Input((C.SHAPE_POINTS, C.CLASSIFY_CHANNELS), name="waveform")
    features = keras.Input((C.CLASSIFY_FEATURES,), name="features")
    shape = layers.Conv1D(8, 6, strides=3, activation="relu")(waveform)
    shape = layers.Conv1D(8, 5, strides=2, activation="relu")(shape)
    shape = layers.Dense(16, activation="relu")(layers.Dropout(0.2)(layers.Flatten()(shape)))
    context = layers.Dense(48, activation="relu")(layers.Dropout(0.1)(features))
    hidden = layers.Dense(32, activation="relu")(layers.Concatenate()([shape, context]))
    hidden = layers.Dense(16, activation="relu")(hidden)
    logits = layers.Dense(len(LABELS), name="logits")(hidden)
    return keras.Model([waveform, features], layers.Softmax()(logits), name="beat_cnn")


def network_inputs(rows: np.ndarray, features: int = C.CLASSIFY_FEATURES) -> list[np.ndarray]:
    """An older network reads only the first `features`."""
    waveforms = rows[:, :WAVEFORM_BYTES].reshape(len(rows), C.SHAPE_POINTS, C.CLASSIFY_CHANNELS)
    return [waveforms, rows[:, WAVEFORM_BYTES:][:, :features]]


def float_labels(model: Any, rows: np.ndarray) -> np.ndarray:
    inputs = network_inputs(rows, model.inputs[-1].shape[-1])
    return np.asarray(predict(model, inputs).argmax(axis=1))


def int8_labels(model: Int8Model, rows: np.ndarray) -> np.ndarray:
    inputs = network_inputs(rows, model.graph.inputs[-1].size)
    return np.asarray(model.run(*inputs).argmax(axis=1))


def _starting_model(settings: Settings) -> Any:
    keras = seeded_keras(settings.seed)
    model = build_network(keras)
    if settings.fine_tune:
        weights = card.load_float_model(settings.fine_tune, KIND).get_weights()
        if len(weights) == len(model.get_weights()):
            weights = list(map(_widened, weights, model.get_weights()))
        if [w.shape for w in weights] != [w.shape for w in model.get_weights()]:
            raise EdgeEcgError(
                f"{settings.fine_tune} has another version's network. Train without --fine-tune."
            )
        model.set_weights(weights)
        model.get_layer("logits").bias.assign_sub(np.log(PRIORS, dtype=np.float32))
    return model


def _widened(weights: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A network of the first release gives the later features no weight."""
    if (len(weights), len(wanted)) != (C.CLASSIFY_FIRST_FEATURES, C.CLASSIFY_FEATURES):
        return weights
    return np.pad(weights, ((0, len(wanted) - len(weights)), (0, 0)))


def _forgiving_loss(labels: Any, outputs: Any) -> Any:
    """Cross-entropy with a ceiling: some labels rest on another lead, and some are wrong."""
    tf = tensorflow()
    right = tf.reduce_sum(tf.gather(ALLOWED, labels) * outputs, axis=1)
    return -tf.math.log(DOUBTFUL_LABELS + (1 - DOUBTFUL_LABELS) * right)


def _odds(examples: Examples) -> np.ndarray:
    """Within a class, a patient with few such beats counts for more than their number."""
    counts = np.zeros((examples.patients.max() + 1, len(ALLOWED)))
    np.add.at(counts, (examples.patients, examples.labels), 1)
    weights = (counts + 100) ** -0.3
    weights *= EMPHASIS * counts.sum(axis=0) / np.maximum((weights * counts).sum(axis=0), 1e-9)
    return np.asarray(examples.weights * weights[examples.patients, examples.labels])


def _blank_some_waveforms(
    rng: np.random.Generator, inputs: list[np.ndarray], labels: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """The waveform tells patients apart, so the network must not come to need it."""
    waveforms, features = inputs
    return [waveforms * (rng.random((len(labels), 1, 1)) >= BLANKED_SHARE), features], labels


def _facts(
    selection: Selection,
    settings: Settings,
    patients: Sequence[Patient],
    strangers: Sequence[Patient],
    examples: Examples,
) -> dict[str, Any]:
    base = load_bundle(settings.fine_tune) if settings.fine_tune else None
    options = {
        **selection.options(),
        "--noise": settings.noise,
        "--verdicts": settings.verdicts,
        "--intervals": list(settings.intervals),
        "--fine-tune": base and base.path.resolve().name,
        "--steps": settings.steps,
        "--folds": settings.folds,
    }
    facts = card.common_facts(KIND, selection.data, settings.seed, options)
    if base:
        facts["credits"] = list(dict.fromkeys([*base.card.get("credits", []), *facts["credits"]]))
        facts["fine_tuned_from"] = {"sha256": base.sha256, "command": base.card.get("command")}
    counts = np.bincount(examples.labels, minlength=len(ALLOWED)).tolist()
    return facts | {
        "split": {"training": [p.name for p in patients], "held_out": [p.name for p in strangers]},
        "examples": dict(zip((*LABELS, "N or Q", "not S"), counts, strict=True)),
    }

"""Jeon et al. 2018: N or V from four features, through two hidden layers of two sigmoid nodes."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.ec57 import rates
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.train import card
from edgeecg.train.building.build import Build
from edgeecg.train.data.labelled_beats import Detections, card_scores, confusion, detect_records
from edgeecg.train.data.patients import Selection, choose_records, split_records
from edgeecg.train.fit import fit, keras_module, predict, seeded_keras, to_float
from edgeecg.train.quantise import to_int8

KIND = "pvc-mlp"
PROTOCOLS = ("patients", "per-record")
TRAINING_SHARE = 0.7
STEPS = 1500
STARTS = 3


def train_pvc_mlp(
    selection: Selection,
    out: Path,
    *,
    protocol: str = "patients",
    seed: int = 0,
    steps: int | None = None,
) -> Bundle:
    """Train one model across patients, or by the paper's protocol one for each record."""
    if protocol not in PROTOCOLS:
        raise EdgeEcgError(f"unknown protocol {protocol!r}. Choose from: {', '.join(PROTOCOLS)}.")
    check_destination(out)
    keras_module()
    options = {**selection.options(), "--protocol": protocol, "--steps": steps}
    facts = {**card.common_facts(KIND, selection.data, seed, options), "protocol": protocol}
    method = _across_patients if protocol == "patients" else _per_record
    build = Build(KIND, selection.data)
    model, int8_model, results, files = method(build, selection, seed, steps or STEPS)
    facts |= results | build.facts(int8_model)
    return card.save_trained(out, KIND, model, int8_model, facts, files)


Outcome = tuple[Any, bytes, dict[str, Any], dict[str, bytes]]


def _across_patients(build: Build, selection: Selection, seed: int, steps: int) -> Outcome:
    training, held_out = (
        build.cut(detect_records, selection, part, "pvc") for part in split_records(selection)
    )
    records = list(training.values())
    inputs, normal = map(np.concatenate, zip(*map(_normal_and_pvc, records), strict=True))
    model = _train(inputs, normal, seed, steps, "the training records hold")
    int8_model = to_int8(model, [inputs])
    scored = list(held_out.values()) or records
    in_float, in_int8 = partial(_float_labels, model), partial(_int8_labels, Int8Model(int8_model))
    people = [[(confusion([one], in_float), confusion([one], in_int8))] for one in scored]
    results = {
        "split": {"training": list(training), "held_out": list(held_out)},
        "scored_on": "held_out" if held_out else "training",
        "scores": card_scores(people, "NV"),
    }
    return model, int8_model, results, {}


def _per_record(build: Build, selection: Selection, seed: int, steps: int) -> Outcome:
    """The first record's model is the bundle's own. Every record's is kept beside it."""
    if selection.hold_out:
        raise EdgeEcgError("the per-record protocol holds out beats, not records. Drop --hold-out.")
    models, files = [], {}
    records: dict[str, Any] = {}
    for name, found in build.cut(
        detect_records, selection, choose_records(selection), "pvc"
    ).items():
        inputs, normal = _normal_and_pvc(found)
        split = int(TRAINING_SHARE * len(normal))
        source = f"the first {TRAINING_SHARE:.0%} of {name} holds"
        model = _train(inputs[:split], normal[:split], seed, steps, source)
        int8_model = to_int8(model, [inputs[:split]])
        models.append((model, int8_model))
        files[f"{name.replace('/', '-')}.tflite"] = int8_model
        tested, truth = inputs[split:], normal[split:]
        records[name] = {
            "training_beats": split,
            "test_beats": len(truth),
            "float": _paper_scores(truth, _float_labels(model, tested)),
            "int8": _paper_scores(truth, _int8_labels(Int8Model(int8_model), tested)),
        }
    mean = {
        form: round(float(np.mean([one[form]["accuracy"] for one in records.values()])), 2)
        for form in ("float", "int8")
    }
    split_facts = {"training_share": TRAINING_SHARE, "model_of": next(iter(records))}
    return *models[0], {"split": split_facts, "records": records, "mean_accuracy": mean}, files


def _normal_and_pvc(found: Detections) -> tuple[np.ndarray, np.ndarray]:
    """As in the paper, other beats and false detections are left out, and 1 stands for normal."""
    truth = found.truth()
    kept = np.isin(truth, (C.LABEL_N, C.LABEL_V))
    return found.inputs[kept], truth[kept] == C.LABEL_N


def _paper_scores(normal: np.ndarray, labels: np.ndarray) -> dict[str, float]:
    """The paper's positive class is the normal beat."""
    called = labels == C.LABEL_N
    outcomes = (normal & called, normal & ~called, ~normal & called)
    scores = rates(*(int(outcome.sum()) for outcome in outcomes))
    accuracy = round(100 * float(np.mean(normal == called)), 2)
    return {"precision": scores["ppv"], "recall": scores["se"], "accuracy": accuracy}


def _train(inputs: np.ndarray, normal: np.ndarray, seed: int, steps: int, source: str) -> Any:
    """Two nodes easily settle in a poor minimum, so the best of a few starts is kept."""
    if normal.all() or not normal.any():
        lacking = "V" if normal.any() else "N"
        raise EdgeEcgError(f"{source} no detected {lacking} beat. Give records with N and V beats.")
    keras = seeded_keras(seed)
    values = to_float(inputs)
    mean, spread = values.mean(axis=0), np.maximum(values.std(axis=0), 0.05)
    starts = [_network(keras) for _ in range(STARTS)]
    # Side by side, the starts cost one training's overhead.
    features = keras.Input((C.PVC_FEATURES,))
    together = keras.Model(features, keras.layers.Concatenate()([one(features) for one in starts]))
    targets = np.repeat(normal[:, None], STARTS, axis=1).astype(np.float32)
    scaled = [(values - mean) / spread]
    loss = keras.losses.binary_crossentropy
    fit(
        together,
        scaled,
        targets,
        loss,
        steps=steps,
        seed=seed,
        learning_rate=0.08,
        weight_decay=0.01,
    )
    model = starts[int(np.argmin(loss(targets.T, predict(together, scaled).T)))]
    first = model.layers[0]
    kernel, bias = first.get_weights()
    first.set_weights([kernel / spread[:, None], bias - (mean / spread) @ kernel])
    return model


def _network(keras: Any) -> Any:
    layers = [keras.layers.Dense(nodes, activation="sigmoid") for nodes in (2, 2, 1)]
    return keras.Sequential([keras.Input((C.PVC_FEATURES,)), *layers])


def _float_labels(model: Any, rows: np.ndarray) -> np.ndarray:
    return np.where(predict(model, [rows])[:, 0] > 0.5, C.LABEL_N, C.LABEL_V)


def _int8_labels(model: Int8Model, rows: np.ndarray) -> np.ndarray:
    return np.where(model.run(rows)[:, 0] > 0, C.LABEL_N, C.LABEL_V)

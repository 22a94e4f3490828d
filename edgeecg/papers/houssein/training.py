"""Houssein 2016's classifier: an RBF SVM on 19 features scaled to -1..1, tuned over 3 folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import run
from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.evaluate.ec57 import match
from edgeecg.models import Bundle, save_bundle, select_models
from edgeecg.models.bundle import check_destination
from edgeecg.papers.houssein.svm import FEATURES, SVM_FILE, Svm, feature_matrix, scale
from edgeecg.progress import track
from edgeecg.train.card import common_facts
from edgeecg.train.data.patients import Patient, Selection, split_records

KIND = "svm"
FOLDS = 3
PENALTIES = (1.0, 10.0, 100.0)
GAMMAS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0, 1000.0)
PATIENCE = 2  # gammas without a gain; larger ones only memorise the beats, and slowly
MOST_BEATS_A_CLASS = 3000  # training time grows with the square
MISSED = "-"


@dataclass(frozen=True, eq=False)
class Examples:
    """A record's reference beats. Those not `found` by the core have no features."""

    features: np.ndarray
    labels: np.ndarray
    found: np.ndarray


class Choice(NamedTuple):
    penalty: float
    gamma: float
    macro_f: float


def train_svm(selection: Selection, out: Path, *, seed: int = 0) -> Bundle:
    check_destination(out)
    import_extra("sklearn", "train")
    training, held_out = map(selection.read, split_records(selection))
    records = [examples_of(patient) for patient in training]
    kept = [record.found & (record.labels != "Q") for record in records]
    features = np.concatenate([r.features[k] for r, k in zip(records, kept, strict=True)])
    labels = np.concatenate([r.labels[k] for r, k in zip(records, kept, strict=True)])
    if len(set(labels)) < 2:
        raise EdgeEcgError(
            f"the training records hold {len(set(labels))} of the classes N, S, V and F, and an "
            "SVM needs two. Give records with ectopic beats."
        )
    rng = np.random.default_rng(seed)
    by_record = len(records) >= FOLDS
    owners = np.repeat(np.arange(len(records)), [k.sum() for k in kept])
    folds = owners % FOLDS if by_record else stratified_folds(rng, labels)
    svm, choice = tune(rng, features, labels, folds)

    scored = [examples_of(patient) for patient in held_out] or records
    facts = common_facts(KIND, selection.data, seed, selection.options())
    facts["versions"]["scikit-learn"] = version("scikit-learn")
    facts |= {
        "features": FEATURES,
        "support_vectors": len(svm.vectors),
        "search": {**choice._asdict(), "folds_by": "record" if by_record else "beat"},
        "split": {"training": [p.name for p in training], "held_out": [p.name for p in held_out]},
        "scored_on": "held_out" if held_out else "training",
        "scores": score_examples(svm, scored),
    }
    return save_bundle(out, KIND, {SVM_FILE: svm.to_bytes()}, facts)


def examples_of(patient: Patient) -> Examples:
    """The features that the core gives for each reference beat, as it will when the SVM is used."""
    models = {slot: model for slot, model in select_models().items() if slot != "classify"}
    beats = BeatBuilder(patient.fs).build(run(patient.leads[:, 0], patient.fs, models)[0])
    beats = beats[beats["label"] != "Q"]
    reference = patient.reference.at_rate(patient.fs)
    marked, detected = match(reference.samples, beats["sample"], patient.fs)
    features = np.full((len(reference.samples), len(FEATURES)), np.nan)
    features[marked] = feature_matrix(beats[detected], patient.fs)
    return Examples(features, reference.labels, np.isin(np.arange(len(features)), marked))


def stratified_folds(rng: np.random.Generator, labels: np.ndarray) -> np.ndarray:
    """A fold for each beat. Unlike scikit-learn's, it takes classes of one or two beats."""
    folds = np.empty(len(labels), int)
    folds[np.lexsort((rng.random(len(labels)), labels))] = np.arange(len(labels)) % FOLDS
    return folds


def tune(
    rng: np.random.Generator, features: np.ndarray, labels: np.ndarray, folds: np.ndarray
) -> tuple[Svm, Choice]:
    """Choose C and gamma by macro F over `folds`, then fit on all of them."""
    rows, weights = _thinned(rng, labels)
    features, labels, folds = features[rows], labels[rows], folds[rows]

    def attempt(penalty: float, gamma: float) -> Choice:
        called = np.empty_like(labels)
        for fold in np.unique(folds):
            fitted, tested = folds != fold, folds == fold
            if len(set(labels[fitted])) < 2:
                called[tested] = labels[fitted][0] if fitted.any() else MISSED
                continue
            svm = fit_svm(features[fitted], labels[fitted], penalty, gamma, weights[fitted])
            called[tested] = svm.predict(features[tested])[0]
        return Choice(penalty, gamma, paper_scores(labels, called, weights)["macro_f"])

    tried: list[Choice] = []
    for at, gamma in enumerate(track(GAMMAS, "searching C and gamma")):
        tried += [attempt(penalty, gamma) for penalty in PENALTIES]
        best = max(tried, key=lambda choice: choice.macro_f)
        if at - GAMMAS.index(best.gamma) >= PATIENCE:
            break
    return fit_svm(features, labels, best.penalty, best.gamma, weights), best


def _thinned(rng: np.random.Generator, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows that leave out the excess of a large class, and the beats that each stands for."""
    rows, weights = [], []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        rows.append(rng.permutation(members)[:MOST_BEATS_A_CLASS])
        weights.append(np.full(len(rows[-1]), len(members) / len(rows[-1])))
    return np.concatenate(rows), np.concatenate(weights)


def fit_svm(
    features: np.ndarray, labels: np.ndarray, penalty: float, gamma: float, weights: np.ndarray
) -> Svm:
    low, high = (np.nan_to_num(edge.reduce(features)) for edge in (np.fmin, np.fmax))
    machine = import_extra("sklearn.svm", "train").SVC(C=penalty, gamma=gamma)
    machine.fit(scale(features, low, high), labels, weights)

    # libsvm gives each support vector a coefficient against each class but its own.
    count = len(machine.classes_)
    owner = np.repeat(np.arange(count), machine.n_support_)
    by_pair = [
        machine.dual_coef_[second - 1] * (owner == first)
        + machine.dual_coef_[first] * (owner == second)
        for first, second in combinations(range(count), 2)
    ]
    sign = -1 if count == 2 else 1  # scikit-learn turns the two-class decision around
    return Svm(
        machine.classes_,
        low,
        high,
        np.array(gamma),
        machine.support_vectors_,
        sign * np.column_stack(by_pair),
        sign * machine.intercept_,
    )


def score_examples(svm: Svm, records: Sequence[Examples]) -> dict[str, Any]:
    """A beat that the core missed counts as a wrong answer."""
    called = [np.where(r.found, svm.predict(r.features)[0], MISSED) for r in records]
    return paper_scores(np.concatenate([r.labels for r in records]), np.concatenate(called))


def paper_scores(
    truth: np.ndarray, called: np.ndarray, weights: np.ndarray | None = None
) -> dict[str, Any]:
    """Percentages: accuracy, then each class against the rest, averaged over those in `truth`."""
    if not len(truth):
        raise EdgeEcgError("the records to score on hold no annotated beat. Hold out others.")
    classes = np.unique(truth)
    (tn, fp), (fn, tp) = (
        import_extra("sklearn.metrics", "train")
        .multilabel_confusion_matrix(truth, called, sample_weight=weights, labels=classes)
        .transpose(1, 2, 0)
    )

    def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return 100 * part / np.maximum(whole, 1e-9)

    f = percent(2 * tp, 2 * tp + fp + fn)
    means = {
        "accuracy": percent(tp.sum(), (tp + fn).sum()),
        "precision": percent(tp, tp + fp).mean(),
        "recall": percent(tp, tp + fn).mean(),
        "macro_f": f.mean(),
        "specificity": percent(tn, tn + fp).mean(),
    }
    return {
        **{name: round(float(value), 2) for name, value in means.items()},
        "f_by_class": dict(zip(classes.tolist(), f.round(2).tolist(), strict=True)),
    }

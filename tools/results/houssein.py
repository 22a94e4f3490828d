"""Houssein 2016, Table 5: an SVM for each of five records, and one SVM on strangers."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgeecg.evaluate.database import evaluate
from edgeecg.io.database import list_records
from edgeecg.papers.houssein import training as svm
from edgeecg.progress import note
from edgeecg.train.data.patients import Patient, Selection, read_patients
from tools.results import Folders, table

TITLE = "Results"

MEASURES = ("accuracy", "precision", "recall", "macro_f", "specificity")
TABLE_5 = {
    "202": (97.28, 49.52, 34.03, 38.59, 86.49),
    "205": (98.79, 47.77, 45.12, 45.92, 92.31),
    "214": (97.70, 48.20, 45.98, 46.96, 96.00),
    "215": (98.81, 47.41, 46.08, 46.71, 95.85),
    "219": (99.26, 48.57, 48.36, 48.37, 95.84),
}


def cross_validate(patient: Patient, seed: int = 0) -> list[float]:
    """Three folds of one record, with its own beat symbols as the classes.

    C, gamma and the scaling are chosen inside each training part.
    """
    rng = np.random.default_rng(seed)
    examples = replace(svm.examples_of(patient), labels=patient.reference.symbols)
    folds = svm.stratified_folds(rng, examples.labels)
    called = np.full_like(examples.labels, svm.MISSED)
    for fold in range(svm.FOLDS):
        fitted, tested = examples.found & (folds != fold), examples.found & (folds == fold)
        features, labels = examples.features[fitted], examples.labels[fitted]
        machine, _ = svm.tune(rng, features, labels, svm.stratified_folds(rng, labels))
        called[tested] = machine.predict(examples.features[tested])[0]
    scores = svm.paper_scores(examples.labels, called)
    note(f"{patient.name}: F by class {scores['f_by_class']}")
    return [scores[name] for name in MEASURES]


def _table_5(mitdb: Path) -> str:
    ours = np.array([cross_validate(p) for p in read_patients(list_records(mitdb, list(TABLE_5)))])
    theirs = np.array(list(TABLE_5.values()))
    results = [*zip(TABLE_5, ours, theirs, strict=True), ("Mean", ours.mean(0), theirs.mean(0))]
    return table(
        ["Record", "Accuracy", "Precision", "Recall", "Macro F", "Specificity"],
        [
            [name, *(f"{a:.2f} ({b:.2f})" for a, b in zip(own, paper, strict=True))]
            for name, own, paper in results
        ],
    )


def _strangers(mitdb: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        bundle = svm.train_svm(Selection([mitdb], ["DS1"], hold_out=["none"]), Path(folder, "svm"))
        scores = evaluate(mitdb, ["DS2"], model=bundle).gross.summary()
    rows = [[label, *(scores[label][key] for key in ("se", "ppv", "f1"))] for label in "NSVF"]
    return table(["Class", "Se", "+P", "F1"], rows)


def measure(folders: Folders) -> str:
    mitdb = folders.data / "mitdb"
    return f"""
Table 5, in percent, with the paper's figures in brackets. Each record is cross-validated on its
own beats in three folds. Beats and waves come from the int8 core, and a missed beat is an error.

{_table_5(mitdb)}

That protocol tests on the person it trained on. Trained on DS1 and scored on DS2 by EC57, the
same SVM gives:

{_strangers(mitdb)}
"""

"""The shipped beat classifier on people it never saw."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import edgeecg
from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import run
from edgeecg.evaluate.balanced import balanced, with_interval
from edgeecg.evaluate.database import evaluate
from edgeecg.evaluate.ec57 import CLASSES, LEARNING_S, Confusion, match, score
from edgeecg.io.database import Reference, list_records
from edgeecg.models import load_bundle, select_models
from edgeecg.train.beat_cnn.network import float_labels
from edgeecg.train.beat_cnn.training import KIND
from edgeecg.train.card import load_float_model
from edgeecg.train.data.labelled_beats import confusion, detect_patient
from edgeecg.train.data.patients import Patient, read_patients
from tools.results import Folders, table

TITLE = "Beat classes"

COLD_START_S = (10, 30)
PEERS_ON_DS2 = (
    ("OSEA, its own detector", "95.05 / 96.70, 95.9", ""),
    ("de Chazal 2004, two leads, given positions", "77.7 / 81.9, 79.7", "75.9 / 38.5, 51.1"),
)
OSEA_NOISE_V_PPV = 35.8
HEADINGS = [*(f"{c}, balanced F1" for c in "VS"), *(f"{c} Se / +P, F1" for c in "VS")]


def measure(folders: Folders) -> str:
    data, bundle = folders.data, load_bundle(KIND)
    ds2 = read_patients(list_records(data / "mitdb", ["DS2"]), every_lead=True)
    first, second, measured = (
        [score_lead(patient, lead, select_models(), every_beat) for patient in ds2]
        for lead, every_beat in ((0, False), (1, False), (0, True))
    )
    found = [detect_patient(patient, "classify") for patient in ds2]
    labeller = partial(float_labels, load_float_model(bundle, KIND))
    in_float = [confusion([one], labeller, LEARNING_S) for one in found]
    rows: list[Sequence[str]] = [
        ["DS2", *_cells(first)],
        ["DS2, second lead", *_cells(second)],
        ["DS2, `every_beat`", *_cells(measured)],
        *([f"DS2 in pieces of {s} s", *_cold_start(ds2, s)] for s in COLD_START_S),
        ["DS2, the float network alone", *_cells(in_float)],
        *([f"DS2, {name}", "", "", *cells] for name, *cells in PEERS_ON_DS2),
    ]
    counts = sum(first, Confusion()).matrix.tolist()
    matrix = [[name, *row] for name, row in zip(CLASSES, counts, strict=True)]
    parts = [
        f"The shipped `{KIND}` has {bundle.card['weight_bytes']:,} bytes of weights and takes "
        f"{bundle.card['macs']:,} MACs a beat. It runs in the C core, behind its own detector, "
        "on one lead, and is scored by EC57 after the first five minutes. In the "
        "[balanced F1](evaluation.md#the-balanced-f1) no record counts for more than 100 beats, "
        "and the brackets hold its 95% interval. The other figures are gross. Each piece starts "
        "with no templates, and is scored from its first beat.",
        table(["", *HEADINGS], rows),
        "DS2, with the reference in rows. A dash is a missed or a false detection.",
        table(["", *CLASSES], matrix),
        f"{_fibrillation(ds2)} {_noise(data / 'nstdb')}",
    ]
    return "\n\n".join(parts)


def score_lead(
    patient: Patient, lead: int, models: dict[str, Any], every_beat: bool = False
) -> Confusion:
    events, _ = run(patient.leads[:, lead], patient.fs, models, every_beat=every_beat)
    return score(patient.reference, BeatBuilder(patient.fs).build(events), patient.fs)


def _cells(records: Sequence[Confusion]) -> list[str]:
    summary = sum(records, Confusion()).summary()
    return [
        *map(with_interval, balanced([[record] for record in records]).values()),
        *("{se:.2f} / {ppv:.2f}, {f1:.2f}".format(**summary[label]) for label in "VS"),
    ]


def _fibrillation(ds2: Sequence[Patient]) -> str:
    labels = np.concatenate(list(_labels_in_fibrillation(ds2)))
    return (
        f"Of DS2's {len(labels):,} ordinary beats in atrial fibrillation, "
        f"{np.mean(labels == 'S'):.1%} are called S and {np.mean(labels == 'V'):.1%} V."
    )


def _labels_in_fibrillation(patients: Sequence[Patient]) -> Iterator[np.ndarray]:
    for patient in patients:
        reference = patient.reference
        inside = np.zeros(len(reference.samples), bool)
        for start, stop, rhythm in reference.rhythm_spans:
            inside |= (rhythm == "AFIB") & (reference.samples >= start) & (reference.samples < stop)
        if inside.any():
            beats = edgeecg.analyze(patient.leads[:, 0], patient.fs).beats
            annotated, found = match(reference.samples, beats["sample"], patient.fs)
            yield beats["label"][found[(inside & (reference.labels == "N"))[annotated]]]


def _noise(nstdb: Path) -> str:
    names = [record.name for record in list_records(nstdb) if record.name[0].isdigit()]
    scores = evaluate(nstdb, names).gross.summary()["V"]
    return (
        f"On the {len(names)} noise stress records, V Se is {scores['se']:.2f} and V +P is "
        f"{scores['ppv']:.2f} (OSEA's +P: {OSEA_NOISE_V_PPV}). Their two people and their noise "
        "are not in the training data."
    )


def _cold_start(patients: Sequence[Patient], seconds: int) -> list[str]:
    return _cells([sum(_pieces(patient, seconds), Confusion()) for patient in patients])


def _pieces(patient: Patient, seconds: int) -> Iterator[Confusion]:
    length, whole = round(seconds * patient.fs), patient.reference
    for start in range(0, len(patient.leads) - length, length):
        inside = (whole.samples >= start) & (whole.samples < start + length)
        labels = whole.labels[inside]
        reference = Reference(whole.samples[inside] - start, labels, labels, [], [])
        beats = edgeecg.analyze(patient.leads[start : start + length, 0], patient.fs).beats
        yield score(reference, beats, patient.fs, start_s=0)

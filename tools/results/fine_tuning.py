"""What fine-tuning on a few short recordings does to the classifier's answers on other people."""

from dataclasses import replace

import numpy as np

from edgeecg.evaluate.balanced import balanced
from edgeecg.io.database import list_records
from edgeecg.models import select_models
from edgeecg.train.beat_cnn.examples import cut_examples
from edgeecg.train.beat_cnn.training import KIND, Settings, train
from edgeecg.train.data.patients import Patient, read_patients
from tools.results import Folders, table
from tools.results.classes import score_lead

TITLE = "Fine-tuning"
PEOPLE, SECONDS = 4, 240


def measure(folders: Folders) -> str:
    everyone = read_patients(list_records(folders.data / "mitdb", ["DS2"]))
    rows = []
    for first in range(0, len(everyone) - PEOPLE + 1, PEOPLE):
        own = everyone[first : first + PEOPLE]
        examples = cut_examples([_start_of(patient) for patient in own], [], seed=0)
        tuned = train(examples, Settings(fine_tune=KIND)).runnable
        models = select_models(), {**select_models(), "classify": tuned}
        cells = []
        for people in ([patient for patient in everyone if patient not in own], own):
            scores = [balanced([[score_lead(one, 0, m)] for one in people]) for m in models]
            cells += [" to ".join(f"{s[label]['f1']:.1f}" for s in scores) for label in "VS"]
        rows.append([" ".join(patient.name.partition("/")[2] for patient in own), *cells])
    columns = [f"{who}, {label}" for who in ("Other people", "The same people") for label in "VS"]
    return (
        f"The shipped `{KIND}`, fine-tuned on the first {SECONDS} s of {PEOPLE} records of DS2. "
        "Each cell has the balanced F1 before and after, without the first five minutes.\n\n"
        + table(["Fine-tuned on", *columns], rows)
    )


def _start_of(patient: Patient) -> Patient:
    whole, length = patient.reference, round(SECONDS * patient.fs)
    count = np.searchsorted(whole.samples, length)
    beats = {name: getattr(whole, name)[:count] for name in ("samples", "labels", "symbols")}
    return replace(patient, leads=patient.leads[:length], reference=replace(whole, **beats))

"""Trains the beat classifier: cuts its examples, fits it, and scores it for its card."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import LABELS, C
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.ec57 import Confusion
from edgeecg.models import Bundle, load_bundle
from edgeecg.models.bundle import check_destination
from edgeecg.progress import note
from edgeecg.train import card
from edgeecg.train.beat_cnn import fine_tuning, fitting
from edgeecg.train.beat_cnn.examples import Examples, cut_annotated, joined
from edgeecg.train.beat_cnn.hospital_examples import cut_hospital
from edgeecg.train.beat_cnn.network import Trained
from edgeecg.train.building.build import Build
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.hospital import hospital_records
from edgeecg.train.data.labelled_beats import ALLOWED, card_scores, detect, detect_patient
from edgeecg.train.data.patients import Patient, Selection, split_records
from edgeecg.train.data.rhythm_steps import read_diaries
from edgeecg.train.fit import keras_module

KIND = "beat-cnn"
SCORED = "NSVF"
TEACHER_SHARE = 0.5  # of the steps
MOST_UNLABELLED_SHARE = 1 / 3


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    steps: int | None = None
    noise: Path | None = None  # the Noise Stress Test database
    fine_tune: str | Path | None = None  # the bundle to start from
    folds: int | None = None
    verdicts: Path | None = None  # short recordings with one label each
    intervals: Sequence[Path] = ()  # folders of beat annotations
    findings: Path | None = None  # ECGs in many leads, with the findings of each

    def build(self, selection: Selection) -> Build:
        material = (self.noise, self.verdicts, *self.intervals, self.findings)
        return Build(KIND, [*selection.data, *material])


def train_beat_cnn(selection: Selection, out: Path, settings: Settings) -> Bundle:
    check_destination(out)
    training, held_out = split_records(selection)
    _check_settings(settings, len(training))
    patients = selection.read(training, every_lead=True)
    _check_labels(patients, settings)
    strangers, build = selection.read(held_out), settings.build(selection)
    examples = cut_all(build, selection, training, settings)
    facts = _facts(selection, settings, patients, strangers, examples)
    if settings.folds:
        facts["cross_validation"] = cross_validate(patients, examples, settings)
    trained = train(examples, settings)
    scored = [detect_patient(patient, "classify") for patient in strangers or patients]
    facts["scored_on"] = "held_out" if strangers else "training"
    facts["scores"] = card_scores([[trained.confusions([one])] for one in scored], SCORED)
    if settings.fine_tune:
        base = load_bundle(settings.fine_tune)
        before = Trained(card.load_float_model(base, KIND), base.tflite.read_bytes())
        facts["scores_before"] = card_scores([[before.confusions([one])] for one in scored], SCORED)
    runnable = trained.runnable
    facts |= {"weight_bytes": runnable.weight_bytes, "macs": runnable.macs}
    facts |= build.facts(trained.int8_model)
    return card.save_trained(out, KIND, trained.model, trained.int8_model, facts)


def cut_all(
    build: Build, selection: Selection, records: Sequence[Path], settings: Settings
) -> Examples:
    """The hospital's beats are labelled by a first network, which learns from all the others."""
    noise, seed = settings.noise, settings.seed
    diaries = build.cut(read_diaries, settings.intervals)
    examples = build.cut(cut_annotated, selection, records, noise, settings.verdicts, diaries, seed)
    if not settings.findings:
        return examples
    if settings.fine_tune:
        teacher = load_bundle(settings.fine_tune).tflite.read_bytes()
    else:
        steps = max(1, round(TEACHER_SHARE * (settings.steps or fitting.STEPS)))
        teacher = fitting.fit_network(examples, steps, seed, "training the teacher").int8_model
    arguments = (settings.findings, teacher, selection, records, noise, diaries, seed)
    return joined([examples, build.cut(cut_hospital, *arguments)])


def train(examples: Examples, settings: Settings) -> Trained:
    least = 1 if settings.fine_tune else 2
    if len(np.unique(examples.labels[examples.labels != C.LABEL_Q])) < least:
        raise EdgeEcgError(
            "the training records give too few classes of beats. Check that they hold an ECG and "
            "its labels, or add records."
        )
    if settings.fine_tune:
        steps = settings.steps or fine_tuning.STEPS
        return fine_tuning.fine_tune(settings.fine_tune, examples, steps, settings.seed)
    return fitting.fit_network(examples, settings.steps or fitting.STEPS, settings.seed)


def cross_validate(
    patients: Sequence[Patient], examples: Examples, settings: Settings
) -> dict[str, Any]:
    """Scores in every lead, of models that each leave out every `folds`-th patient."""
    folds = settings.folds or 1
    by_fold = [
        [
            [
                trained.confusions([detect(lead, one.fs, one.reference, "classify")])
                for lead in one.leads.T
            ]
            for one in patients[fold::folds]
        ]
        for fold, trained in enumerate(train_folds(examples, settings))
    ]
    gross = [sum((int8 for leads in fold for _, int8 in leads), Confusion()) for fold in by_fold]
    return {
        "folds": folds,
        **card_scores([person for fold in by_fold for person in fold], SCORED),
        "int8_f1_by_fold": {c: [one.summary()[c]["f1"] for one in gross] for c in SCORED},
    }


def train_folds(examples: Examples, settings: Settings) -> Iterator[Trained]:
    folds = settings.folds or 1
    for fold in range(folds):
        note(f"fold {fold + 1} of {folds}")
        yield train(examples.without_fold(fold, folds), settings)


def _check_settings(settings: Settings, records: int) -> None:
    """So that a wrong option or a missing extra shows before the slow part."""
    if settings.folds and settings.folds > records:
        raise EdgeEcgError(
            f"--folds {settings.folds} needs as many training records, and there are "
            f"{records}. Give fewer folds or more records."
        )
    keras_module()
    if settings.fine_tune:
        card.load_float_model(settings.fine_tune, KIND)
    if settings.noise:
        load_noises(settings.noise)
    if settings.findings:
        hospital_records(settings.findings)


def _check_labels(patients: Sequence[Patient], settings: Settings) -> None:
    annotated = {label for patient in patients for label in patient.reference.labels} - {"Q"}
    if len(annotated) < 2 and not settings.fine_tune:
        raise EdgeEcgError(
            "the training records hold fewer than two classes of beats. Add records with ectopic "
            "beats, or start from the shipped model with --fine-tune beat-cnn."
        )
    for patient in patients:
        truth = detect_patient(patient, "classify").truth()
        unlabelled = np.sum(truth == C.LABEL_Q) - np.sum(patient.reference.labels == "Q")
        if unlabelled > MOST_UNLABELLED_SHARE * np.sum(truth >= 0):
            note(
                f"warning: {unlabelled:,} beats of {patient.name} have no label, and are learnt "
                "as artefacts. Label every beat, and count the times from the first sample."
            )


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
        "--findings": settings.findings,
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

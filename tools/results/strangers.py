"""The beat classifier's training, cross-validated by person over several seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import run
from edgeecg.evaluate.balanced import balanced, with_interval
from edgeecg.evaluate.ec57 import Confusion
from edgeecg.models import select_models
from edgeecg.progress import track
from edgeecg.train.beat_cnn import training
from edgeecg.train.building.build import Build
from edgeecg.train.data.hospital import HospitalEcg, read_hospital
from edgeecg.train.data.patients import Selection, choose_records
from edgeecg.train.rhythm import verdict
from edgeecg.train.rhythm.beat_rows import joined
from tools.results import Folders, table
from tools.results.classes import score_lead

TITLE = "Beat classes on new people"

FOLDS, SEEDS = 4, (0, 1, 2)
NEVER_TRAINED_ON = ("mitdb/118", "mitdb/119", "svdb/826", "svdb/866")
HOSPITAL_LEADS = ("I", "II", "V2")
VERDICT_STEPS = 12_000
BLOCKS = ("lbbb", "rbbb", "paced")

Models = Mapping[str, Any]


def measure(folders: Folders) -> str:
    data = folders.data
    excluded = [",".join(Path(name).name for name in NEVER_TRAINED_ON)]
    selection = Selection([str(data / "mitdb"), str(data / "svdb")], ["DS1"], excluded, ["none"])
    records = choose_records(selection)
    everyone = selection.read([*records, *(data / n for n in NEVER_TRAINED_ON)], every_lead=True)
    settings = training.Settings(
        folds=FOLDS,
        noise=data / "nstdb",
        verdicts=data / "challenge-2017",
        intervals=[data / "ltafdb-annotations", data / "nsr2db"],
        findings=data / "twelve-lead",
    )
    models, scores = {}, {}
    for seed in SEEDS:
        seeded = replace(settings, seed=seed)
        examples = training.cut_all(seeded.build(selection), selection, records, seeded)
        folds = training.train_folds(examples, seeded)
        models[seed] = [{**select_models(), "classify": one.runnable} for one in folds]
        scores[seed] = [
            [score_lead(patient, lead, models[seed][at % FOLDS]) for lead in (0, 1)]
            for at, patient in enumerate(everyone)
        ]
    rows = [[f"All, seed {seed}", *_cells(scores[seed])] for seed in SEEDS]
    for name, folder in (("DS1", "mitdb"), ("svdb", "svdb")):
        people = [s for s, one in zip(scores[0], everyone, strict=True) if folder in one.name]
        for lead, which in enumerate(("", ", second lead")):
            rows.append([f"{name}{which}, seed 0", *_cells([[one[lead]] for one in people])])
    columns = [f"{label}, {figure} F1" for label in "VS" for figure in ("balanced", "gross")]
    return f"""
Each of the {len(everyone)} people of DS1 and svdb is scored, on both leads, by a network that was
trained without them, in {FOLDS} folds. The training was chosen by these figures. The detector, the
rhythm stages and the network that labels the hospital ECGs have met most of these people. On the
second lead of record 101, a hum that is larger than the beats passes for a ventricular rhythm,
which decides that row's gross figure.

{table(["", *columns], rows)}

The ten-second hospital ECGs of `twelve-lead`, in the same way and with seed 0. Leads I, II and V2
are each analysed alone, and each figure is a percentage of those runs. A block is a bundle branch
block or a pacemaker. Records with flutter are left out for S and AF, and those with `pvc` for S.
The findings miss some ectopic beats, so not every one that counts as false is. PTB-XL's patients
can have several records, which may lie in different folds.

{_hospital(data, models[0])}
"""


def _cells(people: Sequence[Sequence[Confusion]]) -> list[object]:
    gross = sum((lead for leads in people for lead in leads), Confusion()).summary()
    scores = balanced(people)
    return [cell for c in "VS" for cell in (with_interval(scores[c]), float(gross[c]["f1"]))]


def _hospital(data: Path, classifiers: Sequence[Models]) -> str:
    ecgs = read_hospital(data / "twelve-lead")
    models = [{**a, "verdict": b} for a, b in zip(classifiers, _verdicts(data), strict=True)]
    runs = [_runs(ecg, models[at % FOLDS]) for at, ecg in enumerate(track(ecgs, "analysing"))]
    has_v, has_s, is_af = 100 * np.mean(runs, axis=1).T

    def having(*findings: str) -> np.ndarray:
        return np.array([not ecg.findings.isdisjoint(findings) for ecg in ecgs])

    pvc, pac, af, block = having("pvc"), having("pac"), having("af"), having(*BLOCKS)
    for_af, for_s = ~having("flutter"), ~having("flutter", "pvc")
    rows = [
        ("`pvc`: any V beat", has_v, pvc, "Without a block; with", [~pvc & ~block, ~pvc & block]),
        (
            "`pac`: any S beat",
            has_s,
            for_s & pac,
            "Without `af`; with",
            [for_s & ~pac & ~af, for_s & ~pac & af],
        ),
        ("`af`: the verdict", is_af, for_af & af, "All", [for_af & ~af]),
    ]
    return table(
        ["Among records with", "Found, %", "Among the others", "False, %"],
        [
            (name, f"{said[yes].mean():.1f}", who, "; ".join(f"{said[k].mean():.1f}" for k in no))
            for name, said, yes, who, no in rows
        ],
    )


def _runs(ecg: HospitalEcg, models: Models) -> list[tuple[bool, bool, bool]]:
    """For each lead: whether it has a V beat, an S beat, and the verdict AF."""
    outcomes = []
    for lead in HOSPITAL_LEADS:
        events, _ = run(ecg.leads[:, ecg.lead_names.index(lead)], ecg.fs, models)
        labels = events_of(events, C.EVENT_BEAT)["label"]
        rhythm = events_of(events, C.EVENT_VERDICT)["rhythm"][-1]
        outcomes.append((C.LABEL_V in labels, C.LABEL_S in labels, rhythm == C.VERDICT_AF))
    return outcomes


def _verdicts(data: Path) -> list[Int8Model]:
    """For each fold, a verdict network that has not met its hospital ECGs."""
    challenge, noise, hospital = (
        [str(data / "challenge-2017")],
        data / "nstdb",
        data / "twelve-lead",
    )
    build, seed = Build(verdict.KIND, [*challenge, noise, hospital]), SEEDS[0]
    _, rows = build.cut(verdict.cut_rows, challenge, noise, seed)
    more = build.cut(verdict.cut_hospital_rows, hospital, noise, seed)
    folds = (joined([rows, more.where(more.records % FOLDS != fold)]) for fold in range(FOLDS))
    return [Int8Model(verdict.fit_network(one, VERDICT_STEPS, seed)[1]) for one in folds]

"""Identity on ECG-ID: people never trained on, and the threshold."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.core.gallery import Calibration
from edgeecg.core.identity import identity_models
from edgeecg.evaluate.identity import Floats, Trial, cross_scores, strangers_accepted, summarise
from edgeecg.io.database import list_records
from edgeecg.io.formats.wfdb_record import read_header
from edgeecg.papers.kim.segments import stretches
from edgeecg.reference.stage import ticks
from edgeecg.train.building.build import Build
from edgeecg.train.data.splits import is_test_record
from edgeecg.train.id_embedding import training as embedding
from edgeecg.train.id_embedding.examples import Reader
from edgeecg.train.id_embedding.training import Fold, TrainingSet
from tools.results import Folders, table

TITLE = "Identity: new wearers and strangers"
DATABASES = ("ecgiddb", "ludb", "mitdb", "svdb", "qtdb", "nsrdb-excerpts")
WEARERS, REVISITS = "challenge-2017", "lead1-people"
SEED = 0
RATES = (0.01, 0.02, 0.05)
GALLERY_SIZE = 23


def measure(folders: Folders) -> str:
    data = [str(folders.data / name) for name in DATABASES]
    more = folders.data / WEARERS, folders.data / REVISITS
    build = Build(embedding.KIND, [*data, *more])
    training = build.cut(embedding.load_training_set, data, Reader(), SEED, *more)
    networks = list(embedding.fold_embeddings(training, Reader(), SEED, embedding.STEPS))
    folds = [network.held_out_fold() for network in networks]
    calibrations = [network.calibration(network.impostor_scores()) for network in networks]
    sizes = ", ".join(str(len(set(fold.people))) for fold in folds)
    return f"""
ECG-ID (Lugovaya 2005), raw channel, {len(training.people)} people in three folds, with galleries of
{sizes}. Each fold is scored by a model made without its people, through the int8 C pipeline
with its own detector. A person is enrolled on their first record, and every later one is a probe,
an attempt to be recognised. A refused one counts as an error.
Correlation compares median beats on the same folds.

{_recognition(folds)}

Thresholds, each calibrated on the other two folds, on a fifth of `lead1-people` and on wearers of
the 2017 Challenge; 2% is the default. A stranger is a probe whose own template is taken out of the
gallery. A wearer is rejected unless accepted under the right name. One probe is 0.6%, and two
people give 40 of them.

{_thresholds(folds, calibrations)}

A fold holds few look-alikes, so here the shipped model meets more strangers, in random galleries of
{GALLERY_SIZE}. ECG-ID's people and that fifth of `lead1-people`, with up to three records each, are
those that calibrated it. The 2017 Challenge's reporting records (Clifford et al. 2017) come from a
hand-held device and were neither trained nor calibrated on. They name no people, so a stranger
there may be an enrolled person, or one who was trained on.

{_strangers(training, folders.data / WEARERS)}

Those people of `lead1-people` (Bernal-Romero and Ramirez-Cortes 2024) were not trained on. Each is
enrolled on the first of ten strips of 10 s, in a gallery of {GALLERY_SIZE}. The others were taken
at other times, in exercise, under drugs or in illness. {_visitors(training)}
"""


def _trials(folds: Sequence[Fold], scores: Sequence[Floats]) -> list[Trial]:
    return [Trial.of_later_recordings(s, f.people) for f, s in zip(folds, scores, strict=True)]


def _recognition(folds: Sequence[Fold]) -> str:
    methods = [
        _trials(folds, [fold.int8 for fold in folds]),
        _trials(folds, [_correlations(fold.paths) for fold in folds]),
    ]
    kinds = list(map(_probe_kinds, folds))
    rows = []
    for kind in kinds[0]:
        results = [
            summarise([trial.select(each[kind]) for trial, each in zip(trials, kinds, strict=True)])
            for trials in methods
        ]
        figures = [result[key] for result in results for key in ("rank1", "eer")]
        rows.append([kind, results[0]["probes"], results[0]["refused"], *figures])
    names = [f"{m} {f}, %" for m in ("edgeecg", "Correlation") for f in ("rank-1", "EER")]
    return table(["Probes", "Count", "Refused", *names], rows)


def _probe_kinds(fold: Fold) -> dict[str, Any]:
    dates = [next(c for c in read_header(path).comments if "date" in c) for path in fold.paths]
    firsts = np.array([fold.people.index(person) for person in fold.people])
    position = np.arange(len(firsts)) - firsts
    later = position > 0
    return {
        "All later records": np.ones(later.sum(), bool),
        "Second record": position[later] == 1,
        "Another day": (np.array(dates) != np.array(dates)[firsts])[later],
    }


def _correlations(paths: Sequence[Path]) -> Floats:
    window, medians = np.arange(-ticks(250), ticks(450)), []
    for recording in map(Reader().one_lead, paths):
        beats = [
            part.microvolts.take(part.r_peaks[:, None] + window, mode="clip")
            for part in stretches(recording.signal, recording.fs)
        ]
        medians.append(np.median(np.concatenate(beats), axis=0))
    return np.asarray(np.corrcoef(medians))


def _thresholds(folds: Sequence[Fold], calibrations: Sequence[Calibration]) -> str:
    trials, rows = _trials(folds, [fold.int8 for fold in folds]), []
    for rate in RATES:
        strangers, rejected, other_day = [], [], []
        for number, (fold, trial) in enumerate(zip(folds, trials, strict=True), 1):
            calibration, people = calibrations[number - 1], trial.scores.shape[1]
            strangers += list(trial.best_rival >= calibration.threshold(rate, people - 1))
            missed = trial.genuine < np.maximum(
                calibration.threshold(rate, people), trial.best_rival
            )
            rejected += list(missed)
            other_day += list(missed[_probe_kinds(fold)["Another day"]])
        rows.append(
            [100 * rate, *(100 * float(np.mean(x)) for x in (strangers, rejected, other_day))]
        )
    columns = ["Strangers accepted, %", "Wearers rejected, %", "Rejected on another day, %"]
    return table(["Stated false-accept rate, %", *columns], rows)


def _strangers(training: TrainingSet, wearers: Path) -> str:
    models = identity_models()
    calibration = Calibration.of(models["embed"])
    sets: dict[str, list[Sequence[Path]]] = {
        "ECG-ID": [paths[: embedding.CALIBRATION_RECORDINGS] for paths in training.people.values()],
        "`lead1-people`": [
            paths[: embedding.CALIBRATION_RECORDINGS] for paths in training.visitors.values()
        ],
        "2017 Challenge": [[path] for path in list_records(wearers) if is_test_record(path)],
    }
    rows = []
    for name, people in sets.items():
        heard = [
            (person, embedding.listen(Reader().one_lead(path), models))
            for person, paths in enumerate(people)
            for path in paths
        ]
        owners, usable = zip(*(each for each in heard if each[1].usable), strict=True)
        _, firsts, truth = np.unique(owners, return_index=True, return_inverse=True)
        trial = Trial(cross_scores(usable)[:, firsts], truth)
        thresholds = [calibration.threshold(rate, GALLERY_SIZE) for rate in RATES]
        shares = [100 * strangers_accepted(trial, each, GALLERY_SIZE) for each in thresholds]
        rows.append([name, len(usable), *shares])
    return table(["Strangers", "Records", *(f"Accepted at {rate:.0%}, %" for rate in RATES)], rows)


def _visitors(training: TrainingSet) -> str:
    people = [person for person, paths in training.visitors.items() for _ in paths]
    recordings = [Reader().one_lead(path) for paths in training.visitors.values() for path in paths]
    models = identity_models()
    scores = cross_scores([embedding.listen(one, models) for one in recordings])
    trial = Trial.of_later_recordings(scores, people)
    threshold = Calibration.of(models["embed"]).threshold(RATES[1], GALLERY_SIZE)
    return (
        f"The EER is {summarise([trial])['eer']:.1f}%, and at the default threshold "
        f"{np.mean(trial.genuine >= threshold):.1%} of those strips are accepted."
    )

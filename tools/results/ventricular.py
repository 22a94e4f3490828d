"""VT, VF and asystole, cross-validated: their databases are too small to keep a part for tests."""

import tempfile
from pathlib import Path

import numpy as np

from edgeecg.evaluate.database import Evaluation, evaluate
from edgeecg.evaluate.episodes import VENTRICULAR_CLASSES
from edgeecg.evaluate.labels import FINDINGS_OF_ALARM
from edgeecg.evaluate.tally import percent
from edgeecg.models import load_bundle, save_bundle
from edgeecg.models.bundle import INT8_MODEL
from edgeecg.train.building.build import Build
from edgeecg.train.rhythm.ventricular import KIND, cut_windows, fit_network
from tools.results import Folders, table

TITLE = "VT, VF and asystole"
FOLDS = 4
STEPS = 9000
NOISE = "nstdb"
EPISODE_SETS, ALARM_SET = ("vfdb", "cudb"), "challenge-2015-excerpts"


def measure(folders: Folders) -> str:
    card = load_bundle(KIND).card
    data = [str(folders.data / name) for name in card["data"] if name != NOISE]
    noise = folders.data / NOISE
    records, windows = Build(KIND, [*data, noise]).cut(
        cut_windows, data, noise, STEPS, card["seed"]
    )
    evaluation = Evaluation()
    for fold in range(FOLDS):
        is_held = (windows.records >= 0) & (windows.records % FOLDS == fold)
        _, tflite = fit_network(windows.where(~is_held), STEPS, card["seed"])
        held = [record.split("/") for record in records[fold::FOLDS]]
        with tempfile.TemporaryDirectory() as folder:
            bundle = save_bundle(Path(folder, KIND), KIND, {INT8_MODEL: tflite}, {})
            for database in (*EPISODE_SETS, ALARM_SET):
                names = [name for home, name in held if home == database]
                scored = evaluate(folders.data / database, names, model=bundle, start_s=0, jobs=-1)
                evaluation.scores |= scored.scores
    return _describe(evaluation)


def _describe(evaluation: Evaluation) -> str:
    scores = evaluation.as_dict()
    episodes, alarms = scores["episodes"], scores["alarms"]
    seconds = np.array(episodes["confusion_s"])
    times = [
        (
            name,
            round(row.sum()),
            episodes["covered"][name],
            *(percent(s, row.sum()) for s in row[:2]),
        )
        for name, row in zip(VENTRICULAR_CLASSES, seconds, strict=True)
    ]
    found = [
        (kind, *(_share(alarms[kind][truth]) for truth in ("true", "false")))
        for kind in (*FINDINGS_OF_ALARM, "all")
    ]
    return (
        f"Each record is scored by a network that never saw it, in {FOLDS} folds. The stage's "
        "thresholds were chosen on these folds, so expect somewhat less on new people.\n\n"
        "**Time on vfdb and cudb.** Marked noise and asystole are not scored. Short runs that the "
        "annotations leave unmarked count as errors. The median delay from the marked start of an "
        f"episode to its report is {episodes['vt_or_vf']['median_delay_s']:.1f} s.\n\n"
        + table(["Reference", "Seconds", "Called vt or vf, %", "vt, %", "vf, %"], times)
        + "\n\n**Bedside alarms of the 2015 challenge**, from one lead alone. An alarm is found "
        "when an episode of its kind reaches into the last 16 s; `vt` and `vf` stand for each "
        "other.\n\n" + table(["Alarm", "True ones found", "False ones found"], found)
    )


def _share(alarms: dict[str, float]) -> str:
    return f"{alarms['found']} of {alarms['alarms']} ({alarms['percent']:.1f}%)"

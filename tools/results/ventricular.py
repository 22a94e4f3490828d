"""VT, VF and asystole, cross-validated: their databases are too small to keep a part for tests."""

import tempfile
from pathlib import Path

import numpy as np

import edgeecg
from edgeecg.evaluate.database import Evaluation, evaluate
from edgeecg.evaluate.episodes import VENTRICULAR_CLASSES, score_episodes
from edgeecg.evaluate.labels import FINDINGS_OF_ALARM
from edgeecg.evaluate.tally import percent
from edgeecg.io.database import read_reference
from edgeecg.models import Bundle, load_bundle, save_bundle
from edgeecg.models.bundle import INT8_MODEL
from edgeecg.train.building.build import Build
from edgeecg.train.rhythm.ventricular import KIND, cut_windows, fit_network
from tools.results import Folders, table

TITLE = "VT, VF and asystole"
FOLDS = 4
STEPS = 9000
NOISE = "nstdb"
SLOWING = 1.4
LEAST_S = 5
EPISODE_SETS, ALARM_SET = ("vfdb", "cudb"), "challenge-2015-excerpts"


def measure(folders: Folders) -> str:
    card = load_bundle(KIND).card
    data = [str(folders.data / name) for name in card["data"] if name != NOISE]
    noise = folders.data / NOISE
    records, windows = Build(KIND, [*data, noise]).cut(
        cut_windows, data, noise, STEPS, card["seed"]
    )
    evaluation, slowed = Evaluation(), []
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
                if database in EPISODE_SETS:
                    slowed += [_slowed(folders.data / database / name, bundle) for name in names]
    return _describe(evaluation, slowed)


def _slowed(record: Path, bundle: Bundle) -> np.ndarray:
    recording = edgeecg.read(record, quiet=True)
    analysis = edgeecg.analyze(recording.signal, recording.fs / SLOWING, model=bundle)
    return score_episodes(read_reference(record), analysis, start_s=0).confusion_s


def _times(speed: str, confusions_s: list[np.ndarray]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for name, people in zip(VENTRICULAR_CLASSES, np.stack(confusions_s, axis=1), strict=True):
        people, total = people[people.sum(axis=1) > LEAST_S], people.sum(axis=0)
        mean = 100 * float(np.mean(people[:, :2].sum(axis=1) / people.sum(axis=1)))
        shares = [percent(seconds, total.sum()) for seconds in (total[:2].sum(), *total[:2])]
        rows.append((f"{name}, {speed}", round(total.sum()), shares[0], mean, *shares[1:]))
    return rows


def _describe(evaluation: Evaluation, slowed: list[np.ndarray]) -> str:
    scores = evaluation.as_dict()
    episodes, alarms = scores["episodes"], scores["alarms"]
    recorded = [one.episodes.confusion_s for one in evaluation.scores.values() if one.episodes]
    times = [*_times("as recorded", recorded), *_times("slowed", slowed)]
    found = [
        (kind, *(_share(alarms[kind][truth]) for truth in ("true", "false")))
        for kind in (*FINDINGS_OF_ALARM, "all")
    ]
    columns = ["Reference", "Seconds", "Called vt or vf, %", "Mean over people", "vt, %", "vf, %"]
    return (
        f"Each record is scored by a network that never saw it, in {FOLDS} folds. The stage's "
        "thresholds were chosen on these records, so expect somewhat less on new people.\n\n"
        f"**Time on vfdb and cudb**, as recorded and slowed by {SLOWING}. Marked noise and "
        "asystole are not scored. Runs that the annotations leave unmarked count as errors, and "
        f"there are many. The mean is over the people with more than {LEAST_S} s of that rhythm. "
        "The median delay from the marked start of an episode to its report is "
        f"{episodes['vt_or_vf']['median_delay_s']:.1f} s.\n\n"
        + table(columns, times)
        + "\n\n**Bedside alarms of the 2015 challenge**, from one lead alone. An alarm is found "
        "when an episode of its kind reaches into the last 16 s; `vt` and `vf` stand for each "
        "other.\n\n" + table(["Alarm", "True ones found", "False ones found"], found)
    )


def _share(alarms: dict[str, float]) -> str:
    return f"{alarms['found']} of {alarms['alarms']} ({alarms['percent']:.1f}%)"

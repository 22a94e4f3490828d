"""Runs the product over an annotated database and scores each record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.analysis import Analysis
from edgeecg.core.answers import ANSWER_KINDS
from edgeecg.core.pipeline import rate_millihz
from edgeecg.core.rhythm import Episode, episodes_of
from edgeecg.core.summary import summarise
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.answers import Pairs, as_table, pair_answers
from edgeecg.evaluate.balanced import balanced
from edgeecg.evaluate.detectors import Analyser, prepare
from edgeecg.evaluate.ec57 import LEARNING_S, WINDOW_S, Confusion, score
from edgeecg.evaluate.episodes import EpisodeScore, score_episodes
from edgeecg.evaluate.errors import PAIR, pair_beats
from edgeecg.evaluate.labels import FINDINGS_OF_ALARM, alarm_is_found, score_alarms, score_verdicts
from edgeecg.evaluate.report_times import report_times
from edgeecg.evaluate.runs import RunScore, score_runs
from edgeecg.evaluate.waves import WaveScore, score_waves
from edgeecg.io import Source
from edgeecg.io.annotations import FOREVER, Reference, read_waves
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.database import label_files, list_labelled
from edgeecg.io.failures import about
from edgeecg.io.locate import record_name
from edgeecg.io.record_labels import Alarm, read_alarms, read_verdicts
from edgeecg.io.rhythm_marks import RETURN_MARK, around_beats, rhythm_marks
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice, choose_profile
from edgeecg.progress import note, track

QT_ANNOTATOR = "q1c"
UNANNOTATED_RR = 1.5  # times the median interval: a beat or more was left unmarked

Timer = Callable[[Iterable[np.ndarray], Analysis], Mapping[Episode, float]]


@dataclass(frozen=True)
class RecordScore:
    lead: str
    beats: Confusion
    waves: WaveScore | None
    runs: RunScore | None = None
    episodes: EpisodeScore | None = None
    verdict: tuple[str, str] | None = None  # the reference's, and the one found
    alarm: tuple[Alarm, bool] | None = None  # and whether it was found
    has_beat_labels: bool = True
    answers: Pairs | None = None  # of a user's own network
    beat_answers: Pairs | None = None  # and of a second
    pairs: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, PAIR), compare=False)
    source: Source | None = field(default=None, compare=False)

    def as_dict(self) -> dict[str, Any]:
        result = {"lead": self.lead, **self.beats.summary()}
        result |= _summaries(runs=self.runs, episodes=self.episodes)
        if self.verdict:
            result["verdict"] = {"reference": self.verdict[0], "found": self.verdict[1]}
        if self.alarm:
            result["alarm"] = {**self.alarm[0]._asdict(), "found": self.alarm[1]}
        for name in ANSWER_KINDS:
            if (pairs := getattr(self, name)) is not None:
                result[name] = as_table(pairs)
        return result


@dataclass
class Evaluation:
    scores: dict[str, RecordScore] = field(default_factory=dict)
    failed: list[str] = field(default_factory=list)

    @property
    def records(self) -> dict[str, Confusion]:
        return {name: result.beats for name, result in self.scores.items()}

    @property
    def gross(self) -> Confusion:
        return sum(self.records.values(), Confusion())

    @property
    def waves(self) -> WaveScore | None:
        scored = [result.waves for result in self.scores.values() if result.waves is not None]
        return sum(scored, WaveScore()) if scored else None

    @property
    def runs(self) -> RunScore | None:
        scored = [result.runs for result in self.scores.values() if result.runs]
        return sum(scored, RunScore()) if scored else None

    @property
    def episodes(self) -> EpisodeScore | None:
        scored = [result.episodes for result in self.scores.values() if result.episodes]
        return sum(scored, EpisodeScore()) if scored else None

    @property
    def pairs(self) -> dict[str, NDArray[np.void]]:
        return {name: result.pairs for name, result in self.scores.items()}

    @property
    def balanced(self) -> dict[str, dict[str, Any]]:
        """Each record counts as a person."""
        return balanced([[beats] for beats in self.records.values()])

    def as_dict(self) -> dict[str, Any]:
        gross: dict[str, Any] = {**self.gross.summary(), "confusion": self.gross.matrix}
        gross["balanced"] = self.balanced
        gross |= _summaries(waves=self.waves, runs=self.runs, episodes=self.episodes)
        if verdicts := [result.verdict for result in self.scores.values() if result.verdict]:
            gross["verdicts"] = score_verdicts(verdicts)
        if alarms := [result.alarm for result in self.scores.values() if result.alarm]:
            gross["alarms"] = score_alarms(alarms)
        for name in ANSWER_KINDS:
            counted = (getattr(each, name) for each in self.scores.values())
            if pairs := [each for each in counted if each is not None]:
                gross[name] = as_table(sum(pairs, Pairs()))
        records = {name: result.as_dict() for name, result in self.scores.items()}
        return {**gross, "records": records, "failed": self.failed}


def _summaries(**scores: WaveScore | RunScore | EpisodeScore | None) -> dict[str, Any]:
    return {name: result.summary() for name, result in scores.items() if result}


def evaluate(
    db: str | Path,
    records: Sequence[str] | None = None,
    profile: ProfileChoice = None,
    model: ModelChoice = None,
    *,
    detector: str = "core",
    lead: str | int | None = None,
    start_s: float | None = None,
    jobs: int = 1,
    on_error: Callable[[EdgeEcgError], None] | None = None,
    every_beat: bool = False,
    stages: StageChoice = None,
    fs: float | None = None,
    unit: str | None = None,
) -> Evaluation:
    """Score the named records of a database, or all of them.

    Beats count from `start_s`: by default five minutes, or 0 where only waves are annotated.
    `fs` and `unit` are for files that state none. A bad record raises its error, unless `on_error`
    takes it.
    """
    from joblib import Parallel, delayed

    if jobs == 0:
        raise EdgeEcgError("--jobs cannot be 0. Give a number of cores, or -1 for all.")
    if start_s is not None and not 0 <= start_s < np.inf:
        raise EdgeEcgError(f"--start must be 0 or more seconds, not {start_s:g}.")
    profile = choose_profile(profile, stages)
    analyser = prepare(detector, profile, model, every_beat)
    paths = list_labelled(db, records)
    running = profile.stages if detector == "core" else ()
    timer = (
        partial(report_times, profile=profile, model=model, every_beat=every_beat)
        if {"af", "ventricular"} & set(running)
        else None
    )
    paths, verdicts, alarms = _with_labels(db, paths, running)

    def attempt(path: Path) -> RecordScore | EdgeEcgError:
        try:
            verdict, alarm = verdicts.get(name := record_name(str(path))), alarms.get(name)
            if (verdicts or alarms) and not (verdict or alarm or _has_beat_file(path)):
                raise EdgeEcgError(f"{path} has no label in {db}. Add one, or give --records.")
            return score_record(
                path, analyser, lead, start_s,
                timer=timer, verdict=verdict, alarm=alarm, fs=fs, unit=unit,
            )  # fmt: skip
        except EdgeEcgError as error:
            return error

    # Threads suffice, since the C core releases the interpreter's lock, and they start at once.
    run = Parallel(jobs, prefer="threads", return_as="generator")
    results = track(run(map(delayed(attempt), paths)), "scoring", len(paths))
    evaluation = Evaluation()
    for result, name in zip(results, _names(paths), strict=True):
        if isinstance(result, RecordScore):
            evaluation.scores[name] = result
        elif on_error:
            evaluation.failed.append(name)
            on_error(result)
        else:
            raise result
    return evaluation


def _has_beat_file(record: Path) -> bool:
    """Other than one that edgeecg wrote."""
    return any(map(Path.exists, label_files(record)[:-1]))


def _with_labels(
    db: str | Path, paths: list[Path], stages: Sequence[str]
) -> tuple[list[Path], dict[str, str], dict[str, Alarm]]:
    """The records to score, and the folder's verdicts and alarms."""
    try:
        verdicts, alarms = read_verdicts(db), read_alarms(db)
        for labels, stage in ((verdicts, "verdict"), (alarms, "ventricular")):
            if labels and stage not in stages:
                raise EdgeEcgError(
                    f"the labels in {db} need the {stage} stage. Add --stages {stage}, and "
                    "leave out --detector."
                )
    except EdgeEcgError as error:
        if not all(map(_has_beat_file, paths)):
            raise
        note(f"warning: only the annotations are scored, since {error}")
        return paths, {}, {}
    scored = {name: alarm for name, alarm in alarms.items() if alarm.kind in FINDINGS_OF_ALARM}
    others = alarms.keys() - scored.keys() - verdicts.keys()
    kept = [path for path in paths if path.name not in others or _has_beat_file(path)]
    if not kept:
        raise EdgeEcgError("none of these alarms is for VT, VF or asystole. Choose other records.")
    if len(kept) < len(paths):
        note(f"{len(paths) - len(kept)} alarm(s) left out: not for VT, VF or asystole")
    return kept, verdicts, scored


def _names(paths: list[Path]) -> list[str]:
    names = [record_name(str(path)) for path in paths]
    if len(set(names)) == len(names):
        return names
    return [f"{path.parent.name}/{name}" for path, name in zip(paths, names, strict=True)]


def score_record(
    record: Path,
    analyser: Analyser,
    lead: str | int | None = None,
    start_s: float | None = None,
    *,
    timer: Timer | None = None,
    verdict: str | None = None,
    alarm: Alarm | None = None,
    fs: float | None = None,
    unit: str | None = None,
) -> RecordScore:
    """Episodes are scored only with a `timer`. A record with a label needs no annotations."""
    source = open_record(record, lead, fs, unit)
    with about(f"{record}:"):
        rate_millihz(source.fs)
    extension = _wave_annotator(record, source)
    marked = read_waves(record, extension) if extension else None
    reference = None
    if _has_beat_file(record) or (marked is None and not verdict and not alarm):
        reference = read_labels(record, source)
    source.warn_of_unit()
    analysis = analyser(source.chunks(), source.fs)

    waves = score_waves(marked, analysis.beats, source.fs) if marked is not None else None
    result = RecordScore(source.lead, Confusion(), waves, has_beat_labels=False)
    if reference is not None:
        start_s = LEARNING_S if start_s is None else start_s
        if len(reference.samples) or not (reference.rhythm_spans or reference.vf_spans):
            scored = reference, _outside_own_vf(analysis), source.fs, start_s
            runs = score_runs(reference, analysis, start_s)
            result = RecordScore(
                source.lead, score(*scored), waves, runs, pairs=pair_beats(*scored)
            )
        if timer:
            reported_s = timer(source.chunks(), analysis)
            episodes = score_episodes(reference, analysis, start_s, reported_s)
            result = replace(result, episodes=episodes)
    elif marked is not None:
        scored = _beats_among(marked, source.fs), analysis.beats, source.fs, start_s or 0
        result = RecordScore(source.lead, score(*scored), waves, pairs=pair_beats(*scored))
    if verdict:
        result = replace(result, verdict=(verdict, summarise(analysis).rhythm or "noisy"))
    if alarm:
        result = replace(result, alarm=(alarm, alarm_is_found(analysis, alarm.kind)))
    pairs: dict[str, Any] = {
        name: pair_answers(answers, reference, verdict, start_s or 0)
        for name, answers in analysis.own_answers.items()
    }
    return replace(result, source=source, **pairs)


def _wave_annotator(record: Path, source: Source) -> str | None:
    """LUDB names a file for each lead. The QT Database has one for all."""
    known = (name for name in (source.lead.lower(), QT_ANNOTATOR) if name.isalnum())
    files = {path.name for path in source.files}
    found = (name for name in known if Path(f"{record}.{name}").is_file())
    return next((name for name in found if f"{record.name}.{name}" not in files), None)


def _outside_own_vf(analysis: Analysis) -> np.ndarray:
    """The beats that a scorer reads from our annotations, which is none between `[` and `]`."""
    beats, fs = analysis.beats, analysis.fs
    marks = rhythm_marks(episodes_of(analysis.events, fs), fs, analysis.length)
    edges = [at for at, text in around_beats(marks, RETURN_MARK, beats, fs) if text in ("[", "]")]
    return beats[np.searchsorted(edges, beats["sample"], "right") % 2 == 0]


def _beats_among(marked: np.ndarray, fs: float) -> Reference:
    """Wave annotations cover only stretches, and a beat found elsewhere is not a false one."""
    samples, window = marked["sample"], round(WINDOW_S * fs)
    edges = np.r_[-2 * window, samples, FOREVER]
    longest = max(UNANNOTATED_RR * np.median(np.diff(samples)), 2 * fs) if len(samples) > 1 else 0
    holes = {0, len(samples), *(np.flatnonzero(np.diff(samples) > longest) + 1).tolist()}
    unscored = [(int(edges[at]) + window, int(edges[at + 1]) - window) for at in holes]
    return Reference(samples, marked["label"], marked["label"], unscored, [])

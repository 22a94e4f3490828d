"""edgeecg evaluate"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import EXIT_BAD_INPUT, app, print_error, print_json, print_lines, print_table
from edgeecg.cli.commands.analyze import Detector
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note

if TYPE_CHECKING:
    from edgeecg.evaluate.database import Evaluation

COLUMNS = ("record", "beats", "FN", "FP", "Se", "+P", "DER", "Acc", "V Se", "V +P", "S Se", "S +P")


@app.command()
def evaluate(
    db: Annotated[
        str,
        typer.Argument(
            metavar="DB", help="A labelled recording, a folder of them, or physionet:mitdb."
        ),
    ],
    records: options.Records = None,
    lead: options.Lead = None,
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    detector: Detector = "core",
    start: Annotated[
        float | None,
        typer.Option(help="Seconds left unscored. Default: 300, or 0 with only wave annotations."),
    ] = None,
    jobs: options.Jobs = -1,
    json: options.Json = False,
    every_beat: options.EveryBeat = False,
    fs: options.Fs = None,
    unit: options.Unit = None,
    errors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the wrong beats to this CSV file.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="BUNDLE", help="Compare with this model, person by person."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page with each error on its strip.")
    ] = None,
) -> None:
    """Score beats, runs and episodes by the EC57 rules, wave limits, verdicts and alarms."""
    from edgeecg.cli.rhythm_scores import print_rhythm_scores
    from edgeecg.evaluate.balanced import cautions
    from edgeecg.evaluate.database import evaluate as run
    from edgeecg.evaluate.paired import compare_models
    from edgeecg.models import select_models

    targets = _checked_targets(errors, report)
    chosen = chosen_profile(profile, stages)
    if against:
        select_models(chosen, against)  # before the long work
    score = partial(
        run, db, records, chosen,
        lead=lead, start_s=start, jobs=jobs, every_beat=every_beat, fs=fs, unit=unit,
    )  # fmt: skip
    evaluation = score(model, detector=detector, on_error=print_error)
    # A record that fails has been named once.
    other = score(against, on_error=lambda error: None) if against and evaluation.scores else None
    if evaluation.scores:
        leads = dict.fromkeys(result.lead for result in evaluation.scores.values())
        note(f"{db}: {len(evaluation.scores)} record(s), lead {', '.join(leads)}")
        has_beats = any(result.has_beat_labels for result in evaluation.scores.values())
        episodes = evaluation.episodes
        has_no_time = episodes and not any(each.scored_s for each in episodes.findings.values())
        if has_no_time or (has_beats and not evaluation.gross.matrix.any()):
            note("warning: nothing follows the unscored start. For short records give --start 0.")
        result = evaluation.as_dict()
        if other:
            classes = compare_models(evaluation.records, other.records)
            result["against"] = {"model": against, "classes": classes}
        for caution in cautions(result["balanced"]):
            note(caution)
        if json:
            print_json(result)
        else:
            if has_beats:
                _print(result)
            print_rhythm_scores(result)
            for name in filter(result.__contains__, ("answers", "beat_answers")):
                _print_answers(result[name])
            if other:
                _print_comparison(result["against"])
        if targets:
            _write(errors, report, db, evaluation, other, result)
    if evaluation.failed:
        raise typer.Exit(EXIT_BAD_INPUT)


def _checked_targets(errors: Path | None, report: Path | None) -> list[Path]:
    from edgeecg.atomic_write import check_folder, check_kind

    targets = [path for path in (errors, report) if path]
    if len({path.resolve() for path in targets}) < len(targets):
        raise EdgeEcgError(f"--errors and --report both name {errors}. Give each its own file.")
    for path in targets:
        check_folder(path.resolve().parent)
        check_kind(path, is_folder=False)
    return targets


def _write(
    errors: Path | None,
    report: Path | None,
    db: str,
    evaluation: "Evaluation",
    other: "Evaluation | None",
    result: dict[str, Any],
) -> None:
    from edgeecg.evaluate.errors import error_lines
    from edgeecg.io.database import label_files
    from edgeecg.io.results import write_lines, write_together

    writers: dict[Path, Callable[[Path], None]] = {}
    if errors:
        writers[errors] = lambda path: write_lines(path, error_lines(evaluation.pairs))
    if report:
        from edgeecg.report import write_evaluation_report

        writers[report] = lambda path: write_evaluation_report(path, db, evaluation, other, result)
    read = [
        path for each in evaluation.scores.values() if each.source for path in each.source.files
    ]
    inputs = [*read, *(labels for path in read for labels in label_files(path))]
    for target in filter(Path.exists, writers):
        if any(map(target.samefile, filter(Path.exists, inputs))):
            raise EdgeEcgError(f"{target} is an input and would be lost. Choose another file.")
    write_together(writers)
    note(f"wrote {', '.join(map(str, writers))}")


def _print_comparison(against: dict[str, Any]) -> None:
    from edgeecg.evaluate.paired import in_words

    classes = against["classes"]
    forms = {"f1": "{:.2f}", "against_f1": "{:.2f}", "difference": "{:+.2f}"}
    rows = [
        [
            name,
            *(
                "-" if (value := scores["records"][name][key]) is None else form.format(value)
                for scores in classes.values()
                for key, form in forms.items()
            ),
        ]
        for name in classes["V"]["records"]
    ]
    columns = (title for label in classes for title in (f"{label} F1", "against", "difference"))
    print_table(("record", *columns), rows, f"Against {against['model']}")
    print_lines(*(in_words(label, scores) for label, scores in classes.items()))


def _print(result: dict[str, Any]) -> None:
    from edgeecg.evaluate.balanced import HEADING, with_interval
    from edgeecg.evaluate.ec57 import CLASSES

    gross = "gross, incomplete" if result["failed"] else "gross"
    print_table(COLUMNS, [_row(*item) for item in (*result["records"].items(), (gross, result))])
    balanced = {label: with_interval(score) for label, score in result["balanced"].items()}
    print_table(
        ("class", "TP", "FN", "FP", "Se", "+P", "F1", HEADING),
        [[*_class_row(name, result[name]), balanced.get(name, "")] for name in ("qrs", *"NSVF")],
    )
    print_table(
        ("reference \\ found", *CLASSES[:-1], "missed"),
        zip((*CLASSES[:-1], "false"), *result["confusion"].T, strict=True),
    )
    if "waves" in result:
        _print_waves(dict(result["waves"]))


def _print_answers(table: dict[str, dict[str, int]]) -> None:
    if not table:
        note("Your network is not scored: it gave no class where the annotations say anything.")
        return
    rows = [(annotation, *counts.values()) for annotation, counts in table.items()]
    print_table(("annotated \\ your network", *next(iter(table.values()))), rows)


def _row(name: str, summary: dict[str, Any]) -> list[object]:
    qrs = summary["qrs"]
    errors = [f"{qrs[key]:.2f}" if qrs["tp"] + qrs["fn"] else "-" for key in ("der", "acc")]
    counts = [qrs["tp"] + qrs["fn"], qrs["fn"], qrs["fp"]]
    return [name, *counts, *_rates(qrs), *errors, *_rates(summary["V"]), *_rates(summary["S"])]


def _class_row(name: str, rates: dict[str, Any]) -> list[object]:
    counts = [rates[key] for key in ("tp", "fn", "fp")]
    return [name.upper(), *counts, *_rates(rates), f"{rates['f1']:.2f}" if any(counts) else "-"]


def _rates(rates: dict[str, Any]) -> list[str]:
    """Se and +P, with a dash for a share of nothing."""
    pairs = (("se", "fn"), ("ppv", "fp"))
    return [f"{rates[key]:.2f}" if rates["tp"] + rates[error] else "-" for key, error in pairs]


def _print_waves(waves: dict[str, dict[str, Any]]) -> None:
    absent = waves.pop("absent_p")
    figures = ("found_percent", "mean_ms", "sd_ms")
    rows = [
        [limit, row["reference"], *(f"{row[key]:.1f}".replace("nan", "-") for key in figures)]
        for limit, row in waves.items()
    ]
    print_table(("limit", "reference", "found %", "mean ms", "SD ms"), rows)
    print(f"{absent['given']} of {absent['beats']} beats without a P wave were given one.")

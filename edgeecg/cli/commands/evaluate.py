"""edgeecg evaluate"""

from typing import Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import EXIT_BAD_INPUT, app, print_error, print_json, print_table
from edgeecg.cli.commands.analyze import Detector
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.progress import note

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
) -> None:
    """Score beats, runs and episodes by the EC57 rules, wave limits, verdicts and alarms."""
    from edgeecg.cli.rhythm_scores import print_rhythm_scores
    from edgeecg.evaluate.balanced import cautions
    from edgeecg.evaluate.database import evaluate as run

    evaluation = run(
        db, records, chosen_profile(profile, stages), model,
        detector=detector, lead=lead, start_s=start, jobs=jobs, on_error=print_error,
        every_beat=every_beat, fs=fs, unit=unit,
    )  # fmt: skip
    if evaluation.scores:
        leads = dict.fromkeys(result.lead for result in evaluation.scores.values())
        note(f"{db}: {len(evaluation.scores)} record(s), lead {', '.join(leads)}")
        has_beats = any(result.has_beat_labels for result in evaluation.scores.values())
        episodes = evaluation.episodes
        has_no_time = episodes and not any(each.scored_s for each in episodes.findings.values())
        if has_no_time or (has_beats and not evaluation.gross.matrix.any()):
            note("warning: nothing follows the unscored start. For short records give --start 0.")
        result = evaluation.as_dict()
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
    if evaluation.failed:
        raise typer.Exit(EXIT_BAD_INPUT)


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

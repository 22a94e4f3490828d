"""edgeecg analyze"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.atomic_write import check_folder
from edgeecg.cli import options
from edgeecg.cli.app import app, print_json, print_lines
from edgeecg.cli.batch import expand_databases, for_each
from edgeecg.cli.stage_choice import chosen_profile

if TYPE_CHECKING:
    from edgeecg.core.analysis import Analysis
    from edgeecg.evaluate.detectors import Analyser
    from edgeecg.io import Source

EXTENSIONS = ("qrs", "waves", "beats.csv")

Detector = Annotated[
    str, typer.Option(help="core: the firmware's detector. cnn: Hurr's two-level CNN, on the host.")
]


@app.command()
def analyze(
    records: Annotated[
        list[str],
        typer.Argument(
            metavar="REC...",
            help="Recordings, WFDB databases, physionet:mitdb/100, or - for standard input.",
        ),
    ],
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    profile: options.Profile = None,
    stages: options.Stages = None,
    model: options.Models = None,
    detector: Detector = "core",
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path(),
    report: Annotated[bool, typer.Option("--report", help="Also write NAME.html.")] = False,
    json: options.Json = False,
    every_beat: options.EveryBeat = False,
    gain: options.Gain = 1000,
) -> None:
    """Find, delineate and classify the beats of recordings, and judge their rhythm.

    Writes NAME.qrs and NAME.waves (WFDB annotations) and NAME.beats.csv. The answers of
    your own network, unless it labels the beats, go to NAME.answers.csv.
    """
    from edgeecg.evaluate.detectors import prepare
    from edgeecg.io import open_recording
    from edgeecg.io.recording import check_options
    from edgeecg.io.results import result_names

    check_options(fs, unit)
    check_folder(out)
    analyser = prepare(detector, chosen_profile(profile, stages), model, every_beat, gain)
    records = expand_databases(records)
    job = _Job(analyser, out, report, [Path(record) for record in records])

    def work(item: tuple[str, str]) -> None:
        record, name = item
        result = job.run(open_recording(record, fs, lead, unit, quiet=True), record, name)
        (print_json if json else _print)(result)

    for_each(zip(records, result_names(records), strict=True), work, lambda item: item[0])


@dataclass(frozen=True)
class _Job:
    analyser: "Analyser"
    out: Path
    report: bool
    inputs: list[Path]

    def run(self, source: "Source", record: str, name: str) -> dict[str, Any]:
        from edgeecg.core.pipeline import rate_millihz
        from edgeecg.core.rhythm import episodes_of
        from edgeecg.io.failures import about
        from edgeecg.io.results import (
            ANSWERS_CSV,
            answer_lines,
            beat_writers,
            check_targets,
            write_lines,
            write_together,
        )
        from edgeecg.io.rhythm_marks import rhythm_marks

        extensions = (*EXTENSIONS, "html") if self.report else EXTENSIONS
        targets = {extension: self.out / f"{name}.{extension}" for extension in extensions}
        with about(f"{record}:"):
            rate_millihz(source.fs)
            check_targets(targets.values(), [*self.inputs, *source.files])
        source.announce()
        analysis = self.analyser(source.tracked_chunks(), source.fs)
        marks = rhythm_marks(episodes_of(analysis.events, source.fs), source.fs, analysis.length)
        writers = beat_writers(analysis.beats, source.fs, source.calibrated, marks)
        if (answers := analysis.answers) is not None:
            targets[ANSWERS_CSV] = self.out / f"{name}.{ANSWERS_CSV}"
            check_targets([targets[ANSWERS_CSV]], [*self.inputs, *source.files])
            writers[ANSWERS_CSV] = lambda path: write_lines(path, answer_lines(answers))
        if self.report:
            from edgeecg.report import write_analysis_report

            writers["html"] = lambda path: write_analysis_report(path, analysis, source)
        write_together({targets[extension]: write for extension, write in writers.items()})
        files = [str(path) for path in targets.values()]
        return {"record": name, "input": record, **_facts(analysis, source), "files": files}


def _facts(analysis: "Analysis", source: "Source") -> dict[str, Any]:
    from edgeecg.core.summary import summarise

    return {
        "fs": source.fs,
        "lead": source.lead,
        "calibrated": source.calibrated,
        "duration_s": analysis.duration_s,
        "beats": len(analysis.beats),
        "mean_hr_bpm": analysis.mean_hr_bpm,
        "counts": analysis.counts,
        "usable_fraction": analysis.usable_fraction,
        "stages": analysis.stages,
        "summary": summarise(analysis).as_dict(),
        **({} if analysis.answers is None else {"answers": analysis.answers.as_dict()}),
    }


def _print(result: dict[str, Any]) -> None:
    from collections import Counter

    from edgeecg.core.rhythm import NETWORK_KINDS
    from edgeecg.io.wording import EPISODE_TITLES, NO_ALARM, NOT_IN_AF

    summary = result["summary"]
    counts = ", ".join(f"{count:,} {label}" for label, count in result["counts"].items() if count)
    found = Counter(episode["kind"] for episode in summary["episodes"])
    episodes = {kind.replace("_", " "): found[kind] for kind in EPISODE_TITLES if kind in found}
    rhythm, burden = summary["rhythm"], summary["af_burden_percent"]
    implausible = summary["implausible_intervals"]
    lines = {
        "rhythm": [f"{rhythm}. {summary['rhythm_reason']}"] if rhythm else [],
        "AF burden": [f"{burden:.1f}% of the usable time"] if burden else [],
        "heart rate": _known(summary, "bpm", mean="mean_hr", lowest="min_hr", highest="max_hr"),
        "variability": _known(summary, "ms", SDNN="sdnn", RMSSD="rmssd")
        + _known(summary, "percent", pNN50="pnn50")
        + ([f"without {implausible:,} implausible interval(s)"] if implausible else []),
        "intervals": _known(summary, "ms", PR="pr", QRS="qrs", QTc="qtc"),
        "": [NOT_IN_AF] if rhythm == "af" or "af" in found else [],
        "ectopic": _known(summary, "percent", V="ventricular", S="supraventricular"),
        "episodes": [f"{kind} ({count})" for kind, count in episodes.items()],
        "your network": _answers(result["answers"]) if "answers" in result else [],
        "amplitudes": [] if result["calibrated"] else ["uncalibrated"],
        "note": [NO_ALARM] if rhythm or found.keys() & NETWORK_KINDS else [],
        "wrote": result["files"],
    }
    print_lines(
        f"{result['record']}: {result['beats']:,} beats{f' ({counts})' if counts else ''} "
        f"in {result['duration_s']:,.1f} s, {result['usable_fraction']:.0%} usable"
    )
    for title, parts in lines.items():
        if parts:
            print_lines(f"  {title:<12} {', '.join(parts)}")


def _answers(answers: dict[str, Any]) -> list[str]:
    if not answers["count"]:
        return ["no answer: the recording has no whole window for it"]
    counts = [f"{label} ({count:,})" for label, count in answers["counts"].items() if count]
    means = [f"mean {name} {mean:.4g}" for name, mean in answers["means"].items()]
    return counts or [f"{answers['count']:,} answers", *means]


def _known(summary: dict[str, Any], unit: str, **keys: str) -> list[str]:
    form = "{} {:.1f}%" if unit == "percent" else f"{{}} {{:.0f}} {unit}"
    values = {title: summary[f"{key}_{unit}"] for title, key in keys.items()}
    return [form.format(title, value) for title, value in values.items() if value is not None]

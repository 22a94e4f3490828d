"""What `analyze` and `unpack` write and print of an analysis."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.atomic_write import Writer
from edgeecg.cli.app import print_lines
from edgeecg.core.analysis import Analysis
from edgeecg.core.answers import ANSWER_KINDS, Answers
from edgeecg.core.rhythm import NETWORK_KINDS, episodes_of
from edgeecg.core.summary import Summary
from edgeecg.io import Source
from edgeecg.io.results import answer_lines, beat_writers, write_lines
from edgeecg.io.rhythm_marks import rhythm_marks
from edgeecg.io.wording import EPISODE_TITLES, NO_ALARM, NOT_IN_AF, vf_waves_text


def finding_writers(
    analysis: Analysis,
    source: Source,
    report: bool,
    tables: Callable[[], Iterable[np.ndarray]] | None = None,
) -> dict[str, Writer]:
    """For each extension, the function that writes that file."""
    marked = episodes_of(analysis.events, source.fs, NETWORK_KINDS)
    marks = rhythm_marks(marked, source.fs, analysis.length)
    writers = beat_writers(analysis.beats, source.fs, source.calibrated, marks, tables)
    if report:
        from edgeecg.report import write_analysis_report

        writers["html"] = lambda path: write_analysis_report(path, analysis, source)
    for name, answers in analysis.own_answers.items():
        writers[f"{name}.csv"] = partial(_write_answers, answers)
    return writers


def _write_answers(answers: Answers, path: Path) -> None:
    write_lines(path, answer_lines(answers))


def facts_of(analysis: Analysis, source: Source, summary: Summary) -> dict[str, Any]:
    return {
        "fs": source.fs,
        "lead": source.lead,
        "calibrated": source.calibrated,
        "start": source.start and source.start.isoformat(),
        "duration_s": analysis.duration_s,
        "beats": len(analysis.beats),
        "mean_hr_bpm": analysis.mean_hr_bpm,
        "counts": analysis.counts,
        "usable_fraction": analysis.usable_fraction,
        "stages": analysis.stages,
        "summary": summary.as_dict(),
        **{name: answers.as_dict() for name, answers in analysis.own_answers.items()},
    }


def print_findings(result: dict[str, Any]) -> None:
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
        " ": _known(summary, "ms", SDANN="sdann", SD1="sd1", SD2="sd2")
        + _known(summary, "ms2", LF="lf", HF="hf"),
        "intervals": _known(summary, "ms", PR="pr", QRS="qrs", QTc="qtc"),
        "": [NOT_IN_AF] if rhythm == "af" or "af" in found else [],
        "ectopic": _known(summary, "percent", V="ventricular", S="supraventricular"),
        "  ": [vf_waves_text(summary["vf_waves"])] if summary["vf_waves"] else [],
        "episodes": [f"{kind} ({count})" for kind, count in episodes.items()],
        "your network": [
            line for name in ANSWER_KINDS if name in result for line in _answers(result[name])
        ],
        "start": [result["start"]] if result["start"] else [],
        "log": _of_log(result),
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


def _of_log(result: dict[str, Any]) -> list[str]:
    counts = {
        "button press(es)": len(result.get("buttons_s", ())),
        "reset(s)": result.get("resets"),
    }
    return [f"{count:,} {what}" for what, count in counts.items() if count]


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

"""edgeecg unpack"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import app, print_json, print_lines
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note

if TYPE_CHECKING:
    from edgeecg.core.log_findings import Findings
    from edgeecg.core.rhythm import Episode

EVENTS_CSV = "events.csv"


@app.command()
def unpack(
    log: Annotated[
        str, typer.Argument(metavar="FILE.ecglog", help="From `record`, or read out of a device.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path(),
    report: Annotated[bool, typer.Option("--report", help="Also write NAME.html.")] = False,
    fs: Annotated[
        float | None, typer.Option(help="Of the runs to take, where the log has several rates.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="BUNDLE", help="Each own network on the device, to name its answers."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a log's signal as WFDB, and the device's own findings as `analyze` writes them.

    NAME.events.csv lists episodes, button presses and resets, with the time of day.
    """
    from dataclasses import replace

    from edgeecg.atomic_write import check_folder, write_together
    from edgeecg.cli.findings import facts_of, finding_writers, print_findings
    from edgeecg.core.answers import all_answers
    from edgeecg.core.log_findings import Findings
    from edgeecg.core.summary import summarise
    from edgeecg.io.recording import check_options, open_log_file
    from edgeecg.io.results import check_targets, write_lines
    from edgeecg.io.wfdb_writer import record_name_for, signal_writers
    from edgeecg.models import load_bundle, select_models
    from edgeecg.models.own import own_of

    check_options(fs, None)
    check_folder(out)
    for name in model or ():
        if not load_bundle(name).own:
            raise EdgeEcgError(
                f"{name} is no imported network, so it has no answers. Drop --model."
            )
    own = own_of(select_models("minimal", model))
    opened, source = open_log_file(log, fs)
    findings, name = Findings.of(opened), record_name_for(source.name)
    (start,) = findings.clock_at([0])
    source = replace(source, start=start)
    writers = signal_writers(name, source, opened.gain, start)
    result = {
        "record": name,
        "input": log,
        "fs": source.fs,
        "duration_s": source.length / source.fs,
    }
    episodes: list[Episode] = []
    if findings.stages:
        analysis = findings.analysis(with_waves=report)
        answers: dict[str, Any] = all_answers(analysis.events, own, source.fs)
        analysis = replace(analysis, **answers)
        summary = summarise(analysis)
        episodes = summary.episodes
        writers |= finding_writers(analysis, source, report, findings.beat_tables)
        result |= facts_of(analysis, source, summary)
    elif report:
        raise EdgeEcgError(f"{log} holds no findings. Use `edgeecg analyze --report` on it.")
    else:
        note(f"{log} holds the signal alone. `edgeecg analyze` finds its beats")
    writers[EVENTS_CSV] = lambda path: write_lines(path, _event_lines(findings, episodes))
    targets = {extension: out / f"{name}.{extension}" for extension in writers}
    # An earlier unpacking may be replaced, but no other record of that name.
    check_targets(targets.values(), source.files, ours=targets[EVENTS_CSV].exists())
    write_together({targets[extension]: write for extension, write in writers.items()})
    result |= {
        "start": start and start.isoformat(),
        "resets": len(opened.runs) - 1,
        "buttons_s": [sample / source.fs for sample, _ in findings.buttons],
        "files": list(map(str, targets.values())),
    }
    if as_json:
        print_json(result)
    elif findings.stages:
        print_findings(result)
    else:
        print_lines(f"{name}: wrote {', '.join(map(str, targets.values()))}")


def _event_lines(findings: "Findings", episodes: list["Episode"]) -> Iterator[str]:
    fs = findings.log.fs
    rows = sorted(
        [
            *(
                (round(e.start_s * fs), e.kind, f"{e.duration_s:.3f}", e.beats, "")
                for e in episodes
            ),
            *((sample, "button", "", "", number) for sample, number in findings.buttons),
            *((run.first + run.shift, "reset", "", "", "") for run in findings.log.runs[1:]),
        ],
        key=lambda row: row[0],
    )
    yield "time_s,clock,event,duration_s,beats,button"
    for (sample, *cells), time in zip(rows, findings.clock_at([r[0] for r in rows]), strict=True):
        clock = time.isoformat(timespec="milliseconds") if time else ""
        yield ",".join(map(str, (f"{sample / fs:.3f}", clock, *cells)))

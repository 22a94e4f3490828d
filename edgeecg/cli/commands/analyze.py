"""edgeecg analyze"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.atomic_write import check_folder
from edgeecg.cli import options
from edgeecg.cli.app import app, print_json
from edgeecg.cli.batch import expand_databases, for_each
from edgeecg.cli.stage_choice import chosen_profile

if TYPE_CHECKING:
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
    tachycardia: options.Tachycardia = 0,
    bradycardia: options.Bradycardia = 0,
    pause: options.Pause = 0,
) -> None:
    """Find, delineate and classify the beats of recordings, and judge their rhythm.

    Writes NAME.qrs and NAME.waves (WFDB annotations) and NAME.beats.csv. The answers of
    your own network, unless it labels the beats, go to NAME.answers.csv.
    """
    from edgeecg.cli.findings import print_findings
    from edgeecg.evaluate.detectors import prepare
    from edgeecg.io import open_recording
    from edgeecg.io.recording import check_options
    from edgeecg.io.results import result_names
    from edgeecg.thresholds import Thresholds

    check_options(fs, unit)
    check_folder(out)
    thresholds = Thresholds(tachycardia, bradycardia, pause)
    analyser = prepare(
        detector, chosen_profile(profile, stages), model, every_beat, gain, thresholds
    )
    records = expand_databases(records)
    job = _Job(analyser, out, report, [Path(record) for record in records])

    def work(item: tuple[str, str]) -> None:
        record, name = item
        result = job.run(open_recording(record, fs, lead, unit, quiet=True), record, name)
        (print_json if json else print_findings)(result)

    for_each(zip(records, result_names(records), strict=True), work, lambda item: item[0])


@dataclass(frozen=True)
class _Job:
    analyser: "Analyser"
    out: Path
    report: bool
    inputs: list[Path]

    def run(self, source: "Source", record: str, name: str) -> dict[str, Any]:
        from edgeecg.cli.findings import facts_of, finding_writers
        from edgeecg.core.pipeline import rate_millihz
        from edgeecg.core.summary import summarise
        from edgeecg.io.failures import about
        from edgeecg.io.results import check_targets, write_together

        extensions = (*EXTENSIONS, "html") if self.report else EXTENSIONS
        targets = {extension: self.out / f"{name}.{extension}" for extension in extensions}
        with about(f"{record}:"):
            rate_millihz(source.fs)
            check_targets(targets.values(), [*self.inputs, *source.files])
        source.announce()
        analysis = self.analyser(source.tracked_chunks(), source.fs)
        writers = finding_writers(analysis, source, self.report)
        for extension in (each for each in writers if each not in targets):  # of answers
            targets[extension] = self.out / f"{name}.{extension}"
            check_targets([targets[extension]], [*self.inputs, *source.files])
        write_together({targets[extension]: write for extension, write in writers.items()})
        files = [str(path) for path in targets.values()]
        facts = facts_of(analysis, source, summarise(analysis))
        return {"record": name, "input": record, **facts, "files": files}

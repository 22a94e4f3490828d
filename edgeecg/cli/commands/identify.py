"""`edgeecg enroll` and `edgeecg identify`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeecg.cli import options
from edgeecg.cli.app import app, print_json, print_lines, print_table
from edgeecg.cli.batch import expand_databases, for_each
from edgeecg.errors import EdgeEcgError

if TYPE_CHECKING:
    from edgeecg.core.identity import Match, Wearer
    from edgeecg.io import Source
    from edgeecg.io.gallery_file import StoredGallery

GalleryFile = Annotated[
    Path, typer.Option("--gallery", metavar="FILE", help="The enrolled people: biometric data.")
]
FalseAcceptRate = Annotated[
    float | None,
    typer.Option(
        "--far",
        metavar="RATE",
        help="The share of strangers to accept, as anybody. Default: the gallery's, at first 0.02.",
    ),
]


@app.command()
def enroll(
    gallery: GalleryFile,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The person.")] = None,
    records: Annotated[
        list[str] | None,
        typer.Argument(metavar="REC...", help="Their recordings, each best 20 s or more."),
    ] = None,
    list_people: Annotated[bool, typer.Option("--list", help="List the people.")] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Delete NAME's template.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop NAME's earlier recordings, not add to them.")
    ] = False,
    far: FalseAcceptRate = None,
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    model: options.Models = None,
    json: options.Json = False,
) -> None:
    """Add a person to a gallery, or list or remove people."""
    from edgeecg.core import identity
    from edgeecg.io import open_recording
    from edgeecg.io.gallery_file import check_name, read_gallery

    adding = bool(records) or replace or far is not None
    if list_people and not (name or remove or adding):
        stored, done = read_gallery(gallery), ""
    elif name is not None and remove and not (list_people or adding):
        stored, done = identity.remove(gallery, name), f"removed {check_name(name)}"
    elif name is not None and records and not (list_people or remove):
        models = identity.identity_models(model)
        wearers = (
            _listen(open_recording(record, fs, lead, unit, quiet=True), record, models)
            for record in expand_databases(records)
        )
        stored = identity.enroll(
            gallery, name, wearers, models["embed"], replace=replace, false_accept_rate=far
        )
        name = check_name(name)
        done = f"enrolled {name} from {_counted(stored.people[name].recordings, 'recording')}"
    else:
        raise EdgeEcgError("give one of: NAME REC... to enrol, NAME --remove, or --list.")
    _print_gallery(gallery, stored, done, json)


@app.command()
def identify(
    records: Annotated[list[str], typer.Argument(metavar="REC...", help="Recordings.")],
    gallery: GalleryFile,
    far: FalseAcceptRate = None,
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    model: options.Models = None,
    json: options.Json = False,
) -> None:
    """Say whose each recording is, or that it is a stranger's.

    Never rely on this as the only lock for anything that matters.
    """
    from edgeecg.core.gallery import load_gallery
    from edgeecg.core.identity import check_not_empty, identity_models
    from edgeecg.io import open_recording
    from edgeecg.io.recording import check_options

    check_options(fs, unit)
    models = identity_models(model)
    people = load_gallery(gallery, models["embed"], far)
    check_not_empty(people)

    def work(record: str) -> None:
        source = open_recording(record, fs, lead, unit, quiet=True)
        match = _listen(source, record, models).match(people)
        rate = people.false_accept_rate
        if json:
            facts = {"input": record, **asdict(match), "false_accept_rate": rate}
            print_json({"record": source.name, **facts})
        else:
            print_lines(f"{record}: {_verdict(match, rate)}")

    for_each(expand_databases(records), work)


def _listen(source: "Source", record: str, models: dict[str, Any]) -> "Wearer":
    from edgeecg.core.identity import Wearer
    from edgeecg.core.pipeline import rate_millihz
    from edgeecg.io.failures import about

    with about(f"{record}:"):
        rate_millihz(source.fs)
    source.announce()
    return Wearer(source.tracked_chunks(), source.fs, models, record)


def _verdict(match: "Match", rate: float) -> str:
    who = f"accepted as {match.best}" if match.accepted else f"unknown, nearest to {match.best}"
    return (
        f"{who} (score {match.score:.3f} from {match.beats:,} beats; "
        f"threshold {match.threshold:.3f} for {100 * rate:g}% false accepts)"
    )


def _print_gallery(path: Path, stored: "StoredGallery", done: str, json: bool) -> None:
    rows = [(name, template.recordings) for name, template in stored.people.items()]
    holds = f"{path} holds {_counted(len(rows), 'person', 'people')}"
    if json:
        people = [{"name": name, "recordings": recordings} for name, recordings in rows]
        print_json({"gallery": str(path), **asdict(stored), "people": people})
    elif done:
        print_lines(f"{done}; {holds}")
    else:
        print_lines(f"{holds}, with a false-accept rate of {100 * stored.false_accept_rate:g}%")
        if rows:
            print_table(["Name", "Recordings"], rows)


def _counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"

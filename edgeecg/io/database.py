"""Folders of records, and the standard split of MIT-BIH by patient."""

from collections.abc import Sequence
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.io import physionet
from edgeecg.io.annotations import Reference, read_reference, read_waves
from edgeecg.io.formats.wfdb_record import header_path
from edgeecg.io.locate import record_name
from edgeecg.progress import note, track

__all__ = ["DS1", "DS2", "Reference", "list_records", "read_reference", "read_waves"]

# de Chazal et al. 2004. Records 201 and 202 are one person.
DS1 = (
    "101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
    "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230",
)  # fmt: skip
DS2 = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
SPLITS = {"DS1": DS1, "DS2": DS2}

LABEL_SUFFIXES = (".labels.csv", ".atr", ".beats.csv")
SELF_LABELLING = ("*.[eEbB][dD][fF]", "*.[eb]df.*")  # formats that can hold annotations
NO_RECORDINGS = (
    *("REFERENCE*", "README*", "LICENSE*", "RECORDS", ".*"),
    *(
        f"*{suffix}"
        for suffix in (*LABEL_SUFFIXES, ".answers.csv", ".beat_answers.csv", ".qrs", ".waves")
    ),
    *("*.md", "*.json", "*.html", "*.pdf", "*.png"),
)


def expand_names(names: str | Sequence[str]) -> list[str]:
    """Record names, each once: DS1 and DS2 are spelled out, and commas and spaces separate."""
    text = names if isinstance(names, str) else " ".join(map(str, names))
    words = [word.removesuffix(".hea") for word in text.replace(",", " ").split()]
    if not words:
        raise EdgeEcgError("--records names no record. Give names, DS1 or DS2, or leave it out.")
    return list(dict.fromkeys(name for word in words for name in SPLITS.get(word.upper(), [word])))


def list_records(db: str | Path, names: str | Sequence[str] | None = None) -> list[Path]:
    """The paths, without `.hea`, of the named records of a database, or of all of them."""
    wanted = expand_names(names) if names else None
    if physionet.is_address(db):
        addresses = physionet.list_addresses(str(db), wanted)
        return [physionet.fetch_record(address) for address in track(addresses, f"fetching {db}")]
    folder = Path(db)
    if not folder.is_dir():
        found = "is not a folder" if folder.exists() else "does not exist"
        raise EdgeEcgError(f"database {db} {found}. Give a folder of WFDB records.")
    records = [_find(folder, name) for name in wanted] if wanted else _all_records(folder)
    if not records:
        raise EdgeEcgError(
            f"{db} holds no WFDB records (.hea files), and no recording with a NAME.labels.csv."
        )
    missing = [record for record in records if not header_path(record).is_file()]
    if missing:
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise EdgeEcgError(
            f"{db} lacks record {missing[0].name}{more}. Name records that it has with --records."
        )
    return records


def list_labelled(db: str | Path, names: str | Sequence[str] | None = None) -> list[Path]:
    """As `list_records`, with the recordings in other formats that have beat labels.

    `db` may also be one recording.
    """
    path = Path(db)
    if is_wfdb(stem := path.with_suffix("") if path.suffix == ".hea" else path):
        return [stem] if not path.is_dir() else list_records(db, names)
    if path.is_file():
        return [path]
    others = _labelled_files(path) if path.is_dir() else {}
    if not others:
        return list_records(db, names)
    if not names:
        return [*filter(is_wfdb, _all_records(path)), *others]
    records = []
    for name in expand_names(names):
        named = [file for file, stem in others.items() if name in (stem, file.name)]
        records += named or list_records(db, [name])
    return records


def is_wfdb(record: Path) -> bool:
    return bool(record.name) and header_path(record).is_file() and not record.is_file()


def label_files(record: Path) -> list[Path]:
    """Where its beat labels may lie, in the order of LABEL_SUFFIXES."""
    return [record.with_name(record_name(str(record)) + suffix) for suffix in LABEL_SUFFIXES]


def may_be_recording(file: Path) -> bool:
    return file.is_file() and not _is_like(file, NO_RECORDINGS)


def _is_like(file: Path, patterns: Sequence[str]) -> bool:
    return any(map(file.match, patterns))


def _labelled_files(folder: Path) -> dict[Path, str]:
    """With their names. Among WFDB records, only a table of labels makes a file count."""
    everything = sorted(folder.rglob("*"))
    headers = {file.with_suffix("") for file in everything if file.suffix == ".hea"}
    labelled: dict[Path, Path] = {}
    present, unlabelled = set(everything), []
    for file in filter(may_be_recording, everything):
        stem = file.with_name(record_name(str(file)))
        if stem in headers:
            continue
        labels = label_files(file)[: 1 if headers else None]
        if present.isdisjoint(labels) and (headers or not _is_like(file, SELF_LABELLING)):
            unlabelled.append(file)
        elif labelled.setdefault(stem, file) != file:
            raise EdgeEcgError(
                f"{labelled[stem]} and {file.name} have one name, so whose the labels are is "
                "unclear. Move one of them."
            )
    suffixes = {file.suffix for file in labelled.values()}
    if left := [file for file in unlabelled if file.suffix in suffixes]:
        note(f"warning: {len(left)} file(s) have no labels and are left out, such as {left[0]}")
    return {file: stem.name for stem, file in labelled.items()}


def records_in(databases: Sequence[str | Path], names: Sequence[str] | None = None) -> list[Path]:
    """The records of several databases. Each name must be in at least one of them."""
    if not names or len(databases) == 1:
        return [record for db in databases for record in list_labelled(db, names)]
    wanted = expand_names(names)
    named = {record: record_name(str(record)) for record in records_in(databases)}
    found = [record for record, name in named.items() if name in wanted]
    if missing := [name for name in wanted if name not in named.values()]:
        raise EdgeEcgError(f"no database has record {missing[0]}. Check --records.")
    return found


def _find(folder: Path, name: str) -> Path:
    """A record may be named without its subfolder, as long as that is unambiguous."""
    if header_path(folder / name).is_file():
        return folder / name
    deeper = [record for record in _all_records(folder) if record.name == name]
    return deeper[0] if len(deeper) == 1 else folder / name


def _all_records(folder: Path) -> list[Path]:
    index = folder / "RECORDS"
    if not index.is_file():
        return sorted(header.with_suffix("") for header in folder.rglob("*.hea"))
    records = []
    for name in index.read_text(encoding="utf-8-sig", errors="replace").split():
        inner = name.endswith("/") and folder.resolve() in (folder / name).resolve().parents
        records += _all_records(folder / name) if inner else [folder / name]
    return records

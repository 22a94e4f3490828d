"""Folders with one label a record, as the PhysioNet challenges of 2017 and 2015 have."""

import csv
from pathlib import Path
from typing import NamedTuple

from edgeecg.errors import EdgeEcgError

VERDICT_OF_LABEL = {"n": "normal", "a": "af", "o": "other", "~": "noisy"}
KIND_OF_ALARM = {
    "asystole": "asystole",
    "ventricular_tachycardia": "vt",
    "ventricular_flutter_fib": "vf",
}
ALARM_S = 16  # the event lies in so many seconds before the end of an alarm's record


class Alarm(NamedTuple):
    kind: str  # vt, vf or asystole; any other as the file has it, in lower case
    is_true: bool


def read_verdicts(folder: str | Path) -> dict[str, str]:
    """Each record's verdict, from the last REFERENCE*.csv by name. Empty without such a file."""
    verdicts = {}
    for path in sorted(Path(folder).glob("REFERENCE*.csv"), key=lambda path: path.stem)[-1:]:
        for line, (name, label) in _rows(path, 2):
            verdict = VERDICT_OF_LABEL.get(label.lower(), label.lower())
            if verdict in VERDICT_OF_LABEL.values():
                verdicts[Path(name).name] = verdict
            elif line > 1:
                raise EdgeEcgError(f"{path}, line {line}: {label!r} is not N, A, O or ~.")
    return verdicts


def read_alarms(folder: str | Path) -> dict[str, Alarm]:
    """Each record's alarm, from ALARMS. Empty without that file."""
    alarms, path = {}, Path(folder, "ALARMS")
    for line, (name, kind, truth) in _rows(path, 3) if path.is_file() else ():
        if truth in ("0", "1"):
            alarms[name] = Alarm(KIND_OF_ALARM.get(kind.lower(), kind.lower()), truth == "1")
        elif line > 1:
            raise EdgeEcgError(f"{path}, line {line}: {truth!r} is not 1 for true or 0 for false.")
    return alarms


def read_findings(folder: str | Path) -> dict[str, frozenset[str]]:
    """The words that FINDINGS.csv has for each record, such as pvc. Empty without that file."""
    path = Path(folder, "FINDINGS.csv")
    rows = (cells for _, cells in (read_cells(path)[1:] if path.is_file() else ()))
    return {name: frozenset(" ".join(words).lower().split()) for name, *words in rows}


def read_cells(path: Path) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    raw = path.read_bytes()
    is_wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    lines = raw.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines()
    # By the first line, since the others may have decimal commas.
    delimiter = max(",;\t", key=next(filter(str.strip, lines), "").count)
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error as error:
        raise EdgeEcgError(f"{path} is no table of labels: {error}.") from error
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _rows(path: Path, width: int) -> list[tuple[int, list[str]]]:
    """With their line numbers. The first may be a header."""
    rows = []
    first_of: dict[str, tuple[int, list[str]]] = {}
    for number, cells in read_cells(path):
        if len(cells) < width or not all(cells[:width]):
            raise EdgeEcgError(f"{path}, line {number}: it needs {width} values with commas.")
        rows.append((number, cells[:width]))
        line, earlier = first_of.setdefault(cells[0], rows[-1])
        if earlier != cells[:width]:
            raise EdgeEcgError(
                f"{path}, line {number}: {cells[0]!r} has another label on line {line}."
            )
    return rows

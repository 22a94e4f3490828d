"""WFDB headers as they are found, which is more than the wfdb package accepts."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from edgeecg.atomic_write import writing
from edgeecg.errors import EdgeEcgError, check_versions
from edgeecg.io.failures import parsing

ABSENT = "~"
_STAND_IN = "name"  # for what wfdb could not parse, and is put back afterwards
_FIELDS_BEFORE_TIME = 4
_FIELDS_BEFORE_NAME = 8


def header_path(record: Path) -> Path:
    return Path(f"{record}.hea")


def import_wfdb() -> ModuleType:
    check_versions("wfdb", "pandas")
    import wfdb

    return wfdb


def read_header(record: Path) -> Any:
    """wfdb's `Record` or `MultiRecord`, without the signals."""
    with parsing("WFDB header"):
        lines = [line.strip() for line in _text(header_path(record)).splitlines()]
        comments = [line for line in lines if line.startswith("#")]
        first, *rest = (line for line in lines if line and not line.startswith("#"))
        own, rows = first.split(), [line.split(None, _FIELDS_BEFORE_NAME) for line in rest]
        segments = re.search(r"/(\d+)$", own[0])
        if segments and rows and all(len(row) == 2 and ".dat" not in row[0] for row in rows):
            rows = rows[: int(segments[1])]
            own[0], plain = f"{_STAND_IN}/{len(rows)}", [[_STAND_IN, row[1]] for row in rows]
        else:
            rows = rows[: int(own[1])]
            own[0], plain = _STAND_IN, list(map(_plain_signal, rows))
        own[2:3] = [
            re.sub(r"^[\d.]+[eE][-+]?\d+", lambda n: f"{float(n[0]):f}", f) for f in own[2:3]
        ]
        header = _parsed(own, plain, comments)
    if not header.n_sig:
        raise EdgeEcgError("has no signals.")
    header.record_name = record.name
    names = [_beside(record, row[0]) for row in rows]
    if hasattr(header, "seg_name"):
        header.seg_name = [PurePosixPath(name).name.removesuffix(".hea") for name in names]
    elif rows:
        header.file_name = names
        header.units = ["".join(map(_unit, row[2:3])) for row in rows]
    return header


def _text(path: Path) -> str:
    content = path.read_bytes()
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8-sig")
    return content.decode("latin-1")


def _plain_signal(fields: list[str]) -> list[str]:
    gain = [field.partition("/")[0].lower().lstrip("+") for field in fields[2:3]]
    return [_STAND_IN, fields[1], *gain, *fields[3:]]


def _unit(gain: str) -> str:
    """Millivolts unless stated. A gain of 0 means that the signal is uncalibrated."""
    return "" if re.fullmatch(r"[0.]*([(/].*)?", gain) else gain.partition("/")[2] or "mV"


def _beside(record: Path, name: str) -> str:
    """A header may name the folder that its files were written to, and no longer lie in."""
    path = PurePosixPath(name.replace("\\", "/"))
    is_below = not path.is_absolute() and ".." not in path.parts
    return str(path) if is_below and (record.parent / path).is_file() else path.name


def _parsed(own: list[str], rows: list[list[str]], comments: list[str]) -> Any:
    """Dates come in any form, or as only a year. What cannot be read is left out."""
    wfdb = import_wfdb()
    with tempfile.TemporaryDirectory(prefix="edgeecg-") as folder:
        record = Path(folder, _STAND_IN)

        def parse(first: list[str]) -> Any:
            lines = [*map(" ".join, [first, *rows]), *comments, ""]
            with writing(header_path(record)):
                header_path(record).write_text("\n".join(lines), "utf-8")
            return wfdb.rdheader(str(record))

        for fields in (own, own[: _FIELDS_BEFORE_TIME + 1]):
            with suppress(ValueError):
                return parse(fields)
        return parse(own[:_FIELDS_BEFORE_TIME])

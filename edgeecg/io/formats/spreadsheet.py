"""Workbooks: .xlsx, .xlsb, .xls and .ods. Each sheet is read by the rules for tables."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from edgeecg.atomic_write import writing
from edgeecg.errors import EdgeEcgError, WriteError, import_extra
from edgeecg.io import leads, limits
from edgeecg.io.channel import Channel, Opener, Request, Rival
from edgeecg.io.formats import sheet_text
from edgeecg.io.formats.table import facts, read_table
from edgeecg.io.formats.table.text import block_of, lines_of, text_blocks

MAX_MEMORY_BYTES = 800 << 20
MOST_FACT_BYTES = 4096  # a sheet this small may describe the recording on another
MOST_SHEETS_TRIED = 32
_NAMED_ECG, _HEADED_ECG, _NO_HINT, _NAMED_OTHER = range(4)

_AS_CSV = "Save the samples as CSV."
_DAMAGED = f"is damaged or cut short: its sheets cannot be read. {_AS_CSV}"
_FAILURES = {
    sheet_text.DAMAGED: _DAMAGED,
    sheet_text.LOCKED: "is locked with a password. Save it without one.",
}
_TOO_LARGE = f"has sheets that take over {MAX_MEMORY_BYTES >> 20} MiB, the limit. {_AS_CSV}"
_OTHER_ARCHIVES = {
    "word/": "is a Word document. Export the samples, as CSV for example.",
    "content.xml": "is an OpenDocument text or presentation. Export the samples as CSV.",
    "ppt/": "is a PowerPoint presentation. Export the samples, as CSV for example.",
    "Index/": f"is an Apple Numbers or Pages document. {_AS_CSV}",
    "apple_health_export/": "is a zip archive from Apple Health. Unpack it, and give a CSV file "
    "from its folder electrocardiograms.",
}
_ZIP = "is a zip archive. Unpack it and give the recording inside."


@dataclass(frozen=True)
class _Sheet:
    path: Path
    name: str

    @property
    def number(self) -> int:
        """By which it is shown, since a sheet is often named after the person."""
        return int(self.path.name) + 1

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def texts(self, skipped: Counter[str]) -> Iterator[str]:
        with self.path.open("rb") as file:
            blocks = text_blocks(file, skipped)
            yield next(blocks).partition("\n")[2]
            yield from blocks


def open_spreadsheet(opener: Opener, request: Request) -> Channel:
    with opener() as file, tempfile.TemporaryDirectory(prefix="edgeecg-") as folder:
        suffix = (_archive_suffix if file.read(2) == b"PK" else _compound_suffix)(file)
        import_extra("python_calamine", "formats")
        return _read_best(_sheets(file, Path(folder, f"workbook{suffix}")), request)


def _archive_suffix(file: BinaryIO) -> str:
    """The kind of workbook. Told it, calamine gives the true cause of a failure."""
    from zipfile import BadZipFile, ZipFile

    file.seek(0)
    start = file.read(1024)
    try:
        members = ZipFile(file).infolist()
    except (BadZipFile, NotImplementedError, ValueError, OSError) as error:
        is_workbook = any(mark in start for mark in (b"[Content_Types]", b"xl/", b"spreadsheet"))
        raise EdgeEcgError(_DAMAGED if is_workbook else _ZIP) from error
    names = [member.filename for member in members]
    is_other_document = b"opendocument." in start and b"opendocument.spreadsheet" not in start
    is_ods = "content.xml" in names and not is_other_document
    if not is_ods and not any(name.startswith("xl/") for name in names):
        tops = (top for name in names for top in _OTHER_ARCHIVES if name.startswith(top))
        raise EdgeEcgError(_OTHER_ARCHIVES.get(next(tops, ""), _ZIP))
    limits.check_expansion(sum(member.file_size for member in members), limits.size_of(file))
    return ".ods" if is_ods else ".xlsb" if "xl/workbook.bin" in names else ".xlsx"


def _compound_suffix(file: BinaryIO) -> str:
    """Office's older container, which also holds locked workbooks, names its parts in UTF-16."""
    parts = [name.encode("utf-16-le") for name in ("Workbook", "Book", "EncryptedPackage")]
    while piece := file.read(limits.PIECE_BYTES):
        if parts[-1] in piece:
            raise EdgeEcgError(_FAILURES[sheet_text.LOCKED])
        if any(part in piece for part in parts):
            return ".xls"
    raise EdgeEcgError(f"is an Office document that holds no workbook. {_AS_CSV}")


def _sheets(file: BinaryIO, workbook: Path) -> list[_Sheet]:
    import subprocess

    folder = workbook.parent
    with writing(workbook), workbook.open("wb") as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
    command = [sys.executable, "-P", sheet_text.__file__, workbook, folder, MAX_MEMORY_BYTES]
    code = subprocess.run(list(map(str, command)), capture_output=True, check=False).returncode
    if code == sheet_text.NO_ROOM:
        raise WriteError(f"cannot write temporary files in {folder.parent}. Free some space there.")
    if code:
        raise EdgeEcgError(_FAILURES.get(code, _TOO_LARGE))
    sheets = []
    for path in sorted(folder.glob("[0-9]*"), key=lambda path: int(path.name)):
        with path.open(encoding="utf-8") as text:
            name = text.readline().strip()
            sheets += [_Sheet(path, name)] if text.read(1) else []
    return sheets


def _read_best(sheets: list[_Sheet], request: Request) -> Channel:
    """The sheet that `--lead` names, else one named for the ECG, else the first that holds one."""
    if not sheets:
        raise EdgeEcgError("is empty.")
    small = [sheet for sheet in sheets if sheet.size <= MOST_FACT_BYTES]
    tables = [sheet for sheet in sheets if sheet not in small] or sheets
    lines = [line for sheet in small if sheet not in tables for line in _lines(sheet)]
    top = [f"fs: {rate}" for rate in facts.stated_rates(lines)]
    if unit := facts.stated_unit(list(filter(facts.is_fact, lines))):
        top.append(f"unit: {unit}")
    named = [sheet for sheet in tables if sheet.name.casefold() == str(request.lead).casefold()]
    if named and not str(request.lead).isdigit():
        return _read(named[0], top, replace(request, lead=None))

    tables = sorted(tables, key=_promise)[:MOST_SHEETS_TRIED]
    failures = []
    for sheet in tables:
        try:
            channel = _read(sheet, top, request)
        except EdgeEcgError as failure:
            if _promise(sheet) < _NO_HINT or isinstance(failure, WriteError):
                raise
            failures.append(failure)
            continue
        if len(tables) == 1:
            return channel
        others = list(_rivals([each for each in tables if each != sheet], top, request.fs))
        own = list(channel.rivals()) if channel.rivals else []
        warning = f"has several sheets; sheet {sheet.number} is read. --lead takes a sheet's name."
        return replace(channel, warnings=(*channel.warnings, warning), rivals=(own + others).copy)
    raise failures[0]


def _promise(sheet: _Sheet) -> int:
    """The lower, the likelier that it holds the ECG."""
    if leads.is_ecg(sheet.name):
        return _NAMED_ECG
    if any(leads.is_ecg(cell) for line in _lines(sheet) for cell in line.split("\t")):
        return _HEADED_ECG
    return _NAMED_OTHER if leads.is_other_signal(sheet.name) else _NO_HINT


def _lines(sheet: _Sheet) -> list[str]:
    """Its first lines."""
    with sheet.path.open(encoding="utf-8") as file:
        return lines_of(file.read(MOST_FACT_BYTES))[1:]


def _read(sheet: _Sheet, top: list[str], request: Request, blocks: int | None = None) -> Channel:
    def texts(skipped: Counter[str]) -> Iterator[str]:
        own = islice(sheet.texts(skipped), blocks)
        return chain([block_of(top) + next(own)], own)

    return read_table(texts, request)


def _rivals(sheets: list[_Sheet], top: list[str], fs: float | None) -> Iterator[Rival]:
    for sheet in sheets:
        with suppress(EdgeEcgError):
            channel = _read(sheet, top, Request(fs), blocks=1)
            yield Rival(f"sheet {sheet.number}", next(channel.chunks()), channel.fs)

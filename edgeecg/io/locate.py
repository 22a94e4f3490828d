"""Finds what a name on the command line refers to, and which reader opens it.

The content decides the format, since exports carry any extension or none.
"""

import bz2
import gzip
import lzma
import re
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from edgeecg.atomic_write import writing
from edgeecg.errors import EdgeEcgError
from edgeecg.io import limits, physionet
from edgeecg.io.channel import Channel, Opener, Request
from edgeecg.io.formats import reader_for
from edgeecg.io.formats.edf import open_edf
from edgeecg.io.formats.table import open_table, text
from edgeecg.io.formats.wfdb_record import header_path, open_wfdb

STANDARD_INPUT = "-"
WFDB_SUFFIXES = (".hea", ".dat", ".mat")

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


@dataclass(frozen=True)
class Located:
    shown: str  # in messages
    name: str  # for the results' files
    open: Callable[[Request], Channel]
    files: tuple[Path, ...] = ()


def locate(given: str | Path, suffix: str = "") -> Located:
    """`suffix` stands in for the name's own, where the content does not tell the format."""
    shown = str(given)
    if shown == STANDARD_INPUT:
        return Located("standard input", "stdin", partial(_open_standard_input, suffix))
    if physionet.is_address(shown):
        record = physionet.fetch_record(shown)
        return Located(shown, record.name, partial(open_wfdb, record))
    path = Path(given).expanduser() if shown.startswith("~/") else Path(given)
    stem = path.with_suffix("") if path.name and path.suffix in WFDB_SUFFIXES else path
    if header_path(stem).is_file() and (stem != path or not path.is_file()):
        return Located(shown, stem.name, partial(open_wfdb, stem))
    if path.is_dir():
        raise EdgeEcgError(f"{shown} is a folder. Give a recording in it.")
    if not path.exists():
        raise EdgeEcgError(f"{shown} does not exist, as a file or as a WFDB record.")
    return Located(shown, record_name(shown), partial(_open_file, path, suffix), (path,))


def record_name(given: str) -> str:
    """The name that results take, found without opening or downloading anything."""
    if given == STANDARD_INPUT:
        return "stdin"
    path = Path(given)
    if physionet.is_address(given) or (header_path(path).is_file() and not path.is_file()):
        return path.name
    return Path(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", path.name)).stem


def _open_standard_input(suffix: str, request: Request) -> Channel:
    if sys.stdin is None or sys.stdin.isatty():
        raise EdgeEcgError("is not a pipe or a file. Pipe a recording in, or name one.")
    return _open_content(_Spool(sys.stdin.buffer, suffix), request, suffix)


def _open_file(path: Path, suffix: str, request: Request) -> Channel:
    if not path.is_file():  # a pipe, which can be read only once
        with path.open("rb") as pipe:
            return _open_content(_Spool(pipe, suffix), request, suffix)
    return _open_content(lambda: path.open("rb"), request, suffix or path.suffix.lower())


def _open_content(opener: Opener, request: Request, suffix: str) -> Channel:
    with opener() as file:
        size, module = limits.size_of(file), _compression(file.read(text.SNIFF_BYTES))
    if module:
        return _open_compressed(module, opener, request, suffix)
    reader = reader_for(_start(opener), suffix)
    if reader is open_table and size > text.MAX_TEXT_BYTES:
        raise text.too_large()
    return reader(opener, request)


def _open_compressed(module: Any, packed: Opener, request: Request, suffix: str) -> Channel:
    """Unpacking is far quicker than reading, so the limits are checked first."""
    opener: Opener = partial(_unpacked, module, packed)
    try:
        reader = reader_for(_start(opener), suffix)
        with packed() as source, module.open(source) as file:
            for size in limits.expected_sizes(file, source):
                if size > text.MAX_TEXT_BYTES and reader is not open_edf:
                    raise text.too_large()
            if reader not in (open_table, open_edf):  # the others jump about in their files
                file.seek(0)
                opener = _Spool(file, suffix)
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise  # the system's, and not the decompressor's
        raise EdgeEcgError("is compressed, and damaged or cut short. Copy it again.") from error
    return reader(opener, request)


def _start(opener: Opener) -> bytes:
    with opener() as file:
        return file.read(text.SNIFF_BYTES)


def _compression(start: bytes) -> Any:
    return next((module for mark, module in _COMPRESSIONS.items() if start.startswith(mark)), None)


def _unpacked(module: Any, opener: Opener) -> BinaryIO:
    packed = opener()
    file: BinaryIO = module.open(packed)
    weakref.finalize(file, packed.close)
    return file


class _Spool:
    """A pipe's content in a temporary file, which goes when the recording does."""

    def __init__(self, pipe: BinaryIO, suffix: str = "") -> None:
        block = pipe.read(text.SNIFF_BYTES)
        if not _compression(block):
            reader_for(block, suffix)  # refuses an endless stream of nonsense at once
        folder = tempfile.TemporaryDirectory(prefix="edgeecg-")
        weakref.finalize(self, folder.cleanup)
        self._path = Path(folder.name, "input")
        with writing(self._path), self._path.open("wb") as file:
            while block:
                file.write(block)
                if file.tell() > text.MAX_TEXT_BYTES:
                    raise text.too_large()
                block = pipe.read(limits.PIECE_BYTES)

    def __call__(self) -> BinaryIO:
        return self._path.open("rb")

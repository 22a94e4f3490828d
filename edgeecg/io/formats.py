"""Finds what a name on the command line refers to, and which reader opens it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import Channel, Request
from edgeecg.io.wfdb_record import header_path, open_wfdb


@dataclass(frozen=True)
class Located:
    shown: str  # in messages
    name: str  # for the results' files
    open: Callable[[Request], Channel]
    files: tuple[Path, ...] = ()


def locate(given: str | Path) -> Located:
    record = Path(str(given).removesuffix(".hea"))
    if not header_path(record).is_file():
        raise EdgeEcgError(f"{given} does not exist.")
    return Located(str(given), record.name, partial(open_wfdb, record))

"""`physionet:mitdb/100` and `physionet:mitdb`: records downloaded once into the user's cache.

A file appears in the cache only when it is whole, and a record counts as present only when a mark
says that all its files are. So an interrupted download resumes at the file that it was in.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from edgeecg.atomic_write import staged, write_atomically
from edgeecg.errors import EdgeEcgError, VersionError
from edgeecg.io.failures import about
from edgeecg.io.formats.wfdb_record import ABSENT, read_header
from edgeecg.progress import note, track
from edgeecg.user_cache import user_cache_folder

SCHEME = "physionet:"
URL_VARIABLE = "EDGEECG_PHYSIONET_URL"
DEFAULT_URL = "https://physionet.org/files"
VERSIONS = {"ludb": "1.0.1"}  # any other database is taken at 1.0.0
ANNOTATORS = ("atr", "q1c")
ANNOTATED_BY_LEAD = ("ludb",)
TIMEOUT_S = 30
BLOCK_BYTES = 1 << 18

_NAME = r"\w[\w.+-]*"
_PATH = re.compile(rf"{_NAME}(/{_NAME})*", re.ASCII)
_ADDRESS = re.compile(
    rf"{SCHEME}({_NAME})(?:/(\d+(?:\.\d+){{1,2}}))?(?:/({_PATH.pattern}))?/?", re.ASCII
)


def is_address(name: object) -> bool:
    return str(name).startswith(SCHEME)


def names_database(address: str) -> bool:
    return not _parse(address)[1]


def fetch_record(address: str) -> Path:
    """The cached record's path, without `.hea`."""
    database, record = _parse(address)
    if not record:
        raise EdgeEcgError(f"{address} is a database. Name one record, as in {SCHEME}mitdb/100.")
    return database.fetch(record.removesuffix(".hea"))


def list_addresses(address: str, names: Sequence[str] | None = None) -> list[str]:
    """An address for each named record of a database, or for all. Only its index is fetched."""
    database, folder = _parse(address)
    records = [str(PurePosixPath(folder, name)) for name in names or ()] or database.index(folder)
    return [f"{SCHEME}{database.name}/{database.version}/{record}" for record in records]


def _parse(address: str) -> tuple["_Database", str]:
    found = _ADDRESS.fullmatch(address)
    if not found:
        raise EdgeEcgError(f"{address} is no PhysioNet address. Write it as {SCHEME}mitdb/100.")
    return _Database(found[1], found[2] or VERSIONS.get(found[1], "1.0.0")), found[3] or ""


@dataclass(frozen=True)
class _Database:
    name: str
    version: str

    @property
    def folder(self) -> Path:
        return user_cache_folder() / "physionet" / self.version / self.name

    def index(self, folder: str = "") -> list[str]:
        listing = self._require(str(PurePosixPath(folder, "RECORDS")))
        records = []
        for entry in listing.read_text(errors="replace").split():
            name = str(PurePosixPath(folder, entry))
            if not _PATH.fullmatch(entry.removesuffix("/")):
                raise EdgeEcgError(f"{self._url('RECORDS')} is not a list of records.")
            records += self.index(name) if entry.endswith("/") else [name]
        return records

    def fetch(self, record: str) -> Path:
        if self._lies_deeper(record) or not self._download(f"{record}.hea"):
            record = self._by_last_name(record)
        mark = self.folder / f"{record}.complete"
        if not mark.exists():
            leads = self._fetch_signals(record)
            for extension in leads if self.name in ANNOTATED_BY_LEAD else ANNOTATORS:
                self._download(f"{record}.{extension}")
            write_atomically(mark, "")
        return self.folder / record

    def _lies_deeper(self, record: str) -> bool:
        """Whether a cached index already shows that the record lies in a subfolder."""
        listing = self.folder / "RECORDS"
        entries = listing.read_text(errors="replace").split() if listing.exists() else []
        return record not in entries and any(entry.endswith(f"/{record}") for entry in entries)

    def _by_last_name(self, record: str) -> str:
        """LUDB's record 1 is `data/1`."""
        found = [name for name in self.index() if name.endswith(f"/{record}")]
        if len(found) != 1:
            raise EdgeEcgError(f"{SCHEME}{self.name} has no record {record}. Check the name.")
        return found[0]

    def _fetch_signals(self, record: str) -> list[str]:
        """Download what the header names, and return its leads."""
        path = self._require(f"{record}.hea")
        try:
            with about(self._url(f"{record}.hea")):
                header = read_header(self.folder / record)
        except VersionError:
            raise
        except EdgeEcgError:
            path.unlink()  # perhaps a proxy's login page, which must not stay in the cache
            raise
        beside = PurePosixPath(record).parent
        for segment in set(getattr(header, "seg_name", ())) - {ABSENT, Path(record).name}:
            self._fetch_signals(str(beside / segment))
        for name in set(getattr(header, "file_name", None) or ()) - {ABSENT}:
            self._require(str(beside / name))
        return list(filter(None, header.sig_name or ()))

    def _url(self, name: str) -> str:
        base = os.environ.get(URL_VARIABLE) or DEFAULT_URL
        return f"{base.rstrip('/')}/{self.name}/{self.version}/{name}"

    def _require(self, name: str) -> Path:
        if not self._download(name):
            raise EdgeEcgError(
                f"{self._url(name)} does not exist. Check the database's name, "
                f"or give its version as in {SCHEME}{self.name}/1.0.1."
            )
        return self.folder / name

    def _download(self, name: str) -> bool:
        """False if the server has no such file."""
        if not _PATH.fullmatch(name):
            return False
        return (self.folder / name).exists() or _download(self._url(name), self.folder / name)


def _download(url: str, target: Path) -> bool:
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=TIMEOUT_S) as response, staged(target) as fresh:
            size = int(response.headers.get("Content-Length") or 0)
            if size > BLOCK_BYTES:
                note(f"downloading {url} ({size / 1e6:.1f} MB)")
            blocks = iter(lambda: response.read(BLOCK_BYTES), b"")
            with fresh.open("wb") as file:
                file.writelines(track(blocks, target.name, -(-size // BLOCK_BYTES) or None))
                if file.tell() < size:
                    raise ConnectionError("the connection broke off")
    except EdgeEcgError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, HTTPError) and error.code == 404:
            return False
        raise EdgeEcgError(
            f"cannot download {url}: {getattr(error, 'reason', error)}. "
            f"Try again, or set {URL_VARIABLE} to a mirror."
        ) from error
    return True

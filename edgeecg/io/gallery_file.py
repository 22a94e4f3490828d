"""The gallery file: JSON with a template for each person and no ECG, for its owner's eyes."""

import json
import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from edgeecg.atomic_write import check_folder, write_atomically
from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note

FORMAT = "edgeecg-gallery"
FORMAT_VERSION = 1
DEFAULT_FALSE_ACCEPT_RATE = 0.02
FALSE_ACCEPT_RATES = (0.001, 0.5)
MAX_NAME_LENGTH = 100
MAX_FILE_BYTES = 16 << 20
LOCK_TIMEOUT_S = 60
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")


@dataclass(frozen=True)
class Template:
    """edgeecg_person_t without the name. The default is a person with no recording yet."""

    recordings: int = 0
    embedding: tuple[int, ...] = (0,) * C.EMBEDDING_SIZE
    model_sha256: str = field(default="", compare=False)  # of its embedding, where known


@dataclass
class StoredGallery:
    model_sha256: str
    false_accept_rate: float = DEFAULT_FALSE_ACCEPT_RATE
    people: dict[str, Template] = field(default_factory=dict)


def check_name(name: str) -> str:
    """A person's name, in the one form that it is stored in."""
    name = unicodedata.normalize("NFC", name).strip()
    if not _is_name(name):
        raise EdgeEcgError(
            f"{name[:MAX_NAME_LENGTH]!r} cannot be a name. "
            f"Give 1 to {MAX_NAME_LENGTH} printable characters."
        )
    return name


def check_false_accept_rate(rate: float) -> float:
    low, high = FALSE_ACCEPT_RATES
    if not low <= rate <= high:
        raise EdgeEcgError(
            f"a false-accept rate of {rate:g} is not supported. "
            f"Give a fraction from {low:g} to {high:g}, such as 0.01 for 1%."
        )
    return rate


def holds_gallery(path: Path) -> bool:
    """False where a new gallery would replace nothing."""
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def read_gallery(path: Path) -> StoredGallery:
    if not holds_gallery(path):
        raise EdgeEcgError(
            f"there is no gallery at {path}. Make one with `edgeecg enroll NAME REC`."
        )
    document = _read_document(path)
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise EdgeEcgError(
            f"gallery {path} has format {version}, and this edgeecg reads up to "
            f"{FORMAT_VERSION}. Upgrade edgeecg."
        )
    try:
        return _parse(document)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value is not valid"
        raise EdgeEcgError(
            f"gallery {path} is damaged: {cause}. Restore it, or enrol into a new file."
        ) from error


def warn_if_shared(path: Path) -> None:
    if os.name == "posix" and path.stat().st_mode & 0o077:
        note(f"warning: other users have access to gallery {path}. Restrict it with chmod 600.")


@contextmanager
def updating(path: Path, new: StoredGallery | None = None) -> Iterator[StoredGallery]:
    """Yield the gallery, or `new` where there is none, and write it back. Other updates wait."""
    if new is None or holds_gallery(path):
        read_gallery(path)  # a wrong path leaves no lock file behind
    real = path.resolve()  # every link to a gallery takes the same lock
    lock_path = real.with_name(f".{real.name}.lock")
    check_folder(real.parent)
    real.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(lock_path, timeout=LOCK_TIMEOUT_S, mode=0o600):
            gallery = read_gallery(path) if new is None or holds_gallery(path) else new
            model_sha256 = gallery.model_sha256
            yield gallery
            _check_one_model(path, gallery, model_sha256)
            write_atomically(real, _encode(gallery), private=True)
    except Timeout as error:
        raise EdgeEcgError(
            f"another program has been updating gallery {path} for {LOCK_TIMEOUT_S} s. "
            "Try again when it has ended."
        ) from error


def _check_one_model(path: Path, gallery: StoredGallery, model_sha256: str) -> None:
    for name, template in gallery.people.items():
        if template.model_sha256 not in ("", model_sha256, gallery.model_sha256):
            raise EdgeEcgError(
                f"the template of {name} was made with another model than gallery {path}, so it "
                "does not compare. Enrol with the gallery's model, or into a new file."
            )


def _read_document(path: Path) -> dict[str, Any]:
    document = None
    if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES:
        with suppress(ValueError, RecursionError):
            document = json.loads(path.read_bytes())
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise EdgeEcgError(
            f"{path} is not a gallery, or is damaged. Give a file written by `edgeecg enroll`."
        )
    return document


def _parse(document: dict[str, Any]) -> StoredGallery:
    entries = document["people"]
    people = {entry["name"]: _parse_template(entry, document["model_sha256"]) for entry in entries}
    valid = (
        document["format_version"] == FORMAT_VERSION
        and isinstance(document["model_sha256"], str)
        and len(people) == len(entries) <= C.GALLERY_MAX_PEOPLE
        and all(isinstance(name, str) and _is_name(name) for name in people)
    )
    if not valid:
        raise ValueError
    rate = check_false_accept_rate(document["false_accept_rate"])
    return StoredGallery(document["model_sha256"], rate, people)


def _parse_template(entry: dict[str, Any], model_sha256: str) -> Template:
    recordings, embedding = entry["recordings"], tuple(entry["embedding"])
    valid = (
        all(type(value) is int for value in (recordings, *embedding))
        and 0 < recordings < 1 << 16
        and len(embedding) == C.EMBEDDING_SIZE
        # A longer one would score high against anybody.
        and abs(sum(value**2 for value in embedding) - C.EMBEDDING_LENGTH**2) < 1 << 21
    )
    if not valid:
        raise ValueError
    return Template(recordings, embedding, model_sha256)


def _is_name(name: str) -> bool:
    printable = all(unicodedata.category(character) not in _UNPRINTABLE for character in name)
    return printable and 0 < len(name) <= MAX_NAME_LENGTH


def _encode(gallery: StoredGallery) -> str:
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "model_sha256": gallery.model_sha256,
        "false_accept_rate": gallery.false_accept_rate,
        "people": [
            {"name": name, "recordings": person.recordings, "embedding": person.embedding}
            for name, person in gallery.people.items()
        ],
    }
    return json.dumps(document) + "\n"

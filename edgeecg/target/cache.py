"""A content-addressed store of build products in the user's cache folder.

Entries are written atomically and carry their own hash, so builds may run side by side and a
damaged entry is only built again. Where nothing can be written, the cache lasts for the process.
"""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from edgeecg.atomic_write import write_atomically
from edgeecg.errors import EdgeEcgError
from edgeecg.user_cache import user_cache_folder

MAX_BYTES = 256 << 20
_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """The user's cache folder, or a temporary one where that cannot be written."""
    return _writable(user_cache_folder().absolute())


@cache
def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="edgeecg-cache-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def cached(inputs: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, run only when no entry exists for the repr of `inputs`."""
    entry = cache_folder() / "builds" / hashlib.sha256(repr(inputs).encode()).hexdigest()
    with suppress(OSError):
        stored = entry.read_bytes()
        digest, product = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(product).digest() == digest:
            os.utime(entry)
            return product
    product = make()
    with suppress(OSError, EdgeEcgError):
        _prune(entry.parent)
        write_atomically(entry, hashlib.sha256(product).digest() + product)
    return product


@cache
def _prune(folder: Path) -> None:
    """Drop the entries unused for longest, once in a process."""
    total = 0
    with suppress(OSError):
        entries = [(entry.stat(), entry) for entry in folder.iterdir() if entry.is_file()]
        for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
            total += status.st_size
            if total > MAX_BYTES:
                entry.unlink()

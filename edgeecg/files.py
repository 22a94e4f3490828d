"""Atomic writes: a reader sees the old content or the new, and a failure leaves no part."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edgeecg.errors import EdgeEcgError


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a free path, with `target`'s name, for a file or folder that replaces it on success.

    The caller decides whether an existing folder may be replaced.
    """
    target = Path(target).resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        holder = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise EdgeEcgError(f"cannot write {target}: {error.strerror}.") from error
    try:
        fresh = holder / target.name
        yield fresh
        _replace(fresh, target, holder / f"{target.name}.old")
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def _replace(fresh: Path, target: Path, aside: Path) -> None:
    if target.exists() and target.is_dir() != fresh.is_dir():
        found = "folder" if target.is_dir() else "file"
        raise EdgeEcgError(f"cannot write {target}: a {found} of that name is in the way.")
    if target.is_dir():
        target.rename(aside)
    try:
        fresh.replace(target)
    except BaseException:
        if aside.exists():
            aside.rename(target)
        raise


def write_atomically(target: Path, content: bytes | str, *, private: bool = False) -> None:
    """Write a whole file. A private one is readable by its owner alone."""
    with staged(target) as fresh, fresh.open("wb") as file:
        if private:
            fresh.chmod(0o600)
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())

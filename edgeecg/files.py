"""Where files may go, and atomic writes: a failure leaves the old content and no part."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edgeecg.errors import EdgeEcgError


def user_cache_folder() -> Path:
    """$EDGEECG_CACHE, else the platform's cache folder. It may not exist yet."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("EDGEECG_CACHE") or user_cache_path("edgeecg"))


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to. Call before long work; makes nothing."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), None)
    if nearest and not nearest.is_dir():
        raise EdgeEcgError(f"{nearest} is a file, not a folder. Choose another place to write to.")
    if nearest and not os.access(nearest, os.W_OK | os.X_OK):
        raise EdgeEcgError(f"cannot write in {nearest}. Choose another place to write to.")


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a free path, with `target`'s name, for a file or folder that replaces it on success.

    The caller decides whether an existing folder may be replaced.
    """
    target = Path(target).resolve()
    check_folder(target.parent)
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

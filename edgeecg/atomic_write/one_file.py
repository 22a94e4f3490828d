"""Where a file or folder may go, and replacing it: a failure leaves the old one and no part."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from edgeecg.atomic_write.drafts import NEW, OLD, holder_in, sweep
from edgeecg.errors import EdgeEcgError, WriteError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to. Call before long work; makes nothing."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), None)
    if nearest and not nearest.is_dir():
        raise EdgeEcgError(f"{nearest} is a file, not a folder. Choose another place to write to.")
    if nearest and not os.access(nearest, os.W_OK | os.X_OK):
        raise EdgeEcgError(f"cannot write in {nearest}. Choose another place to write to.")


@contextmanager
def writing(target: object, draft: Path | None = None) -> Iterator[None]:
    """Name `target` in a failure, where the system names no file or a hidden one.

    Given the `draft` being written, failures that may be an input's pass as they are.
    """
    try:
        yield
    except WriteError as error:
        if draft:  # its writer may have staged it in turn
            error.args = (str(error).replace(str(draft), str(target)),)
        raise
    except OSError as error:
        full = error.errno in NO_ROOM
        if draft and not full and not str(error.filename).startswith(str(draft)):
            raise
        advice = " Free some space there." if full else ""
        failure = WriteError(f"cannot write {target}: {error.strerror or error}.{advice}")
        failure.errno = error.errno
        raise failure from error


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a free path, with `target`'s name, for a file or folder that replaces it on success.

    The caller decides whether an existing folder may be replaced.
    """
    target = Path(target).resolve()
    check_folder(target.parent)
    sweep(target.parent, [target.name])
    with ExitStack() as stack:
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            holder = stack.enter_context(holder_in(target.parent))
        fresh = holder / NEW / target.name
        with writing(target, fresh):
            yield fresh
        with writing(target):
            check_kind(target, is_folder=fresh.is_dir())
            if target.is_dir():  # the holder puts it back unless the new one arrives
                (holder / OLD).mkdir()
                target.rename(holder / OLD / target.name)
            fresh.replace(target)


def check_kind(target: Path, *, is_folder: bool) -> None:
    if target.exists() and target.is_dir() != is_folder:
        found = "folder" if target.is_dir() else "file"
        raise EdgeEcgError(f"cannot write {target}: a {found} of that name is in the way.")


def write_atomically(target: Path, content: bytes | str, *, private: bool = False) -> None:
    """Write a whole file. A private one is readable by its owner alone."""
    with staged(target) as fresh:
        write_draft(fresh, content, private=private)


def write_draft(path: Path, content: bytes | str, *, private: bool = False) -> None:
    """Write a file through to the disk, so that it is whole before it takes another's place."""
    with path.open("wb") as file:
        if private:
            path.chmod(0o600)
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())

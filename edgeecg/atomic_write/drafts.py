"""The hidden folders in which output is drafted, and clearing away those of killed runs.

A holder is `.partial-edgeecg-*`. It is locked for as long as its run lives, and holds

    new/PATH      the draft of PATH, which is relative to the holder's parent
    old/PATH      what was at PATH, moved out of the way
    scratch/      copies that are of no use after the run
    installing    present once every old file is out of the way

The first release took no lock, and kept NAME and NAME.old directly in `.partial-*`.
"""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

NEW, OLD, SCRATCH, INSTALLING = "new", "old", "scratch", "installing"
ABANDONED_AFTER_S = 3600

_LOCK = "lock"
_PREFIX = ".partial-edgeecg-"
_HOLDER = re.compile(rf"{re.escape(_PREFIX)}[a-z0-9_]{{8}}")
_LOCKLESS_HOLDER = re.compile(r"\.partial-[a-z0-9_]{8}")


@contextmanager
def holder_in(folder: Path) -> Iterator[Path]:
    """A new holder, which goes when the block ends."""
    from filelock import Timeout

    while True:
        holder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
        lock = _lock_of(holder)
        try:
            try:
                lock.acquire()
            except (Timeout, FileNotFoundError):
                continue  # another run's sweep came before the lock
            except (OSError, NotImplementedError):
                pass  # where nothing can be locked, nothing is swept
            (holder / NEW).mkdir()
            yield holder
            return
        finally:
            with suppress(OSError):
                _discard(holder, lock)


def sweep(folder: Path, rewritten: Collection[str] = ()) -> None:
    """Remove the holders of dead runs. `rewritten` names what this run writes in `folder`."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in [entry for entry in entries if entry.name.startswith(".partial-")]:
            with suppress(OSError, NotImplementedError):  # a lock's Timeout is an OSError
                if not _is_own_folder(entry):
                    continue
                if _HOLDER.fullmatch(entry.name):
                    _sweep_holder(Path(entry))
                elif _LOCKLESS_HOLDER.fullmatch(entry.name):
                    _sweep_lockless(Path(entry), rewritten)


def _is_own_folder(entry: os.DirEntry[str]) -> bool:
    mine = os.name != "posix" or entry.stat(follow_symlinks=False).st_uid == os.geteuid()
    return mine and entry.is_dir(follow_symlinks=False)


def _lock_of(holder: Path) -> Any:
    from filelock import FileLock

    return FileLock(holder / _LOCK, timeout=0)


def _sweep_holder(holder: Path) -> None:
    if {path.name for path in holder.iterdir()} - {NEW, OLD, SCRATCH, INSTALLING, _LOCK}:
        return
    lock = _lock_of(holder)
    lock.acquire()
    try:
        only_copy = any(
            _is_only_copy(draft, holder / OLD / draft.name, holder.parent / draft.name)
            for draft in (holder / NEW).glob("*")
        )
        if not only_copy or (holder / INSTALLING).exists():
            _discard(holder, lock)
    finally:
        lock.release()


def _is_only_copy(draft: Path, aside: Path, target: Path) -> bool:
    if aside.is_dir():  # it was never replaced, so what has its name now is something else
        return os.path.lexists(target)
    # `monitor` reserves an empty file, and the draft of it is all there is of the recording.
    return target.is_file() and not target.stat().st_size and draft.stat().st_size > 0


def _discard(holder: Path, lock: Any) -> None:
    """First fill the gaps that a replacement left, from the side that it had come to."""
    try:
        side = NEW if (holder / INSTALLING).exists() else OLD
        _move_into_gaps(holder / side, holder.parent)
        for name in (OLD, NEW, SCRATCH):
            shutil.rmtree(holder / name, ignore_errors=True)
        (holder / INSTALLING).unlink(missing_ok=True)
        with suppress(OSError):  # Windows removes no open file, and its lock does so itself
            (holder / _LOCK).unlink()
    finally:
        lock.release()
    holder.rmdir()


def _move_into_gaps(source: Path, folder: Path) -> None:
    for path in list(source.iterdir()) if source.is_dir() else ():
        if not os.path.lexists(folder / path.name):
            path.rename(folder / path.name)


def _sweep_lockless(holder: Path, rewritten: Collection[str]) -> None:
    entries = sorted(holder.iterdir())
    aside = next((path for path in entries if path.suffix == ".old" and path.is_dir()), None)
    drafts = [path for path in entries if path != aside]
    names = {path.name for path in drafts} | ({aside.stem} if aside else set())
    if len(names) > 1:
        return
    changed = max(path.lstat().st_mtime for path in (holder, *holder.rglob("*")))
    private = os.name != "posix" or holder.stat().st_mode & 0o777 == 0o700  # as mkdtemp makes it
    abandoned = private and time.time() - changed > ABANDONED_AFTER_S
    # Only one run can win a file, and every release holds a gallery's lock while it writes that.
    superseded = names <= set(rewritten) and (bool(names) or private)
    if not (abandoned or superseded):
        return
    if any(_is_only_copy(path, Path(f"{path}.old"), holder.parent / path.name) for path in drafts):
        return
    if aside and not os.path.lexists(holder.parent / aside.stem):
        aside.rename(holder.parent / aside.stem)
    shutil.rmtree(holder)

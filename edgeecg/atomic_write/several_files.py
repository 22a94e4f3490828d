"""Replacing several files as one, in a folder that also holds the user's own.

Every file is drafted first, and a failure or Ctrl-C afterwards puts the old ones back. No system
renames several files at once, so each function says what a kill in that moment leaves.
"""

import os
import shutil
import stat
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from edgeecg.atomic_write.drafts import INSTALLING, NEW, OLD, SCRATCH, holder_in, sweep
from edgeecg.atomic_write.one_file import check_folder, check_kind, write_draft, writing
from edgeecg.errors import EdgeEcgError

Writer = Callable[[Path], object]

LOCK_TIMEOUT_S = 60

_held: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())


def write_together(writers: Mapping[Path, Writer]) -> None:
    """No file appears, and no older one is replaced, until all are complete.

    The old files all leave before a new one comes, so a kill leaves some of one set and none of
    the other. The next write to the folder makes that set whole.
    """
    real = {Path(target).resolve(): write for target, write in writers.items()}
    if not real:
        return
    with ExitStack() as stack:
        holders = {}
        for folder in dict.fromkeys(target.parent for target in real):
            sweep(folder, [target.name for target in real])
            holders[folder] = stack.enter_context(_holder_for(folder))
        drafts = {target: holders[target.parent] / NEW / target.name for target in real}
        for target, draft in drafts.items():
            check_kind(target, is_folder=False)
            with writing(target, draft):
                real[target](draft)
        stack.enter_context(exclusive(min(holders)))
        with writing(min(holders)):
            _swap(drafts, holders)


def _swap(drafts: Mapping[Path, Path], holders: Mapping[Path, Path]) -> None:
    """On a failure the new files go back, and then the holders restore the old."""
    several = len(drafts) > 1  # one file is replaced in one step
    try:
        for target, draft in drafts.items():
            _keep_mode(target, draft)
            if several and target.exists():
                (holders[target.parent] / OLD).mkdir(exist_ok=True)
                target.rename(holders[target.parent] / OLD / target.name)
        for holder in holders.values():
            (holder / INSTALLING).touch()
        for target, draft in drafts.items():
            draft.replace(target)
    except BaseException:
        for target, draft in drafts.items():
            if several and not draft.exists():
                target.rename(draft)
        for holder in holders.values():
            (holder / INSTALLING).unlink(missing_ok=True)
        raise


def update_sources(
    folder: Path,
    files: Mapping[str, str],
    guards: Mapping[str, str],
    *,
    stale: Iterable[str] = (),
    private: Collection[str] = (),
) -> None:
    """Write `files` and remove `stale`, by their paths within `folder`.

    `guards` are stand-ins for some of the files, and the first must stop every build. They come
    first and go last, so a kill leaves the old sources, the new, or a folder that says why it
    does not compile. Files that are already right keep their times.
    """
    folder = folder.resolve()
    changed = [path for path in files if path in private or not holds(folder / path, files[path])]
    stale = [path for path in stale if os.path.lexists(folder / path)]
    if not changed and not stale:
        return
    steps: list[tuple[str, str | None]] = [
        *guards.items(),
        *((path, None) for path in stale),
        *((path, files[path]) for path in changed if path not in guards),
        *((path, files[path]) for path in reversed(list(guards))),
    ]
    with ExitStack() as stack:
        scratch = _scratch_folders(folder, stack)
        moves = []
        for number, (path, text) in enumerate(steps):
            # A link is written through, but of a stale one only the link goes.
            target = folder / path if text is None else (folder / path).resolve()
            check_kind(target, is_folder=False)
            with writing(target):
                draft = scratch(target) / str(number)
                if text is not None:
                    write_draft(draft, text, private=path in private)
                    _keep_mode(target, draft)
            moves.append((target, draft))
        _apply(moves, folder)


def _scratch_folders(folder: Path, stack: ExitStack) -> Callable[[Path], Path]:
    """Where to draft a file: at the top, outside the sources, unless a rename cannot reach."""
    made: dict[Path, Path] = {}

    def scratch(target: Path) -> Path:
        nearest = next(parent for parent in target.parents if parent.exists())
        near = not folder.exists() or nearest.stat().st_dev == folder.stat().st_dev
        place = folder if near else nearest
        if place not in made:
            made[place] = stack.enter_context(_holder_for(place)) / SCRATCH
            made[place].mkdir()
        return made[place]

    return scratch


def _apply(moves: list[tuple[Path, Path]], folder: Path) -> None:
    """Move each draft to its target; where there is no draft, remove the target."""
    undo: list[Callable[[], object]] = []
    try:
        for target, draft in moves:
            with writing(target):
                _move(draft, target, folder, undo)
    except BaseException:
        # If a step back fails too, the guards must stay.
        with suppress(OSError):
            for step in reversed(undo):
                with suppress(FileNotFoundError):  # noted, but never done
                    step()
        raise


def _move(draft: Path, target: Path, folder: Path, undo: list[Callable[[], object]]) -> None:
    """Each step back is noted before its step, since Ctrl-C may come between the two."""
    backup = draft.with_suffix(".old")
    if not draft.exists():
        undo.append(lambda: backup.replace(target))
        target.replace(backup)
        for parent in target.parents:
            if parent == folder or parent.is_symlink() or any(parent.iterdir()):
                break
            undo.append(partial(parent.mkdir, parent.stat().st_mode & 0o7777, exist_ok=True))
            parent.rmdir()
        return
    for parent in reversed(target.parents):
        if not parent.exists():
            undo.append(parent.rmdir)
            parent.mkdir()
    if target.exists():
        try:
            backup.hardlink_to(target)
        except (OSError, NotImplementedError):
            shutil.copy2(target, backup)
        undo.append(lambda: backup.replace(target))
    else:
        undo.append(target.unlink)
    draft.replace(target)


def holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()


def _keep_mode(target: Path, draft: Path) -> None:
    """The permissions that the user gave a file outlive it, but never open up a private one."""
    with suppress(OSError):
        if stat.S_IMODE(draft.stat().st_mode) != 0o600:
            shutil.copymode(target, draft)


@contextmanager
def _holder_for(folder: Path) -> Iterator[Path]:
    """A holder in `folder`. A folder made for it goes again if it stays empty."""
    check_folder(folder)
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with ExitStack() as stack:
            with writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
                holder = stack.enter_context(holder_in(folder))
            yield holder
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Make other runs wait before they replace files in `folder`, where the system can lock it."""
    folder = folder.resolve()
    with ExitStack() as stack:
        if sys.platform != "win32" and folder not in _held.get():
            with suppress(OSError):
                # The folder itself is locked, so that no lock file is left among the user's.
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                _wait_for_lock(descriptor, folder)
            stack.callback(_held.reset, _held.set((*_held.get(), folder)))
        yield


def _wait_for_lock(descriptor: int, folder: Path) -> None:
    import fcntl

    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.02)
    raise EdgeEcgError(
        f"another program has been writing in {folder} for {LOCK_TIMEOUT_S} s. "
        "Try again when it has ended."
    )

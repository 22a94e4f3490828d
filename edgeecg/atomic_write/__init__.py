"""Atomic writes: after a failure, Ctrl-C or a kill, no output is half old and half new."""

from edgeecg.atomic_write.drafts import SCRATCH, holder_in, sweep
from edgeecg.atomic_write.one_file import (
    NO_ROOM,
    check_folder,
    check_kind,
    staged,
    write_atomically,
    write_draft,
    writing,
)
from edgeecg.atomic_write.several_files import (
    Writer,
    exclusive,
    holds,
    update_sources,
    write_together,
)

__all__ = [
    "NO_ROOM",
    "SCRATCH",
    "Writer",
    "check_folder",
    "check_kind",
    "exclusive",
    "holder_in",
    "holds",
    "staged",
    "sweep",
    "update_sources",
    "write_atomically",
    "write_draft",
    "write_together",
    "writing",
]

"""A file that is complete after every write, so that a kill or a full disk cannot spoil it."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from edgeecg.atomic_write import writing

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)


class GrowingFile:
    """Its content is a settled part, which only grows, and an ending, which each write replaces."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.settled_bytes = 0
        self._ending = b""
        with writing(path):
            self._file = path.open("wb", buffering=0)
            self._counts_links = self._links() > 0  # some file systems do not

    def write(self, settled: bytes, ending: bytes = b"") -> None:
        """After a failure, the file is as it was."""
        old, new = self._ending, settled + ending
        if new != old:
            same = _common_length(old, new)
            with writing(self.path):
                try:
                    self._put(new, same, shorten=len(new) < len(old))
                except BaseException:
                    with suppress(OSError):
                        self._put(old, same, shorten=True)
                    raise
        self.settled_bytes += len(settled)
        self._ending = ending

    def sync(self) -> None:
        """Wait until the disk has it. Some file systems tell of a failure only now."""
        with writing(self.path):
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                if error.errno not in _CANNOT_SYNC:
                    raise
            if self._counts_links and not self._links():
                raise OSError(errno.ENOENT, "it was deleted or replaced meanwhile")

    def close(self) -> None:
        with writing(self.path):
            self._file.close()

    def _links(self) -> int:
        return os.fstat(self._file.fileno()).st_nlink

    def _put(self, content: bytes, start: int, *, shorten: bool) -> None:
        """Make `content` follow the settled part, given that it does up to `start`."""
        self._file.seek(self.settled_bytes + start)
        rest = memoryview(content)[start:]
        while rest:
            rest = rest[self._file.write(rest) :]
        if shorten:
            self._file.truncate()


def _common_length(a: bytes, b: bytes) -> int:
    differing = (at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y)
    return next(differing, min(len(a), len(b)))

"""Reads which instructions ran from QEMU's log, as `-d op,exec,nochain` writes it.

QEMU lists a block's instructions when it first translates that, and names the translation each
time that it runs.
"""

import re

import numpy as np

from edgeecg.target.meter import Meter

LOG_ITEMS = "op,exec,nochain"
RUN = b"Trace "

_TRANSLATION, _INSTRUCTION = b"OP:", b" ---- "
_RUN = re.compile(rb"Trace 0: (\w+) ")
_RUN_AT = re.compile(rb"Trace 0: (\w+) \[\w+/(\w+)/")
_CALLED_OFF = b"Stopped execution"
_RUN_CALLED_OFF = re.compile(rb"Trace .*\n" + _CALLED_OFF)


class Trace:
    """Charges to `meter` all but the code in `unmetered`."""

    def __init__(self, meter: Meter, unmetered: range) -> None:
        self._meter, self._unmetered = meter, unmetered
        self._blocks: dict[bytes, int] = {}  # as Meter.count takes them, by their translations
        self._listed: int | None = None  # instructions of a translation that has yet to run
        self.strayed_to: int | None = None  # the first address to run that is no code

    def take(self, log: bytes) -> None:
        """The log may be cut only ahead of RUN."""
        ran: list[int] = []
        for at, part in enumerate(log.split(_TRANSLATION)):
            self._listed = 0 if at else self._listed
            if self._listed is not None:
                self._listed += part.count(_INSTRUCTION)
                if first := _RUN_AT.search(part):
                    self._blocks[first[1]] = self._block(int(first[2], 16), self._listed)
                    self._listed = None
            if _CALLED_OFF in part:
                part = _RUN_CALLED_OFF.sub(b"", part)
            ran += map(self._blocks.__getitem__, _RUN.findall(part))
        self._meter.count(np.array(ran, np.uint64))

    def _block(self, address: int, instructions: int) -> int:
        if address in self._meter.flash:
            return instructions << 32 | address
        if address not in self._unmetered and self.strayed_to is None:
            self.strayed_to = address
        return 0

"""The ISHNE standard for Holter recordings: a header, then a 16-bit sample of each lead in turn."""

import struct
from dataclasses import replace
from datetime import date, time
from functools import partial

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import Channel, Lead, Opener, Request, from_leads
from edgeecg.io.clock import stated_start
from edgeecg.io.leads import STANDARD_LEADS
from edgeecg.io.limits import size_of

SIGNATURE = b"ISHNE1.0"
HEADER_BYTES = 522
MOST_LEADS = 12
LEAD_FAULT = -32768
# The patient's name, number and birth date lie in bytes that both of these skip.
_HEADER = struct.Struct("<10x ii4xi 130x h 24s 24x 24s 42x h")
_START = struct.Struct("<138x 3h 6x 3h")
_NAMES = dict(enumerate(["Lead X", "Lead Y", "Lead Z", *STANDARD_LEADS], 2))
_NAMES |= {17: "Lead ES", 18: "Lead AS", 19: "Lead AI"}


def open_ishne(opener: Opener, request: Request) -> Channel:
    with opener() as file:
        header, size = file.read(HEADER_BYTES), size_of(file)
    if len(header) < HEADER_BYTES:
        raise EdgeEcgError("is cut short within its ISHNE header. Copy it again.")
    comment_bytes, stated, offset, count, codes, resolutions, fs = _HEADER.unpack_from(header)
    if not 0 < count <= MOST_LEADS:
        raise EdgeEcgError(f"is damaged: its ISHNE header states {count} leads. Export it again.")
    offset = offset if offset >= HEADER_BYTES else HEADER_BYTES + max(comment_bytes, 0)
    length = max(size - offset, 0) // (2 * count)
    # Some programs state the samples of one lead, and others those of all.
    is_as_stated = stated <= 0 or length in (stated, stated // count)
    if not is_as_stated and length < stated:
        raise EdgeEcgError(
            f"is cut short: it holds {length:,} of {stated:,} samples. Copy it again."
        )

    def read(index: int, gain: float, start: int, stop: int) -> np.ndarray:
        with opener() as file:
            file.seek(offset + 2 * count * start)
            counts = np.frombuffer(file.read(2 * count * (stop - start)), "<i2")[index::count]
        return np.where(counts == LEAD_FAULT, np.nan, counts * gain)

    leads = []
    described = zip(*(struct.unpack("<12h", part) for part in (codes, resolutions)), strict=True)
    for index, (code, nanovolts) in enumerate(list(described)[:count]):
        unit, gain = ("mV", nanovolts / 1e6) if nanovolts > 0 else (None, 1.0)
        name = _NAMES.get(code, f"signal {index}")
        leads.append(Lead(name, fs, unit, length, partial(read, index, gain)))
    surplus = f"holds {length:,} samples, though its header states {stated:,}; all are read."
    day, month, year, *clock = _START.unpack_from(header)
    start = stated_start(lambda: time(*clock), lambda: date(year, month, day))
    return replace(from_leads(leads, request, [] if is_as_stated else [surplus]), start=start)

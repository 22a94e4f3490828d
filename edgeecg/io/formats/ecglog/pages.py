"""Finds the sound pages in any bytes: a file from `record`, a flash's image, a radio's output."""

import io
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError

MAGIC = C.LOG_MAGIC.to_bytes(2, "little")
BLOCK_BYTES = 1 << 22
# The gain is in counts a millivolt.
PAGE = np.dtype(
    [
        *((name, "i8") for name in ("offset", "sequence", "run", "start", "stop")),
        *((name, "i4") for name in ("size", "kind", "quality", "rate_millihz")),
        ("gain", "f8"),
        ("checksum", "u4"),
    ]
)


def is_log(start: bytes) -> bool:
    return any(_sound_pages(io.BytesIO(start)))


def find_pages(file: BinaryIO) -> tuple[NDArray[np.void], int]:
    """A row for each sound page, and how many bytes are neither in one nor erased."""
    pages = np.fromiter(filter(None, map(_describe, _sound_pages(file))), PAGE)
    edges = [0, *np.stack([pages["offset"], pages["offset"] + pages["size"]], 1).ravel().tolist()]
    spoilt = 0
    for start, stop in zip(edges[::2], [*edges[1::2], file.seek(0, io.SEEK_END)], strict=True):
        for at in range(start, stop, BLOCK_BYTES):
            file.seek(at)
            between = file.read(min(stop - at, BLOCK_BYTES))
            spoilt += len(between) - between.count(0xFF)
    return pages, spoilt


def _sound_pages(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """With their offsets. Bytes may have been lost, so a page may start anywhere."""
    offset = 0
    while file.seek(offset) == offset and (block := file.read(BLOCK_BYTES + C.LARGEST_PAGE_BYTES)):
        at = done = 0
        while 0 <= (at := block.find(MAGIC, done)) < BLOCK_BYTES:
            form = block[at + C.PAGE_FORM_AT : at + C.PAGE_FORM_AT + 1]
            size = C.SMALLEST_PAGE_BYTES << (int.from_bytes(form) & 7)
            page = block[at : at + min(size, C.LARGEST_PAGE_BYTES)]
            checked, checksum = page[: -C.PAGE_CHECKSUM_BYTES], page[-C.PAGE_CHECKSUM_BYTES :]
            is_sound = len(page) == size and zlib.adler32(checked) == int.from_bytes(
                checksum, "little"
            )
            done = at + (size if is_sound else 1)
            if is_sound:
                yield offset + at, page
        offset += max(done, BLOCK_BYTES)


def _describe(found: tuple[int, bytes]) -> tuple[float, ...] | None:
    offset, page = found

    def field(start: int, stop: int) -> int:
        return int.from_bytes(page[start:stop], "little")

    if (version := page[C.PAGE_VERSION_AT]) != C.LOG_VERSION:
        raise EdgeEcgError(
            f"is a log of format version {version}, and this edgeecg reads {C.LOG_VERSION}. "
            "Upgrade edgeecg."
        )
    form, start = page[C.PAGE_FORM_AT], field(C.PAGE_START_AT, C.PAGE_SPAN_AT)
    rate_millihz = field(C.PAGE_RATE_AT, C.PAGE_GAIN_AT)
    per_volt, gain = divmod(field(C.PAGE_GAIN_AT, C.PAGE_HEADER_BYTES), 2**C.PAGE_PER_VOLT_BIT)
    if not (gain and C.MIN_RATE_HZ <= rate_millihz / 1000 <= C.MAX_RATE_HZ):
        return None
    return (
        offset,
        field(C.PAGE_SEQUENCE_AT, C.PAGE_RUN_AT),
        field(C.PAGE_RUN_AT, C.PAGE_START_AT),
        start,
        start + field(C.PAGE_SPAN_AT, C.PAGE_RATE_AT),
        len(page),
        form >> C.PAGE_KIND_SHIFT & 7,
        form >> C.PAGE_QUALITY_SHIFT,
        rate_millihz,
        gain / 1000 if per_volt else 1e6 / gain,
        field(-C.PAGE_CHECKSUM_BYTES, len(page)),
    )

"""A whole page: its header, its signal and its findings."""

import zlib
from typing import NamedTuple

from edgeecg.reference.recorder.coder import Reader, fold, signed, spread_of
from edgeecg.reference.recorder.entries import Entries, Entry

WHOLE_PAGE, DIGEST = 0, 4


class Page(NamedTuple):
    kind: int
    quality: int
    sequence: int
    run: int
    start: int
    span: int
    rate_millihz: int
    gain: int
    samples: dict[int, int]  # by position
    first_number: int | None
    entries: list[Entry]


def read_page(page: bytes) -> Page:
    """Raises ValueError for what is not a sound page of version 1."""
    form = page[3]
    if page[:3] != b"\xec\x47\x01" or len(page) != 256 << form % 8:
        raise ValueError("a page's first bytes are wrong")
    if zlib.adler32(page[:-4]).to_bytes(4, "little") != page[-4:]:
        raise ValueError("a page's checksum is wrong")
    fields = ((4, 8), (8, 11), (11, 16), (16, 20), (20, 23), (23, 27))
    sequence, run, start, span, rate, gain = (
        int.from_bytes(page[a:b], "little") for a, b in fields
    )
    kind, body = form // 8 % 8, page[27:-4]
    samples = {} if kind == DIGEST else _signal(Reader(body), start, start + span)
    findings = Reader(body[::-1])
    number = None if kind == WHOLE_PAGE else findings.bits(32)
    entries = list(Entries(findings, start, rate))
    return Page(kind, form // 64, sequence, run, start, span, rate, gain, samples, number, entries)


def _signal(reader: Reader, at: int, stop: int) -> dict[int, int]:
    step, level, usual = reader.value(2) + 1, reader.value(11), 32 * reader.value(6)
    weights = [signed(128 * reader.value(6), 16) for _ in range(4)]
    changes, size, samples = [0] * 4, 4 * usual % 2**32, dict[int, int]()  # the newest change first
    while at < stop:
        guess = signed(2048 + sum(w * c for w, c in zip(weights, changes, strict=True)), 32) >> 12
        spread = spread_of(size // 64)
        if (miss := reader.value_or_gap(spread)) is None:
            at += reader.value(7)
            continue
        change = signed(guess + miss, 32)
        held = min(max(change, -(2**15)), 2**15 - 1)
        size = (size // 2 + usual + 64 * fold(miss) + 32 * (fold(held) // 2)) % 2**32
        if at % 64 == 63:
            usual += min(size // 32 - size // 256, usual // 8 * 2) + 3 - usual // 8
            pull = (2**23 >> spread) * ((miss > 0) - (miss < 0))
            moves = (signed(earlier * pull + 2**15, 32) >> 16 for earlier in changes)
            weights = [signed(w + m, 16) for w, m in zip(weights, moves, strict=True)]
        changes, level = [held, *changes[:-1]], signed(level + change, 32)
        samples[at] = level * step
        at += 1
    return samples

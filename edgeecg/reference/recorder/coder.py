"""The range coder of a page, as its reader sees it."""

from bisect import bisect_right
from fractions import Fraction
from functools import cache
from itertools import accumulate, chain, repeat

WHOLE, ESCAPE, GAP = 4096, 30, 31


@cache
def shares(table: int) -> list[int]:
    """Where each symbol's share begins, and where the last ends."""
    size = Fraction(3 << table, 16)
    weights = [
        1 / (1 + ((s + 1) // 2) ** 2 / (5 * size**2 + Fraction(1, 8))) ** 3 for s in range(128)
    ]
    total = sum(weights)
    parts = [max(1, WHOLE * w // total) for w in (*weights[1:ESCAPE], sum(weights[ESCAPE:]))] + [1]
    return list(accumulate([0, WHOLE - sum(parts), *parts]))


def spread_of(size_q3: int) -> int:
    return max(size_q3.bit_length() - 1, 0)


def fold(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def signed(value: int, bits: int) -> int:
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


class Reader:
    def __init__(self, stream: bytes) -> None:
        self._bytes = chain(stream[4:], repeat(0, 4))
        self._offset, self._range = int.from_bytes(stream[:4]), 2**32 - 1

    def flag(self, chance_q8: int) -> bool:
        unit, split = self._range // WHOLE, 16 * chance_q8
        yes = self._offset < unit * split
        self._narrow(*((0, unit * split) if yes else (unit * split, unit * (WHOLE - split))))
        return yes

    def bits(self, count: int) -> int:
        value = 0
        for done in range(0, count, 8):
            unit = self._range >> min(count - done, 8)
            part = self._offset // unit
            self._narrow(unit * part, unit)
            value |= part << done
        return value

    def value_or_gap(self, spread: int) -> int | None:
        folded = 0
        while True:
            plain, unit = max(spread - 4, 0), self._range // WHOLE
            starts = shares(spread - plain)
            symbol = min(bisect_right(starts, self._offset // unit) - 1, GAP)
            self._offset -= unit * starts[symbol]
            width = unit * (starts[symbol + 1] - starts[symbol])
            folded += symbol << plain
            if symbol < ESCAPE:
                break
            self._narrow(0, width)
            if symbol == GAP:
                return None
            spread = min(max(spread + 2, 4), 32)
        joined = plain if plain <= 8 else 0
        low = self._offset // (width >> joined)
        self._narrow(low * (width >> joined), width >> joined)
        folded += low + self.bits(plain - joined)
        return -(folded + 1) // 2 if folded % 2 else folded // 2

    def value(self, spread: int) -> int:
        if (value := self.value_or_gap(spread)) is None:
            raise ValueError("a gap is marked where a value should be")
        return value

    def _narrow(self, start: int, width: int) -> None:
        self._offset, self._range = self._offset - start, width
        while self._range < 2**24:
            if (byte := next(self._bytes, None)) is None:
                raise ValueError("a stream goes on past the page")
            self._offset, self._range = self._offset << 8 | byte, self._range << 8

"""Reads the ordinary lines of a block at once, and says which lines are not ordinary."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeecg.io.formats.table.cells import Style, finite
from edgeecg.io.formats.table.dialect import SPACE, Dialect
from edgeecg.io.formats.table.lines import cells_at
from edgeecg.late_imports import import_late

_NEWLINE = ord("\n")


class Field(NamedTuple):
    place: int
    style: Style


class Bulk(NamedTuple):
    columns: list[np.ndarray]  # a value for each line and field
    odd: np.ndarray  # the lines whose values are yet to be found


def read_bulk(text: str, dialect: Dialect, width: int, fields: Sequence[Field]) -> Bulk | None:
    """None where the table's form leaves no line ordinary."""
    delimiter = dialect.delimiter
    columns = [(place, style.decimal, style.is_clock) for place, style in fields]
    if dialect.split_decimals and (delimiter, width, dialect.pair) == (",", 1, None):
        delimiter, columns = "\t", [(0, ",", False)]
    elif dialect.split_decimals:
        return None
    if fields[0].style.is_clock or any(s.label or s.decimal == delimiter for _, s in fields):
        return None
    scan = import_late("table scanner")
    values, is_odd, is_new = scan(_simplified(text, dialect), delimiter, width, columns)
    for (place, style), seconds in zip(fields, values, strict=True):
        if style.is_clock and is_new.any():  # one time in each minute is parsed in full
            firsts = np.flatnonzero(is_new)
            stamps = style.parse(cells_at(dialect.rows(lines_at(text, firsts)), place))
            minutes = np.round(stamps - seconds[firsts])[np.cumsum(is_new) - 1]
            is_odd |= np.isnan(minutes) & ~np.isnan(seconds)
            seconds += minutes
    odd = np.flatnonzero(is_odd)
    values[:, odd] = np.nan
    return Bulk(list(map(finite, values)), odd)


def lines_at(text: str, numbers: np.ndarray) -> list[str]:
    """Far quicker than splitting a block of which only a few lines are wanted."""
    data = f"\n{text}".encode()
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _NEWLINE)
    limits = zip(ends[numbers].tolist(), ends[numbers + 1].tolist(), strict=True)
    return [data[before + 1 : end].decode() for before, end in limits]


def _simplified(text: str, dialect: Dialect) -> bytes:
    """Without quotes, and with single delimiters. A line that this spoils gets another width."""
    if dialect.has_prefix:
        text = text.replace(" -> ", dialect.delimiter)
    data = text.encode()
    if b'"' in data or b"'" in data:
        data = data.translate(None, b"\"'")
    if dialect.delimiter != SPACE:
        return data
    raw = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    is_space = raw == ord(SPACE)
    is_spare = is_space & np.r_[True, (is_space | (raw == _NEWLINE))[:-1]]
    return raw[~is_spare].tobytes().replace(b" \n", b"\n")

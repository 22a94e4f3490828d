"""Tables in which one cell holds many samples: a whole recording in each row, or a packet."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io import leads
from edgeecg.io.columns import names_time
from edgeecg.io.formats.table import facts
from edgeecg.io.formats.table.body import OTHER_KIND
from edgeecg.io.formats.table.cells import Style, is_clock, is_value, is_word
from edgeecg.io.formats.table.dialect import DELIMITERS, SPACE, Dialect
from edgeecg.io.formats.table.kinds import choose_kind
from edgeecg.io.formats.table.lines import Row
from edgeecg.io.formats.table.text import block_of
from edgeecg.io.labels import names_rate, public_part

FEWEST_IN_A_RECORDING = 1000  # samples; a row with fewer is a packet
PROBE_LINES = 100
BLOCK_LINES = 1000
HEADER_LINES = 3
NO_LIST = "without samples"

_ITEM = r"(?:[-+]?[\d.]++(?:[eE][-+]?\d++)?|[nN]a[nN]|null|None)"
_ITEMS = rf"\s*+{_ITEM}(?:(?: *+[,;] *+| ++){_ITEM}){{3,}}+[,; ]*+"
_LIST = re.compile(
    rf'"[\[({{]?({_ITEMS})[\])}}]?"|\[({_ITEMS})\]'
    rf"|(?<=[;\t])({_ITEM}(?:,{_ITEM}){{99,}}+)(?=[;\t]|$)"  # quotes are needless there
)
_GROUPED = re.compile(r"[-+]?\d{1,3}([, ]\d{3}){3,6}([.,]\d+)?")
_STAND_IN = "\ue000"  # for a list, while its line is split
_AFTER_LABEL = re.compile(rf" *[:=] *(?={_STAND_IN})")


@dataclass(frozen=True)
class Packed:
    above: list[str]  # the lines above the first list
    dialect: Dialect
    names: Row
    place: int  # of the list that holds the ECG
    is_packets: bool  # else each row is a recording
    is_channels: bool  # whether such a packet is one sample of several channels
    row: str | int | None  # the recording that was asked for
    kind: tuple[int, str] | None = None  # the place and the text of the label of the ECG's rows

    def unpack(self, lines: Iterable[str], skipped: dict[str, int]) -> Iterator[str]:
        """The same samples as an ordinary table."""
        rows = self._rows(islice(lines, len(self.above), None), skipped)
        first = next(rows) if self.is_packets else _choose_row(rows, self.row)
        above = self.above[:-1] if any(self.names) else self.above
        stated = [line for line in above if facts.is_fact(line) or facts.stated_rates([line])]
        for name, cell in zip(self.names, first, strict=False):
            if names_rate(name) or leads.words(name) in ("unit", "units"):
                stated.append(f"{'fs' if names_rate(name) else 'unit'}: {cell[:80]}")
        title = self.kind[1] if self.kind else _cell(self.names, self.place)
        title = public_part(title) or "signal"
        if self.is_channels:
            title = "\t".join(f"{title} {at}" for at in range(len(_items(first[self.place]))))
        clock = self._clock(first) if self.is_packets else None
        if clock is not None:
            title = f"{_cell(self.names, clock) or 'time'}\t{title}"
        rows = chain([first], rows if self.is_packets else [])
        top = block_of([*stated, title])
        while some := list(islice(rows, BLOCK_LINES)):
            yield top + "".join(self._lines(row, clock) for row in some)
            top = ""

    def _rows(self, lines: Iterable[str], skipped: dict[str, int]) -> Iterator[Row]:
        for line in lines:
            row, lists = _split(line, self.dialect)
            if self.place in lists and self.kind and _label(row, self.kind[0]) != self.kind[1]:
                skipped[OTHER_KIND] += 1
            elif self.place in lists:
                yield row
            elif line.strip():
                skipped[NO_LIST] += 1

    def _clock(self, row: Row) -> int | None:
        stamps = [at for at, cell in enumerate(row) if at != self.place and is_value(cell)]
        named = (at for at in stamps if names_time(_cell(self.names, at)) or is_clock(row[at]))
        return next(named, stamps[0] if stamps and not any(self.names) else None)

    def _lines(self, row: Row, clock: int | None) -> str:
        stamp = "" if clock is None else f"{_cell(row, clock)}\t"
        separator = "\t" if self.is_channels else "\n\t" if stamp else "\n"
        return stamp + separator.join(_items(row[self.place])) + "\n"


def find_packed(head: list[str], lead: str | int | None) -> Packed | None:
    start = next((at for at, line in enumerate(head[:PROBE_LINES]) if _has_list(line)), None)
    if start is None:
        return None
    probe = [line for line in head[start : start + PROBE_LINES] if line.strip()]
    if 2 * sum(map(_has_list, probe)) < len(probe):
        return None
    bare = _LIST.sub("", head[start])
    is_spaced = bare.strip() and not re.search("[\t;|,]", bare)
    dialect = Dialect(SPACE if is_spaced else max(DELIMITERS[:-1], key=bare.count))
    row, lists = _split(head[start], dialect)
    above = [dialect.split(line) for line in head[max(start - HEADER_LINES, 0) : start]]
    titles = (cells for cells in above[::-1] if len(cells) == len(row) and any(map(_tells, cells)))
    names = [name.strip() for name in next(titles, above[-1] if above else [])]
    if len(names) < max(lists, default=0) + 1 or any(map(is_value, names)):
        names = [""] * len(row)
    if not lists or (len(row) == len(probe) == 1 and '"' not in probe[0]):
        return None
    kind = _kind_of_ecg([_split(line, dialect)[0] for line in probe], lists, lead)
    if kind:
        probe = [line for line in probe if _label(_split(line, dialect)[0], kind[0]) == kind[1]]
        lead = None
    is_packets = len(probe) > 1 and all(len(_items(line)) < FEWEST_IN_A_RECORDING for line in probe)
    listed = [names[at] for at in lists]
    if lead is not None and (is_packets or (len(lists) > 1 and not str(lead).isdigit())):
        place, lead = lists[leads.find_lead(listed, lead, list(map(public_part, listed)))], None
    elif (marked := leads.named_ecg(listed)) is not None:
        place = lists[marked]
    else:
        place = max(lists, key=lambda at: (not leads.is_other_signal(names[at]), len(row[at])))
    cells = [_cell(_split(line, dialect)[0], place) for line in probe] if is_packets else []
    return Packed(head[:start], dialect, names, place, is_packets, _are_channels(cells), lead, kind)


def _label(row: Row, place: int) -> str:
    return _cell(row, place).strip("\"':= ")


def _kind_of_ecg(
    rows: list[Row], lists: list[int], lead: str | int | None
) -> tuple[int, str] | None:
    """Where the packets of several sensors take turns, and a label says which each is."""
    for place in range(lists[0]):
        labels = Counter(_label(row, place) for row in rows if lists[0] < len(row))
        counts = Counter({name: n for name, n in labels.items() if n > 1 and is_word(name)})
        tells = any(leads.is_ecg(name) or leads.is_other_signal(name) for name in counts)
        if len(counts) > 1 and tells:
            return place, choose_kind(counts, lead)[0]
    return None


def _tells(name: str) -> bool:
    return names_rate(name) or names_time(name) or leads.is_ecg(name)


def _items(cell: str) -> list[str]:
    return re.findall(r"[^\s,;]+", cell)


def _are_channels(cells: list[str]) -> bool:
    """A sample is most like its neighbours in time, whether beside it or in the next row."""
    lists = [Style().parse(_items(cell)) for cell in cells]
    if len(set(map(len, lists))) != 1 or len(lists) < 2:
        return False
    down, across = (np.abs(np.diff(np.nan_to_num(lists), axis=axis)).mean() for axis in (0, 1))
    return bool(across > 2 * down)


def _cell(row: Row, place: int) -> str:
    return row[place].strip() if place < len(row) else ""


def _has_list(line: str) -> bool:
    """A whole line in quotes is a row of several columns, and a grouped number is one number."""
    found = _LIST.search(line)
    if not found or line.lstrip().startswith(("#", "%", "//")):
        return False
    is_row = found[0] == line.strip() and "[" not in line and len(line) < FEWEST_IN_A_RECORDING
    return not is_row and not _GROUPED.fullmatch("".join(found.groups("")))


def _split(line: str, dialect: Dialect) -> tuple[Row, list[int]]:
    """The cells, and the places of those that are lists."""
    contents = list(map("".join, _LIST.findall(line)))
    row = dialect.split(_AFTER_LABEL.sub(dialect.delimiter, _LIST.sub(_STAND_IN, line)))
    places = [at for at, cell in enumerate(row) if cell.strip() == _STAND_IN]
    if len(places) != len(contents):
        return row, []
    for at, content in zip(places, contents, strict=True):
        row[at] = content
    return row, places


def _choose_row(rows: Iterator[Row], lead: str | int | None) -> Row:
    wanted = int(str(lead)) if re.fullmatch(r"\d{1,9}", str(lead)) else None
    count, chosen = 0, Row()
    for count, chosen in enumerate(rows, 1):
        if count - 1 == wanted:
            return chosen
    if count == 1 and lead is None:
        return chosen
    raise EdgeEcgError(
        f"holds {count:,} recording(s), one in each row. Choose the row with --lead, "
        f"from 0 to {count - 1}."
    )

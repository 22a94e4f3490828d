"""Reads the ECG and the time column of a table, and leaves the other columns alone."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io import leads
from edgeecg.io.channel import SAMPLE_ROWS, Channel, Opener, Request, Rival
from edgeecg.io.columns import Column, choose_columns, names_time, rivals_among
from edgeecg.io.formats.table import facts
from edgeecg.io.formats.table.body import Body
from edgeecg.io.formats.table.bulk import Field
from edgeecg.io.formats.table.cells import (
    Style,
    find_style,
    is_clock,
    is_missing,
    label_of,
    start_of,
)
from edgeecg.io.formats.table.dialect import find_dialect
from edgeecg.io.formats.table.header import Heading, find_headings
from edgeecg.io.formats.table.kinds import Kinds, choose_kind, find_kinds, possible_ecgs
from edgeecg.io.formats.table.layout import lay_out, take_head
from edgeecg.io.formats.table.lines import Row, Table, cells_at
from edgeecg.io.formats.table.packed import find_packed
from edgeecg.io.formats.table.text import block_of, lines_of, text_blocks
from edgeecg.io.grid import Rates, on_grid
from edgeecg.io.labels import names_rate, public_part, tick_in, volts_in
from edgeecg.io.spill import Spill
from edgeecg.io.units import find_volts
from edgeecg.progress import track

STYLE_ROWS = 1000
QUIET_BLOCKS = 64  # about a megabyte each; a longer table shows progress
RIVAL_BLOCKS = 4

# Gives a table's text from its start, in blocks of whole lines, and counts the lines it leaves out.
Texts = Callable[[Counter[str]], Iterator[str]]


def open_table(opener: Opener, request: Request) -> Channel:
    def texts(skipped: Counter[str]) -> Iterator[str]:
        with opener() as file:
            yield from text_blocks(file, skipped)

    return read_table(texts, request)


def read_table(texts: Texts, request: Request) -> Channel:
    """Whatever its form, the table is first made one of a sample a row."""
    skipped: Counter[str] = Counter()
    blocks = _with_progress(texts(skipped))
    head = take_head(blocks)
    if packed := find_packed(head, request.lead):
        lines = chain(head, chain.from_iterable(map(lines_of, blocks)))
        table = _laid_out(packed.unpack(lines, skipped))
        return _read(table, replace(request, lead=None), skipped)
    dialect = find_dialect(head)
    if kinds := find_kinds(head, dialect):
        return _read_one_kind(kinds, texts, chain([block_of(head)], blocks), request, skipped)
    return _read(lay_out(head, blocks, dialect), request, skipped)


def _with_progress(blocks: Iterator[str]) -> Iterator[str]:
    yield from islice(blocks, QUIET_BLOCKS)
    if (following := next(blocks, None)) is not None:
        yield from track(chain([following], blocks), "reading the table")


def _laid_out(blocks: Iterator[str]) -> Table:
    head = take_head(blocks)
    return lay_out(head, blocks, find_dialect(head))


def _read_one_kind(
    kinds: Kinds, texts: Texts, blocks: Iterator[str], request: Request, skipped: Counter[str]
) -> Channel:
    first = next(blocks)
    counts = kinds.count([first])
    if request.lead is not None or not possible_ecgs(counts):  # it may begin further down
        counts = kinds.count(texts(Counter()))
    kind, lead = choose_kind(counts, request.lead)
    table = _laid_out(kinds.only(kind, counts, chain([first], blocks), skipped))
    channel = _read(table, replace(request, lead=lead), skipped, find_volts(kind) or volts_in(kind))

    def rivals() -> Iterator[Rival]:
        yield from channel.rivals() if channel.rivals else ()
        for other in filter(kind.__ne__, counts):
            with suppress(EdgeEcgError):
                start = kinds.only(other, counts, islice(texts(Counter()), RIVAL_BLOCKS), Counter())
                read = _read(_laid_out(start), Request(request.fs), Counter())
                name = f"the rows of {public_part(other) or 'another kind'}"
                yield Rival(name, next(read.chunks()), read.fs)

    is_named = leads.is_ecg(channel.lead) and len(possible_ecgs(counts)) < 2
    shown = channel.lead if is_named else public_part(kind) or channel.lead
    return replace(channel, lead=shown, rivals=rivals)


def _read(
    table: Table, request: Request, skipped: Counter[str], unit: str | None = None
) -> Channel:
    first = next(table.texts, "")
    lines = lines_of(first)
    rows = table.samples(lines, SAMPLE_ROWS)
    if not rows:
        raise EdgeEcgError("has no samples.")
    headings = find_headings(table, rows[0], rows[1:])
    fields, columns = _describe(table, headings, rows)
    lead, clock = choose_columns(columns, request.lead)
    labels = Counter(map(label_of, cells_at(rows[:STYLE_ROWS], fields[lead].place)))
    chosen = [fields[at] for at in (lead, clock) if at is not None]
    body = Body(table, chosen, labels.most_common(1)[0][0])
    spills, missing = [Spill() for _ in chosen], 0
    for parts in map(body.read, chain([first], table.texts)):
        missing += int(np.count_nonzero(np.isnan(parts[0])))
        for spill, part in zip(spills, parts, strict=True):
            spill.append(part)
    values = spills[0]
    if missing == len(values):
        raise EdgeEcgError(f"has no number in its ECG column ({columns[lead].shown}). See --lead.")

    unit = columns[lead].unit or unit or _unit_in(headings, rows[0])
    ecg = replace(columns[lead], unit=unit or facts.stated_unit(_prose(table)))
    stated = facts.stated_rates(table.preamble, table.dialect.split_decimals)
    rates = Rates(stated or _rates_in(columns), request.fs)
    if clock is None:
        channel = on_grid(ecg, values, None, None, rates)
    else:
        channel = on_grid(ecg, values, columns[clock], spills[1], rates)
        if fields[clock].style.is_clock:
            rises = np.nansum(np.sign(np.diff(columns[clock].sample))) > 0
            cells = filter(is_clock, cells_at(rows if rises else [], fields[clock].place))
            channel = replace(channel, start=start_of(next(cells, "")))
    table.skipped.update(skipped)
    doubts = _doubts(table, body, missing, len(values), has_clock=clock is not None)
    rivals = rivals_among(columns, lead)
    if table.dialect.split_decimals:
        rivals = _with_unjoined_columns(rivals, table, lines[:SAMPLE_ROWS])
    return replace(channel, warnings=(*channel.warnings, *doubts), rivals=rivals)


def _describe(
    table: Table, headings: list[Heading], rows: list[Row]
) -> tuple[list[Field], list[Column]]:
    """Each column that holds, or is named for, numbers."""
    fields, columns, lead = [], [], facts.stated_lead(table.preamble)
    for place, heading in enumerate(headings):
        cells = cells_at(rows, place)
        style = find_style(cells[:: len(cells) // STYLE_ROWS + 1])
        sample = style.parse(cells)
        is_number = np.isfinite(sample)
        words = sum(not is_missing(cells[at]) for at in np.flatnonzero(~is_number).tolist())
        if 9 * is_number.sum() > words or (heading.name and not words):
            fields.append(Field(place, style))
            if not is_number.any():  # perhaps a note beside the header, such as a name
                heading = replace(heading, shown=public_part(heading.shown))
            column = _column(heading, style, sample, f"column {place + 1}")
            if lead and not heading.shown and not column.is_monotonic and column.is_lively:
                column, lead = replace(column, shown=lead), ""
            columns.append(column)
    if not columns:
        raise EdgeEcgError("has no column of numbers. Give a table with one sample a row.")
    return fields, columns


def _column(heading: Heading, style: Style, sample: np.ndarray, fallback: str) -> Column:
    name = heading.name or style.label
    labels = (*heading.notes, name, style.label)
    unit = next(filter(None, chain(map(find_volts, heading.notes), map(volts_in, labels))), None)
    tick_s = 1.0 if style.is_clock else None
    if not style.is_clock and (names_time(name) or not name or "interval" in name.casefold()):
        tick_s = next(filter(None, map(tick_in, labels)), None)
    return Column(name, heading.shown or public_part(style.label) or fallback, sample, unit, tick_s)


def _rates_in(columns: list[Column]) -> tuple[float, ...]:
    """The rate from a column such as `sample_rate`, which repeats it in every row."""
    named = (column for column in columns if names_rate(column.name) and not column.steps.any())
    return tuple({float(column.sample[0]) for column in named if column.sample[0] > 0})


def _unit_in(headings: list[Heading], row: Row) -> str | None:
    """The unit from a column that repeats it in every row."""
    cells = zip(headings, row, strict=False)
    units = (cell for heading, cell in cells if leads.words(heading.name) in ("unit", "units"))
    return find_volts(next(units, None))


def _prose(table: Table) -> list[str]:
    """The lines above the data, less headers, whose units belong to single columns."""
    return [
        line
        for line in table.preamble
        if table.width == 1 or facts.is_fact(line) or len(table.dialect.split(line)) != table.width
    ]


def _with_unjoined_columns(
    rivals: Callable[[], list[Rival]] | None, table: Table, lines: list[str]
) -> Callable[[], list[Rival]]:
    """Cells that were taken for the halves of a number may be columns after all."""

    def all_rivals() -> list[Rival]:
        rows = [table.dialect.split(line) for line in lines]
        remedy = "Two cells were read as one number. If they are two columns, name both."
        return (rivals() if rivals else []) + [
            Rival(f"column {place + 1}", Style().parse(cells_at(rows, place)), remedy=remedy)
            for place in range(len(rows[0]))
        ]

    return all_rivals


def _doubts(table: Table, body: Body, missing: int, count: int, has_clock: bool) -> list[str]:
    doubts = []
    if missing:
        doubts.append(f"has no number in {missing:,} of {count:,} rows; they are gaps.")
    # Where every other row is empty, they are only line ends.
    if not has_clock and 0 < table.empty_rows < count / 2:
        doubts.append(f"has {table.empty_rows:,} empty row(s), which are skipped and not gaps.")
    if skipped := [f"{lines:,} {reason}" for reason, lines in table.skipped.items() if lines]:
        doubts.append(f"has rows that are skipped: {', '.join(skipped)}.")
    if body.settings_change:
        doubts.append("changes its rate, units or channels part way; the first are used for all.")
    if pair := table.dialect.pair:
        whole, fraction = (place + 1 for place in pair)
        doubts.append(f"has the decimals of column {whole} in column {fraction}; they are joined.")
    return doubts

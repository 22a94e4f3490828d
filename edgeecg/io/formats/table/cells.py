"""One cell's value: a number however it is spelled, or a time of day in seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from edgeecg.io.clock import Start, stated_start

LONGEST_CELL = 80
WRAPPING = " \t'\"[]="

_NUMBER = re.compile(
    r"(?:>?(?P<label>[^\W\d][\w ]{0,23})[:=] ?)?"
    r"(?P<number>\(?[-+]?(?:\d[\d.,']*(?: \d{3}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?)"
    r"(?: ?(?P<unit>[mnuµμ]?[VvSs]))?"
)
_WORD = r"[^\W\d_]{1,13}"
_CLOCK = re.compile(
    rf"(?:(?:{_WORD}\.?,? )??"  # a weekday, in any language
    r"(?:(?P<iso>\d{4}-\d\d-\d\d)"
    r"|(?P<date>\w{1,10}[-./ ]{1,2}\w{1,10}[-./, ]{1,2}\d{1,4}|\d{4}(?:\w\d\d?){2}\w)"
    rf"|(?P<yearless>{_WORD}\.? {{1,2}}\d\d?)|(?P<year>\d{{4}})(?= ))"
    rf"(?:,? ?\(?{_WORD}\.?\)?(?=,? ))??[T _,]+"  # a weekday again, or "at"
    r"|(?P<days>\d+) days? )?"
    r"(?P<clock>\d{1,4}(?::\d\d){1,2})(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?-i:[A-Z]{2,3}T))?(?:(?P<zone>[-+]\d\d):?(?:\d\d)?)?"
    r"(?(yearless)(?: (?:19|20)\d\d)?|(?: \([^\d()]+\))?)",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"[-!?.*_]*|[-+]?(nan|inf\w*)|#?n/?a|#[a-z/0]+[!?]|null|none|ovf", re.IGNORECASE
)
_LEAD_OFF = re.compile(
    r"(?!.*(detection|enabled|disabled|threshold|current))"
    r".*(?<![a-z])((leads?|electrodes?|pads?|sensor)[-_ ]?([\w+-]{1,3} )?(is |are )?"
    r"(off|err(or)?|fault|fail\w*|loose|disconnected|not connected)"
    r"|(no|lost|bad|poor) (signal|contact)|(check|connect) (the |your )?(leads|electrodes))"
    r"(?![a-z])",
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"\(?[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+[-)]?") for mark in ".,"}


def is_value(cell: str) -> bool:
    cell = cell.strip(WRAPPING)
    return len(cell) <= LONGEST_CELL and bool(_NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, holds a usual mark for "no value", or says that a lead is off."""
    return bool(_MISSING.fullmatch(cell.strip(WRAPPING))) or says_lead_off(cell)


def says_lead_off(text: str) -> bool:
    return len(text) <= 2 * LONGEST_CELL and bool(_LEAD_OFF.match(text)) and not is_value(text)


def is_word(cell: str) -> bool:
    return not is_value(cell) and not is_missing(cell)


def is_clock(cell: str) -> bool:
    return len(cell) <= LONGEST_CELL and bool(_CLOCK.fullmatch(cell.strip(WRAPPING)))


def label_of(cell: str) -> str:
    """The "bpm" of "BPM: 72"."""
    found = _NUMBER.fullmatch(cell.strip(WRAPPING)) if len(cell) <= LONGEST_CELL else None
    return (found["label"] or "").strip().casefold() if found else ""


@dataclass(frozen=True)
class Style:
    """How one column spells its values."""

    is_clock: bool = False
    decimal: str = "."
    label: str = ""  # the "ecg mV" of cells such as "ecg:0.4mV"

    def parse(self, cells: Sequence[str]) -> np.ndarray:
        """Values, with NaN for each cell that holds none."""
        if self.is_clock:
            return np.array([_seconds(cell) for cell in cells], float)
        if self.decimal == "." or not any("." in cell for cell in cells):
            plain = cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells]
            try:
                return finite(np.array(plain, float))
            except ValueError:
                pass
        return finite(np.array([_number(cell, self.decimal) for cell in cells], float))


def find_style(cells: Sequence[str]) -> Style:
    cells = [cell.strip(WRAPPING) for cell in cells if len(cell) <= LONGEST_CELL]
    numbers = [found for cell in cells if (found := _NUMBER.fullmatch(cell))]
    if sum(bool(_CLOCK.fullmatch(cell)) for cell in cells) > len(numbers):
        return Style(is_clock=True)
    if not numbers:
        return Style()
    typical = numbers[len(numbers) // 2]
    label = " ".join(filter(None, typical.group("label", "unit")))
    return Style(decimal=_decimal_mark([found["number"] for found in numbers]), label=label)


def _decimal_mark(numbers: list[str]) -> str:
    for number in numbers:
        if "." in number and "," in number:
            return max(".,", key=number.rindex)
    mark = max(".,", key=lambda mark: sum(mark in number for number in numbers))
    marked = [number for number in numbers if mark in number]
    # "995" beside "1,011" is a count with its thousands grouped. So is "1,011,250" by itself.
    hundreds = any(len(number.strip("+-()")) == 3 for number in numbers if mark not in number)
    hint = hundreds or any(number.count(mark) > 1 for number in marked)
    if marked and hint and all(map(_GROUPED[mark].fullmatch, marked)):
        return "," if mark == "." else "."
    return mark


def finite(values: np.ndarray) -> np.ndarray:
    """Values near the largest float are loggers' marks for "invalid", and would overflow."""
    is_valid = np.abs(values) < 1e30
    return values if is_valid.all() else np.where(is_valid, values, np.nan)


@lru_cache(maxsize=1 << 16)
def _number(cell: str, decimal: str) -> float:
    found = len(cell) <= LONGEST_CELL and _NUMBER.fullmatch(cell.strip(WRAPPING))
    if not found:
        return np.nan
    text, other = found["number"], "," if decimal == "." else "."
    if decimal in text or _GROUPED[other].fullmatch(text):
        text = text.replace(other, "")
    sign = -1 if text[-1] in "-)" else 1  # as accountants write it
    try:
        return sign * float(re.sub(r"[ '()]|-$", "", text).replace(",", "."))
    except ValueError:
        return np.nan


@lru_cache(maxsize=1 << 8)
def _seconds(cell: str) -> float:
    """Only ISO dates are read. Others may have the day or the month first, and matter little."""
    found = len(cell) <= LONGEST_CELL and _CLOCK.fullmatch(cell.strip(WRAPPING))
    if not found:
        return np.nan
    fields = [int(field) for field in found["clock"].split(":")]
    if len(fields) == 2:
        has_hours = not found["fraction"] and any(found.group("iso", "date", "yearless", "half"))
        fields = [*fields, 0] if has_hours else [0, *fields]
    hours, minutes, seconds = fields
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    if found["zone"]:
        hours -= int(found["zone"])
    hours += 24 * (_day(found["iso"]) if found["iso"] else int(found["days"] or 0))
    return (hours * 60 + minutes) * 60 + seconds + float(f"0.{found['fraction'] or 0}")


def start_of(cell: str) -> Start:
    """As the clock showed it. Without a date, a time under an hour counts from the start."""
    found = len(cell) <= LONGEST_CELL and _CLOCK.fullmatch(cell.strip(WRAPPING))
    if not found or np.isnan(seconds := _seconds(cell)):
        return None
    seconds = (seconds + 3600 * int(found["zone"] or 0)) % 86_400
    if seconds < 3600 and not any(found.group("iso", "date", "yearless", "half")):
        return None
    clock = (datetime.min + timedelta(seconds=seconds)).time()
    return stated_start(lambda: clock, lambda: date.fromisoformat(found["iso"] or ""))


@lru_cache(maxsize=64)
def _day(iso: str) -> int:
    try:
        return (date.fromisoformat(iso) - date(2000, 1, 1)).days
    except ValueError:
        return 0

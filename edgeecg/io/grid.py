"""Puts a column of values on an even grid by its time stamps, and finds the grid's rate."""

import math
from dataclasses import dataclass

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import LONGEST_GAPS_S, Channel, chunks_of, spans
from edgeecg.io.clock import unix_start
from edgeecg.io.columns import Column
from edgeecg.io.placement import Placement, place
from edgeecg.io.spill import Values
from edgeecg.io.timing import ClockError

TICKS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86_400.0}
LONG_TICKS_S = (60.0, 3600.0)
PLAUSIBLE_HZ = (20, 20_000)  # a factor of 1000, so that only one unit of time can fit
RATE_AGREEMENT = 0.02
STRAY_S = 0.25
STRAY_SHARE = 0.002


@dataclass(frozen=True)
class Rates:
    """What is known of the rate apart from the time column."""

    stated: tuple[float, ...] = ()
    given: float | None = None


def on_grid(
    lead: Column, values: Values, clock: Column | None, stamps: Values | None, rates: Rates
) -> Channel:
    stated = rates.stated[0] if len(rates.stated) == 1 else None
    warnings: tuple[str, ...] = ()
    if clock is not None and stamps is not None:
        try:
            return _by_clock(lead, values, clock, stamps, rates)
        except ClockError as fault:
            problem = f"has a time column ({clock.shown}) that {fault}"
            if not (rates.given or stated):
                raise EdgeEcgError(
                    f"{problem}. Give --fs, for example --fs 250, to take the rows as they come."
                ) from fault
            warnings = (f"{problem}, so the rows are taken as they come.",)
    if len(rates.stated) > 1 and not rates.given:
        listed = ", ".join(f"{rate:g}" for rate in rates.stated[:5])
        raise EdgeEcgError(f"states several rates ({listed} Hz). Give the ECG's with --fs.")
    return Channel(lead.shown, stated, lead.unit, len(values), chunks_of(values), warnings=warnings)


def _by_clock(lead: Column, values: Values, clock: Column, stamps: Values, rates: Rates) -> Channel:
    _check_reaches_the_end(stamps)
    line = place(stamps, values)
    fs, origin = _rate(clock, line, rates)
    known_fs = rates.given or fs
    if known_fs is None:
        raise ClockError("only numbers the rows and states no sample rate")
    if line.stray / line.period > max(STRAY_S * known_fs, STRAY_SHARE * line.length):
        raise ClockError("does not keep one rate")
    if line.lost[-1] > LONGEST_GAPS_S * min(known_fs, PLAUSIBLE_HZ[1]):
        row = line.first_rows[np.diff(line.lost).argmax() + 1] + 1
        raise ClockError(f"skips more than a day, most of it at row {row:,} of the data")
    warnings = []
    if line.lost[-1]:
        jumps, lost_s = len(line.lost) - 1, line.lost[-1] / known_fs
        warnings.append(f"jumps in time {jumps:,} time(s); {lost_s:.3g} s are marked as gaps.")
    if line.left_out:
        warnings.append(
            f"has {line.left_out:,} row(s) that repeat another or lie between two samples; "
            "they are skipped."
        )
    facts = lead.shown, fs, lead.unit, line.length, line.chunks, origin
    ticks_a_second = 10 ** np.round(np.log10(line.period * known_fs))
    start = unix_start(_earliest(stamps) / float(ticks_a_second))
    return Channel(*facts, warnings=tuple(warnings), start=start)


def _earliest(stamps: Values) -> float:
    """Of the first and the last that there is, since the newest row may be on top."""
    blocks, ends = list(spans(len(stamps))), []
    for step in (1, -1):
        parts = (stamps[start:stop][::step] for start, stop in blocks[::step])
        ends.append(next(stamp for part in parts for stamp in part[np.isfinite(part)]))
    return float(min(ends))


def _check_reaches_the_end(stamps: Values) -> None:
    """A packet's one stamp stands for its rows, but a list beside the signal is no clock."""
    last = longest_step = 0
    for start, stop in spans(len(stamps)):
        rows = np.append(last, start + np.flatnonzero(np.isfinite(stamps[start:stop])))
        last, longest_step = int(rows[-1]), max(longest_step, int(np.diff(rows).max(initial=0)))
    if len(stamps) - last > max(len(stamps) / 2, 2 * longest_step):
        raise ClockError(f"ends at row {last + 1:,} of {len(stamps):,}")


def _rate(clock: Column, line: Placement, rates: Rates) -> tuple[float | None, str]:
    """The header's rate where the stamps bear it out, else theirs."""
    low, high = PLAUSIBLE_HZ
    unit = next((u for u, tick in TICKS_S.items() if low <= 1 / line.period / tick < high), None)
    tick_s = clock.tick_s or TICKS_S.get(unit or "")
    if clock.is_counter or (tick_s is None and (rates.given or rates.stated)):
        return rates.stated[0] if len(rates.stated) == 1 else None, "header"
    if tick_s is None:
        raise ClockError(f"steps by {line.period:.3g}, which is no ECG rate in s, ms, us or ns")
    measured = _rounded(1 / line.period / tick_s, line)
    # Minutes and hours cannot be told by their size, but a stated rate shows them.
    readings = [measured, *(1 / line.period / t for t in LONG_TICKS_S if not clock.tick_s)]
    for stated in rates.stated:
        if any(math.isclose(stated, rate, rel_tol=RATE_AGREEMENT) for rate in readings):
            return stated, "header"
    if rates.stated and not rates.given:
        raise EdgeEcgError(
            f"states {rates.stated[0]:g} Hz, but its time column gives {measured:g} Hz. "
            "Give the right rate with --fs."
        )
    return measured, "time column" if clock.tick_s else f"time column, taken as {unit}"


def _rounded(fs: float, line: Placement) -> float:
    """The roundest rate that the stamps cannot tell from the fitted one."""
    doubt = max(line.scatter / line.period / max(line.length - 1, 1), 1e-9)
    near = (round(fs, digits) for digits in range(7))
    return next((rate for rate in near if abs(rate - fs) <= doubt * fs), fs)

"""Units of amplitude, and what to do with values that have none."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

COUNTS = "adc"
MILLIVOLTS: dict[str | None, float] = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
PLAUSIBLE_QRS_MV = (0.05, 20.0)
QRS_WIDTH_S = 0.1
WIDTHS_PER_WINDOW = 20  # two seconds hold a beat at 30 a minute
POSSIBLE_QRS_MV = (PLAUSIBLE_QRS_MV[0] / 5, PLAUSIBLE_QRS_MV[1] * 2)
MAINS_PERIOD_S = 0.02  # a mean over it also weakens 60 Hz
QRS_PROMINENCE = 4  # over the quieter widths of its window; noise reaches 2 to 3
QRS_SPREAD = 3  # between the tallest and the lowest of neighbouring windows
FEWEST_VALUES = 8  # in a window with a beat; an idle converter flickers between fewer

_SPELLINGS = {
    "V": r"v|volts?",
    "mV": r"mv|mil+i ?volt\w*|мв",
    # A micro sign that met the wrong code page arrives as "?", U+FFFD or two letters.
    "uV": r"(u|[âî]?μ|î1⁄4|\?|\ufffd|æ)v|mi[ck]ro ?(v|volt\w*)|мкв",  # noqa: RUF001
    "nV": r"nv|nano ?volt\w*",
    COUNTS: r"adc|adu|counts?|lsb|raw|digits?|nu|a\.?u\.?",
}


def find_unit(text: str | None) -> str | None:
    """The unit that the whole of `text` spells, if any."""
    plain = unicodedata.normalize("NFKC", text or "").casefold().strip("[](){}'\" \t")
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def find_volts(text: str | None) -> str | None:
    unit = find_unit(text)
    return unit if unit in MILLIVOLTS else None


@dataclass(frozen=True)
class Scale:
    """millivolts = (value - offset) * gain"""

    gain: float
    offset: float = 0.0
    remark: str = ""
    is_counts: bool = False  # whole numbers of an unknown gain


@dataclass(frozen=True)
class Levels:
    """A signal's typical QRS height and baseline, in its own unit. The height is 0 if flat."""

    height: float
    baseline: float
    whole_numbers: bool


def qrs_width(fs: float) -> int:
    return round(min(max(QRS_WIDTH_S * fs, 2), 10_000))


def has_beats(values: np.ndarray, fs: float) -> bool:
    """Whether each of these whole windows has a swing that stands out, and all are alike."""
    windows = values.reshape(-1, WIDTHS_PER_WINDOW, qrs_width(fs))
    span = max(round(windows.shape[2] * MAINS_PERIOD_S / QRS_WIDTH_S), 1)
    padded = np.concatenate([values[:1].repeat(span - 1), values])
    without_hum = np.convolve(padded, np.ones(span), "valid")
    swings = np.sort(np.ptp(without_hum.reshape(windows.shape), axis=2))
    tallest, quiet = swings[:, -1], swings[:, WIDTHS_PER_WINDOW // 4]
    return bool(
        np.all(tallest > QRS_PROMINENCE * quiet)
        and tallest.max() < QRS_SPREAD * tallest.min()
        and _distinct_values(windows.reshape(len(windows), -1)).min() >= FEWEST_VALUES
    )


def _distinct_values(rows: np.ndarray) -> np.ndarray:
    ordered = np.sort(rows)
    return 1 + (ordered[:, 1:] != ordered[:, :-1]).sum(axis=1)


def measure_levels(chunks: Iterable[np.ndarray], fs: float) -> Levels:
    """The height is the median, over windows, of the largest swing within one QRS width."""
    width = qrs_width(fs)
    heights, baselines, whole = [], [], True
    for chunk in chunks:
        values = chunk[np.isfinite(chunk)]
        if not len(values):
            continue
        whole = whole and bool(np.all(values == np.round(values)))
        if missing := -len(values) % (width * WIDTHS_PER_WINDOW):
            values = np.pad(values, (0, missing), mode="edge")
        windows = values.reshape(-1, WIDTHS_PER_WINDOW, width)
        heights.append(np.ptp(windows, axis=2).max(axis=1))
        baselines.append(np.median(windows[:, :, 0], axis=1))
    if not heights:
        return Levels(0.0, 0.0, whole)
    height, baseline = np.concatenate(heights), np.concatenate(baselines)
    live = height > 0
    if not live.any():
        return Levels(0.0, float(baseline[0]), whole)
    return Levels(float(np.median(height[live])), float(np.median(baseline[live])), whole)


def find_scale(unit: str | None, chunks: Callable[[], Iterable[np.ndarray]], fs: float) -> Scale:
    """Without a unit, values that look like millivolts stay, and others get that size."""
    if unit in MILLIVOLTS:
        return Scale(MILLIVOLTS[unit], remark=str(unit))
    levels, (low, high) = measure_levels(chunks(), fs), PLAUSIBLE_QRS_MV
    if unit is None and not levels.whole_numbers and low <= levels.height <= high:
        return Scale(1.0, remark="no unit stated, taken as mV but uncalibrated (see --unit)")
    found = "ADC counts" if unit or levels.whole_numbers else "no unit stated"
    gain = 1 / levels.height if levels.height > np.finfo(float).tiny else 1.0
    remark = f"{found}, uncalibrated and scaled to a 1 mV QRS"
    return Scale(gain, levels.baseline, remark, levels.whole_numbers)


def fits_millivolts(levels: Levels) -> bool:
    """Whole numbers do not: they could not draw a wave of a millivolt."""
    low, high = POSSIBLE_QRS_MV
    return low <= levels.height <= high and not levels.whole_numbers


def likely_unit(levels: Levels) -> str:
    """For a signal that does not fit millivolts: what it is probably in, and the remedy."""
    by_gain = "your front end's counts per mV"
    if levels.height < POSSIBLE_QRS_MV[0]:
        unit, remedy = "volts", "Multiply it by 1000"
    elif levels.height * MILLIVOLTS["uV"] > PLAUSIBLE_QRS_MV[1]:
        unit, remedy = "ADC counts or nanovolts", f"Divide it by {by_gain}, or by 1e6"
    elif levels.whole_numbers:
        unit, remedy = "ADC counts or microvolts", f"Divide it by {by_gain}, or by 1000"
    else:
        unit, remedy = "microvolts", f"Divide it by 1000 (ADC counts: by {by_gain})"
    return (
        f"the signal is probably in {unit}: its beats are {levels.height:.4g} high, and a QRS "
        f"complex is about 1 mV. The results are not reliable. {remedy} to get millivolts."
    )


def doubts(levels_mv: Levels, unit: str | None) -> list[str]:
    """A warning when the stated unit makes the signal far too large or small for an ECG."""
    if unit not in MILLIVOLTS or levels_mv.height == 0 or fits_millivolts(levels_mv):
        return []
    return [
        f"swings by {levels_mv.height:.3g} mV if its unit is {unit}, and a QRS is about 1 mV. "
        "If the unit is wrong, give --unit (V, mV, uV or adc)."
    ]

"""Heart-rate variability, from a row of NN intervals in ms that has NaN for all other beats."""

import numpy as np
from numpy.typing import NDArray

Intervals = NDArray[np.float64]

NN50_MS = 50
SEGMENT_S = 300
FEWEST_SEGMENTS = 3
BANDS_HZ = ((0.04, 0.15), (0.15, 0.4))  # low and high frequency
LEAST_SPECTRUM_S = 120  # of NN intervals: five periods of the lowest frequency

_RATE_HZ = 4
_LONGEST_WINDOW_S = 1200
_LONGEST_BRIDGED_S = 5  # a curve through a longer hole would swing as the heart did not


def known(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values[~np.isnan(values)]


def sdnn_ms(nn_ms: Intervals) -> float | None:
    intervals = known(nn_ms)
    return float(intervals.std(ddof=1)) if len(intervals) > 1 else None


def rmssd_ms(nn_ms: Intervals) -> float | None:
    changes = known(np.diff(nn_ms))
    return float(np.sqrt(np.mean(changes**2))) if len(changes) else None


def pnn50_percent(nn_ms: Intervals) -> float | None:
    changes = known(np.diff(nn_ms))
    return float(100 * np.mean(np.abs(changes) > NN50_MS)) if len(changes) else None


def poincare_ms(nn_ms: Intervals) -> tuple[float | None, float | None]:
    """SD1 and SD2: the spread across and along the diagonal, of each interval against the last."""
    return sdnn_ms(np.diff(nn_ms) / np.sqrt(2)), sdnn_ms((nn_ms[1:] + nn_ms[:-1]) / np.sqrt(2))


def sdann_ms(nn_ms: Intervals, times_s: NDArray[np.float64]) -> float | None:
    """Of the segments' means. One that holds less than a minute of NN intervals is left out."""
    times_s, intervals = times_s[~np.isnan(nn_ms)], known(nn_ms)
    if not len(intervals):
        return None
    segments = ((times_s - times_s[0]) // SEGMENT_S).astype(int)
    sums_ms, counts = np.bincount(segments, intervals), np.bincount(segments)
    used = sums_ms >= 60_000
    return sdnn_ms(sums_ms[used] / counts[used]) if used.sum() >= FEWEST_SEGMENTS else None


def band_powers_ms2(nn_ms: Intervals, times_s: NDArray[np.float64]) -> list[float | None]:
    """In BANDS_HZ, by Welch's method: Hann windows of half the series, which overlap by half."""
    times_s, intervals = times_s[~np.isnan(nn_ms)], known(nn_ms)
    if intervals.sum() < 1000 * LEAST_SPECTRUM_S:
        return [None] * len(BANDS_HZ)
    span_s = times_s[-1] - times_s[0]
    count = max(3, int(np.ceil(2 * span_s / _LONGEST_WINDOW_S)) - 1)
    step_s = span_s / (count + 1)
    taper = np.hanning(round(2 * step_s * _RATE_HZ))
    power, weight = np.zeros(len(taper) + 1), 0.0
    for start_s in times_s[0] + step_s * np.arange(count):
        grid_s = start_s + np.arange(len(taper)) / _RATE_HZ
        values, covered = _resampled(intervals, times_s, grid_s)
        if covered.any():
            power += np.abs(np.fft.rfft(taper * (values - values.mean()), 2 * len(taper))) ** 2
            weight += np.sum(taper[covered] ** 2)
    if not weight:
        return [None] * len(BANDS_HZ)
    hertz = np.fft.rfftfreq(2 * len(taper), 1 / _RATE_HZ)
    bands = ((hertz >= low) & (hertz < high) for low, high in BANDS_HZ)
    return [float(power[band].sum() / weight / len(taper)) for band in bands]


def _resampled(
    intervals: Intervals, times_s: NDArray[np.float64], grid_s: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A quadratic spline, and where that rests on beats. Elsewhere, a straight line."""
    from scipy.interpolate import make_interp_spline  # slow to import

    after = np.searchsorted(times_s, grid_s).clip(1, len(times_s) - 1)
    covered = times_s[after] - times_s[after - 1] <= _LONGEST_BRIDGED_S
    near = slice(max(after[0] - 3, 0), after[-1] + 3)
    curve = make_interp_spline(times_s[near], intervals[near], 2)(grid_s)
    return np.where(covered, curve, np.interp(grid_s, times_s[near], intervals[near])), covered

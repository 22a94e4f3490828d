"""The intervals that Houssein 2016 derives from a beat's wave limits, and QTc.

The paper measures RR and PP to the next beat. Here they look back, so that a stream can finish
each row at once.
"""

import numpy as np

RR_VARIANCE_BEATS = 8

# Each of these columns is the time from one limit of a beat to another.
_SPANS = {
    "qrs_ms": ("qrs_onset", "qrs_offset"),
    "pr_segment_ms": ("p_offset", "qrs_onset"),
    "pr_ms": ("p_onset", "qrs_onset"),
    "st_segment_ms": ("qrs_offset", "t_onset"),
    "qt_ms": ("qrs_onset", "t_offset"),
}
_RHYTHM = ("pp_ms", "rr_pp_difference_ms", "rr_variance_ms2", "heart_rate_bpm", "qtc_ms")

DERIVED = [(column, "<f4") for column in (*_SPANS, *_RHYTHM)]


class Features:
    """Fills the DERIVED columns of one recording's beats, given in order and in any chunks."""

    def __init__(self, fs: float) -> None:
        self._ms_per_sample = 1000 / fs
        self._last_p_peak = -1
        self._recent_rr_ms = np.full(RR_VARIANCE_BEATS, np.nan)

    def save(self) -> bytes:
        return np.append(self._recent_rr_ms, self._last_p_peak).tobytes()

    def restore(self, saved: bytes) -> None:
        values = np.frombuffer(saved)
        self._recent_rr_ms, self._last_p_peak = values[:-1], int(values[-1])

    def fill(self, beats: np.ndarray) -> None:
        """Set the columns in place. One is NaN when a wave is absent or it would span a gap."""
        if not len(beats):
            return
        for column, (start, stop) in _SPANS.items():
            beats[column] = self._span_ms(beats[start], beats[stop])
        rr_ms = beats["rr_ms"].astype(np.float64)
        p_peaks = np.concatenate(([self._last_p_peak], beats["p_peak"]))
        self._last_p_peak = p_peaks[-1]
        pp_ms = np.where(np.isnan(rr_ms), np.nan, self._span_ms(p_peaks[:-1], p_peaks[1:]))
        beats["pp_ms"] = pp_ms
        beats["rr_pp_difference_ms"] = np.abs(rr_ms - pp_ms)
        beats["rr_variance_ms2"] = self._rr_variance_ms2(rr_ms)
        beats["heart_rate_bpm"] = 60_000 / rr_ms
        beats["qtc_ms"] = beats["qt_ms"] / np.cbrt(rr_ms / 1000)  # Fridericia

    def _span_ms(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        return np.where((start < 0) | (stop < 0), np.nan, (stop - start) * self._ms_per_sample)

    def _rr_variance_ms2(self, rr_ms: np.ndarray) -> np.ndarray:
        """The sample variance of the last few intervals since a gap."""
        series = np.concatenate((self._recent_rr_ms, rr_ms))
        self._recent_rr_ms = series[-RR_VARIANCE_BEATS:]
        missing = np.isnan(series)
        index = np.arange(len(series))
        last_gap = np.maximum.accumulate(np.where(missing, index, 0))
        stop = index[RR_VARIANCE_BEATS:]
        start = np.maximum(last_gap[stop], stop - RR_VARIANCE_BEATS)
        # Integer sums are exact, even when they wrap, so chunking cannot change a result.
        rr_us = np.rint(np.where(missing, 0, series) * 1000).astype(np.int64)
        sums, squares = np.cumsum(rr_us), np.cumsum(rr_us * rr_us)
        count = stop - start
        spread = count * (squares[stop] - squares[start]) - (sums[stop] - sums[start]) ** 2
        return spread / np.where(count > 1, count * (count - 1) * 1e6, np.nan)

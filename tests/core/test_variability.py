"""Variability and the table of hours, on intervals whose answer is known."""

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core import variability
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import EVENT
from tests.analyses import table, with_findings

BEATS = np.arange(1500)


def summary_of(labels, rr_ms, *episodes):
    beats = table(labels, rr_ms)
    good = np.zeros(1, EVENT)
    good["kind"] = C.EVENT_QUALITY
    analysis = Analysis(beats, 1000, int(beats["sample"][-1]) + 500, good)
    return edgeecg.summarise(with_findings(analysis, *episodes))


def swinging(low_ms, high_ms):
    seconds = 0.8 * BEATS
    return 800 + low_ms * np.sin(0.2 * np.pi * seconds) + high_ms * np.sin(0.5 * np.pi * seconds)


def test_each_band_has_the_power_of_its_swing():
    summary = summary_of("N" * len(BEATS), np.rint(swinging(40, 20)).astype(int))
    assert (summary.lf_ms2, summary.hf_ms2) == pytest.approx((40**2 / 2, 20**2 / 2), rel=0.05)
    assert summary.sd1_ms == pytest.approx(summary.rmssd_ms / np.sqrt(2), rel=0.01)
    assert np.hypot(summary.sd1_ms, summary.sd2_ms) == pytest.approx(
        np.sqrt(2) * summary.sdnn_ms, rel=0.01
    )


def test_a_hole_neither_adds_power_nor_dilutes_it():
    nn_ms = swinging(40, 20)
    times_s = nn_ms.cumsum() / 1000
    nn_ms[500:800] = np.nan
    assert variability.band_powers_ms2(nn_ms, times_s) == pytest.approx([800, 200], rel=0.05)


def test_sdann_is_the_spread_of_five_minute_means():
    means = [750, 800, 1000]
    nn_ms = np.repeat(means, [300_000 // ms for ms in means]).astype(float)
    times_s = (nn_ms.cumsum() - nn_ms) / 1000
    assert variability.sdann_ms(nn_ms, times_s) == pytest.approx(np.std(means, ddof=1))


def test_a_short_recording_has_neither():
    summary = summary_of("N" * 100, 800)
    assert (summary.sdann_ms, summary.lf_ms2, summary.hf_ms2, summary.sd1_ms) == (*[None] * 3, 0)


def test_each_hour_has_its_own_figures_and_they_add_up():
    rr_ms = np.repeat([1000, 750, 1000], [3600, 4800, 900])
    rr_ms[-100] = 3000
    labels = np.full(len(rr_ms), "N")
    labels[[10, 20, 5000]], labels[-10] = "V", "S"
    summary = summary_of(labels, rr_ms, ("af", 3240, 4500))
    figures = {
        "start_s": [0, 3600, 7200],
        "mean_hr_bpm": [60, 80, 60],
        "ventricular_beats": [2, 1, 0],
        "supraventricular_beats": [0, 0, 1],
        "pauses": [0, 0, 1],
        "af_burden_percent": [10, 25, 0],
    }
    for name, values in figures.items():
        assert [getattr(hour, name) for hour in summary.hours] == pytest.approx(values, abs=0.2)
    assert sum(hour.beats for hour in summary.hours) == len(labels)
    assert max(hour.max_hr_bpm for hour in summary.hours) == summary.max_hr_bpm

"""Lost packets, loose leads and pacemakers, on signals that the tests make."""

import numpy as np
import pytest

import edgeecg
from edgeecg.core.counted import implausible_among
from tests.rhythm_signals import FS, fast, fibrillating, irregular, silent
from tests.signals import render, synthesize

ALARMS = {"vt", "vf", "asystole", "af", "pause"}


def span(start_s, seconds):
    return slice(round(start_s * FS), round(start_s * FS) + round(seconds * FS))


def summary_of(signal, **options):
    return edgeecg.summarise(edgeecg.analyze(signal, FS, **options))


def spans_of(signal, kind, **options):
    found = summary_of(signal, **options).episodes
    return [(episode.start_s, episode.end_s) for episode in found if episode.kind == kind]


def with_losses(signal, seconds, every_s):
    lost = np.arange(len(signal)) / FS % every_s > every_s - seconds
    return np.where(lost, np.nan, signal)


@pytest.mark.parametrize(("seconds", "every_s"), [(0.04, 3.1), (0.5, 7.3), (1.2, 12.7)])
@pytest.mark.parametrize(
    ("kind", "ecg"),
    [
        ("af", irregular()),
        ("vt", fast("V", 170, 20, 80, 95)),
        ("vf", fibrillating(20, 80, 95)),
        ("asystole", silent(20, 80, 95)),
        ("tachycardia", fast("N", 130, 20, 80, 95)),
    ],
)
def test_an_episode_lasts_across_lost_packets(kind, ecg, seconds, every_s):
    (whole,), (lossy,) = (
        spans_of(signal, kind) for signal in (ecg.signal, with_losses(ecg.signal, seconds, every_s))
    )
    assert lossy == pytest.approx(whole, abs=0.2 * np.ptp(whole))


def test_a_long_gap_still_ends_it():
    signal = irregular().signal
    signal[span(80, 6)] = np.nan
    assert len(spans_of(signal, "af")) == 2


@pytest.mark.parametrize("stages", [None, "episodes"])
@pytest.mark.parametrize(
    ("pause_s", "lost_at_s", "lost_s", "expected"),
    [
        (3, 21.5, 0.04, [(20, 23)]),  # too brief to hide a beat
        (3, 21.4, 0.3, []),
        (3.8, 20.8, 0.5, [(21.3, 23.8)]),
        (3.8, 22.6, 0.5, [(20, 22.6)]),
        (6, 22.5, 2.5, []),  # the lead may have been off
    ],
)
def test_a_pause_counts_where_no_beat_could_hide(pause_s, lost_at_s, lost_s, expected, stages):
    signal = silent(20, 20 + pause_s).signal
    signal[span(lost_at_s, lost_s)] = np.nan
    found = spans_of(signal, "pause", stages=stages)
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize("early_s", [0, 0.02, 0.04])
def test_a_slow_beat_that_a_brief_gap_hides_is_no_pause(early_s):
    ecg = synthesize(40, FS, rhythm="N", bpm=52)
    ecg.signal[span(ecg.samples[15] / FS - early_s, 0.044)] = np.nan
    assert spans_of(ecg.signal, "pause") == []


@pytest.mark.parametrize("filling", ["held", "zeros", "line"])
def test_filled_packets_give_no_interval(filling):
    signal = synthesize(60, FS, rhythm="N", bpm=55).signal.round(3) + 0.3
    whole = summary_of(signal)
    for start_s in (7.3, 18.9, 30.2, 41.6):
        part = signal[span(start_s, 1.12)]
        line = np.linspace(part[0], part[-1], len(part)).round(3)
        part[:] = {"held": part[0], "zeros": 0, "line": line}[filling]
    analysis = edgeecg.analyze(signal, FS)
    assert np.nanmax(analysis.beats["rr_ms"]) < 1250
    assert 0.9 < analysis.usable_fraction < 0.97
    assert edgeecg.summarise(analysis).rmssd_ms == pytest.approx(whole.rmssd_ms, rel=0.15)


@pytest.mark.parametrize("step_mv", [0.001, 0.05])
def test_a_noiseless_or_coarse_baseline_is_no_filler(step_mv):
    signal = synthesize(60, FS, rhythm="N", bpm=45, noise_mv=0).signal
    analysis = edgeecg.analyze((signal / step_mv).round() * step_mv, FS)
    assert not np.isnan(analysis.beats["rr_ms"][1:]).any()


def test_a_filled_packet_does_not_hide_a_standstill():
    signal = silent(20, 26).signal
    signal[span(21, 0.5)] = signal[21 * FS]
    ((start_s, end_s),) = spans_of(signal, "pause")
    assert (start_s, end_s) == pytest.approx((21.5, 26), abs=0.1)


@pytest.mark.parametrize("step_mv", [-3, 2, 10])
def test_an_overload_is_no_pause(step_mv):
    signal = silent(20, 25).signal
    seconds = np.arange(len(signal)) / FS - 20.5
    signal += step_mv * np.clip(seconds / 0.05, 0, 1) * np.exp(-np.maximum(seconds, 0) / 1.3)
    assert not ALARMS & set(summary_of(signal).episode_counts)


@pytest.mark.parametrize(("from_s", "is_pause"), [(0, True), (20.5, False)])
def test_only_a_hum_that_begins_is_a_loose_lead(from_s, is_pause):
    signal = silent(20, 26).signal
    seconds = np.arange(len(signal)) / FS
    signal += 0.15 * np.sin(2 * np.pi * 60 * seconds) * (seconds >= from_s)
    assert bool(ALARMS & set(summary_of(signal).episode_counts)) == is_pause


@pytest.mark.parametrize("spike_mv", [-2, 1.5, 5])
@pytest.mark.parametrize("paced_before", [False, True])
def test_a_spike_is_no_beat(spike_mv, paced_before):
    ecg = silent(20, 30)
    failing = np.arange(20.8, 29.5, 60 / 72) * FS
    ecg.signal[np.r_[failing, ecg.samples[: None if paced_before else 0] - 10].astype(int)] += (
        spike_mv
    )
    analysis = edgeecg.analyze(ecg.signal, FS)
    np.testing.assert_allclose(analysis.beats["sample"], ecg.samples, atol=12)
    assert "asystole" in edgeecg.summarise(analysis).episode_counts


@pytest.mark.parametrize("bpm", [115, 140])
@pytest.mark.parametrize("person", [0, 1, 2])
def test_slow_vt_is_found_for_as_long_as_it_lasts(bpm, person):
    ecg = fast("V", bpm, 30, 330, 345, person=person)
    analysis = edgeecg.analyze(ecg.signal, FS)
    (episode,) = (e for e in edgeecg.summarise(analysis).episodes if e.kind in ALARMS)
    assert episode.kind == "vt"
    assert (episode.start_s, episode.end_s) == pytest.approx((30, 330), abs=3)
    assert len(analysis.beats) == pytest.approx(len(ecg.samples), abs=3)


def test_handling_a_patch_that_met_no_heart_is_no_alarm():
    signal = np.random.default_rng(0).normal(0, 0.01, 40 * FS)
    signal[span(15, 4)] += 5 * fibrillating().signal[span(25, 4)]
    summary = summary_of(signal)
    assert (summary.rhythm, summary.episodes) == ("noisy", [])


@pytest.mark.parametrize("profile", ["minimal", "full"])
def test_the_mark_stays_on_one_of_two_like_waves(profile):
    ecg = synthesize(60, FS, rhythm="N")
    depth = 1 + 0.3 * np.sin(2 * np.pi * np.arange(60 * FS) / FS / 4)
    beats = edgeecg.analyze(ecg.signal - depth * np.roll(ecg.signal, 10), FS, profile).beats
    assert np.ptp((beats["sample"] - ecg.samples)[3:]) <= 2


def test_a_missed_beat_is_left_out_of_the_variability_and_counted():
    whole, missed = (
        summary_of(synthesize(60, FS, rhythm=rhythm).signal) for rhythm in ("N", "N" * 40 + "-")
    )
    assert (whole.implausible_intervals, missed.implausible_intervals) == (0, 1)
    assert missed.rmssd_ms == pytest.approx(whole.rmssd_ms, rel=0.1)


def test_deep_breaths_are_plausible():
    intervals_ms = 900 * np.exp(0.25 * np.sin(np.arange(200) * 0.9))
    assert not implausible_among(intervals_ms).any()
    intervals_ms[[50, 120]] *= [2.2, 0.4]
    assert np.flatnonzero(implausible_among(intervals_ms)).tolist() == [50, 120]


@pytest.mark.parametrize("person", [0, 1, 2])
def test_a_slow_rhythm_without_p_waves_has_no_pr(person):
    ecg = render(np.arange(1, 59, 1.3), "N" * 45, 60, FS, noise_mv=0, person=person)
    for onset, offset in zip(ecg.waves["p_onset"], ecg.waves["p_offset"], strict=True):
        ecg.signal[onset : offset + 1] = 0
    analysis = edgeecg.analyze(ecg.signal + np.random.default_rng(0).normal(0, 0.01, 60 * FS), FS)
    assert np.isfinite(analysis.beats["pr_ms"]).mean() < 0.1
    analysis.beats["pr_ms"][20] = 320
    summary = edgeecg.summarise(analysis)
    assert summary.pr_ms is None
    assert "PR" not in summary.rhythm_reason

"""Signals that have broken well-known detectors, made from real and from synthetic beats."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import edgeecg
from edgeecg.evaluate.ec57 import match
from edgeecg.io.database import read_reference
from tests.signals import synthesize
from tools.distortions import DISTORTIONS

FS = 360
SECONDS = 180


class Ecg(NamedTuple):
    signal: np.ndarray
    beats: np.ndarray


@pytest.fixture(scope="module", params=["synthetic", "112", "119", "209"])
def ecg(request):
    if request.param == "synthetic":
        made = synthesize(SECONDS, FS, noise_mv=0.01)
        return Ecg(made.signal, made.samples)
    record = request.getfixturevalue("data") / "mitdb" / request.param
    beats = read_reference(record).samples
    beats = beats[beats < SECONDS * FS]
    signal = edgeecg.read(record, quiet=True).signal[: beats[-1] + FS // 3]
    return Ecg(signal - np.median(signal), beats)


@pytest.fixture(params=["minimal", "full"])
def analyze(request):
    return lambda signal, fs=FS: edgeecg.analyze(signal, fs, request.param)


def mistakes(truth, analysis, ignoring_s=()):
    """The times of missed and false beats."""
    found = np.round(analysis.beats["time_s"] * FS).astype(int)
    hit, used = match(truth, found, FS)
    times = np.sort(np.concatenate([np.delete(truth, hit), np.delete(found, used)])) / FS
    return [t for t in times.round(2).tolist() if not any(a <= t <= b for a, b in ignoring_s)]


def height(ecg):
    return np.median(np.abs(ecg.signal[ecg.beats]))


@pytest.mark.parametrize("name", DISTORTIONS)
def test_front_ends(ecg, analyze, name):
    analysis = analyze(*DISTORTIONS[name](ecg.signal, FS))
    assert len(mistakes(ecg.beats, analysis)) <= 1  # 0.3 of F1
    assert analysis.usable_fraction > 0.98


def test_the_weak_beats_of_a_faint_signal_are_found(data, analyze):
    signal = edgeecg.read(data / "mitdb" / "208", quiet=True).signal[: SECONDS * FS]
    assert len(mistakes(analyze(signal).beats["sample"], analyze(0.1 * signal))) <= 2


def test_t_waves_taller_than_r(ecg, analyze):
    time = np.arange(len(ecg.signal))
    waves = sum(np.exp(-0.5 * ((time - r - 0.28 * FS) / (0.04 * FS)) ** 2) for r in ecg.beats)
    assert len(mistakes(ecg.beats, analyze(ecg.signal + 1.5 * height(ecg) * waves))) <= 1


def test_clipping(ecg, analyze):
    limit = height(ecg) / 2
    assert len(mistakes(ecg.beats, analyze(np.clip(ecg.signal, -limit, limit)))) <= 1


@pytest.mark.parametrize("noise_mv", [1, 5, 50])
@pytest.mark.parametrize(("start_s", "stop_s"), [(0, 5), (60, 60.3), (60, 70)])
def test_recovery_from_noise(ecg, analyze, noise_mv, start_s, stop_s):
    signal = ecg.signal.copy()
    burst = signal[round(start_s * FS) : round(stop_s * FS)]
    burst += np.random.default_rng(0).normal(0, noise_mv, len(burst))
    assert mistakes(ecg.beats, analyze(signal), [(start_s - 0.5, stop_s + 3)]) == []


def test_recovery_from_a_step_of_300_mv(ecg, analyze):
    signal = ecg.signal + 300 * (np.arange(len(ecg.signal)) > 60 * FS)
    assert mistakes(ecg.beats, analyze(signal), [(59.5, 63)]) == []


@pytest.mark.parametrize("gain", [0.2, 5])
def test_recovery_from_a_change_of_amplitude(ecg, analyze, gain):
    signal = ecg.signal * np.where(np.arange(len(ecg.signal)) < 60 * FS, 1, gain)
    assert mistakes(ecg.beats, analyze(signal), [(59.5, 63)]) == []


@pytest.mark.parametrize("value", [np.nan, 0.0, 5.0, -300.0])
@pytest.mark.parametrize("length_s", [2, 20])
def test_no_beats_inside_lead_off_and_no_interval_across(ecg, analyze, value, length_s):
    signal, stop_s = ecg.signal.copy(), 60 + length_s
    signal[60 * FS : stop_s * FS] = value
    analysis = analyze(signal)
    times = analysis.beats["time_s"]
    assert not np.any((times >= 60) & (times < stop_s))
    assert np.isnan(analysis.beats["rr_ms"][times >= stop_s][0])
    assert mistakes(ecg.beats, analysis, [(59.8, stop_s + 1)]) == []
    assert 1 - analysis.usable_fraction == pytest.approx(length_s / SECONDS, abs=0.015)


def respaced(ecg, intervals_s):
    """The record's own normal beats, at other intervals."""
    steady = np.abs(np.diff(ecg.beats, 2)) < 0.06 * FS
    sources = np.resize(ecg.beats[1:-1][steady], len(intervals_s))
    beats = np.round((0.5 + np.cumsum([0, *intervals_s[:-1]])) * FS).astype(int)
    signal = np.random.default_rng(1).normal(0, 0.008, beats[-1] + FS // 2)
    shortest = min(*intervals_s, 0.65)
    before, after = round(shortest * FS / 3), round(shortest * FS * 2 / 3)
    for source, beat in zip(sources, beats, strict=True):
        piece = ecg.signal[source - before : source + after]
        signal[beat - before : beat + after] += piece - np.linspace(piece[0], piece[-1], len(piece))
    return Ecg(signal, beats)


@pytest.mark.parametrize("bpm", [30, 250])
def test_extreme_rates(ecg, analyze, bpm):
    made = respaced(ecg, [60 / bpm] * 60)
    analysis = analyze(made.signal)
    assert mistakes(made.beats, analysis, [(0, 2)]) == []
    assert 60_000 / np.nanmedian(analysis.beats["rr_ms"]) == pytest.approx(bpm, rel=0.02)


def test_pauses_are_measured_and_stay_empty(ecg, analyze):
    made = respaced(ecg, [*[0.8] * 10, 3, *[0.8] * 10, 6, *[0.8] * 10])
    analysis = analyze(made.signal)
    assert mistakes(made.beats, analysis) == []
    assert np.sort(analysis.beats["rr_ms"][1:])[-2:] == pytest.approx([3000, 6000], abs=20)
    assert analysis.usable_fraction == 1


def heartless(kind, seed):
    rng, time = np.random.default_rng(seed), np.arange(60 * FS) / FS
    white = rng.normal(0, 0.3, len(time))
    return {
        "white": white,
        "faint": white / 30,
        "brown": np.cumsum(white) / 15,
        "in band": sosfilt(butter(2, [5, 15], "band", fs=FS, output="sos"), white),
        "hum": np.sin(2 * np.pi * 50 * time) + white / 30,
        "sway": np.sin(2 * np.pi * 1.2 * time) + white / 30,
    }[kind]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["white", "faint", "brown", "in band", "hum", "sway"])
def test_noise_alone_is_unusable_and_has_no_heart_rate(analyze, kind, seed):
    analysis = analyze(heartless(kind, seed))
    assert analysis.usable_fraction < 0.05
    assert analysis.mean_hr_bpm is None


def test_quality_follows_a_stretch_of_noise(ecg, analyze):
    signal = ecg.signal.copy()
    signal[60 * FS : 120 * FS] = heartless("white", 0)
    (start, stop), *others = np.array(analyze(signal).unusable) / FS
    assert (start, stop, others) == (pytest.approx(63, abs=5), pytest.approx(120, abs=4), [])

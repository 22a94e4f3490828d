"""What a moving body, a clipping amplifier and a pacemaker do to the labels."""

import numpy as np
import pytest

import edgeecg
from edgeecg.io.database import list_records
from edgeecg.io.record_labels import read_verdicts
from edgeecg.train.data.splits import is_test_record
from tests.rhythm_signals import FS, SWINGS_S, around, fast, irregular, overloaded
from tests.signals import render, synthesize


def labels_between(ecg, start_s, stop_s):
    beats = edgeecg.analyze(ecg.signal, FS).beats
    return beats["label"][(beats["time_s"] > start_s) & (beats["time_s"] < stop_s)]


@pytest.mark.parametrize(("hiss_mv", "gain", "offset_mv"), [(0, 1, 0), (0.002, -5, 300)])
@pytest.mark.parametrize("model", ["beat-cnn", "pvc-mlp"])
def test_clipping_is_unusable_and_makes_no_beat_ectopic(model, hiss_mv, gain, offset_mv):
    analysis = edgeecg.analyze(gain * overloaded(hiss_mv) + offset_mv, FS, model=model)
    beats = analysis.beats
    for at in SWINGS_S:
        assert any(start < at * FS < stop for start, stop in analysis.unusable)
        assert set(beats["label"][np.abs(beats["time_s"] - at) < 0.6]) <= {"N", "Q"}
    assert 0.8 < analysis.usable_fraction < 0.97


@pytest.mark.parametrize("trouble", ["none", "wander", "step", "clipped peaks"])
def test_a_flat_baseline_is_no_rail(trouble):
    ecg = synthesize(60, FS, bpm=50, noise_mv=0)
    seconds = np.arange(len(ecg.signal)) / FS
    signal = {
        "none": ecg.signal,
        "wander": ecg.signal + 1.5 * np.sin(2 * np.pi * 0.25 * seconds),
        "step": ecg.signal - 2.0 * (seconds > 20.2),
        "clipped peaks": np.minimum(ecg.signal, 0.8),
    }[trouble]
    assert edgeecg.analyze(signal, FS).usable_fraction > 0.99


@pytest.mark.parametrize("person", range(3))
def test_a_sinus_rate_that_changes_quickly_is_no_atrial_run(person):
    intervals = np.interp(np.arange(120), [20, 34, 70, 80], [0.9, 0.4, 0.4, 0.85])
    ecg = render(intervals.cumsum(), "N" * 120, intervals.sum() + 1, FS, person=person)
    assert np.mean(labels_between(ecg, 0, np.inf) == "N") > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_af_has_no_s_beats_once_it_is_known(seed):
    assert "S" not in labels_between(irregular(seed=seed, person=seed), 90, 129)


@pytest.mark.parametrize("person", range(3))
def test_an_atrial_run_is_still_s_after_two_minutes(person):
    ecg = fast("S", 150, 40, 170, 190, person=person)
    assert np.mean(labels_between(ecg, 140, 168) == "S") > 0.8


@pytest.mark.parametrize("person", range(3))
def test_atrial_bigeminy_is_s_though_hardly_early(person):
    times = 30 + np.tile([0.72, 0.88], 40).cumsum()
    labels = labels_between(around(times, "SN" * 40, 30, 94.85, 110, person=person), 45, 93)
    assert np.mean(labels == "S") == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("person", range(3))
def test_wide_beats_at_a_pacemakers_steady_rate_are_no_ventricular_run(person):
    times = 30 + 0.9 * np.arange(1, 60)
    labels = labels_between(around(times, "V" * 59, 30, 83.9, 100, person=person), 35, 83)
    assert np.mean(labels == "V") < 0.05


def test_wide_beats_at_the_wearers_own_rate_are_seldom_vt(data):
    """This lead shows a blocked bundle branch, at 90 to 105 beats a minute."""
    analysis = edgeecg.analyze(edgeecg.read(data / "mitdb" / "212", lead=1, quiet=True))
    episodes = edgeecg.summarise(analysis).episodes
    assert sum(e.duration_s for e in episodes if e.kind in ("vt", "vf")) < 0.1 * 1800


@pytest.mark.parametrize(("q_mv", "s_mv"), [(0, 0), (0.2, 0), (0, 0.3), (0.2, 0.3)])
def test_q_and_s_are_given_only_where_there_is_one(q_mv, s_mv):
    phase = np.arange(20 * FS) / FS % 0.8 - 0.4
    waves = ((1, 0, 0.013), (-q_mv, -0.03, 0.01), (-s_mv, 0.032, 0.01), (0.25, 0.27, 0.05))
    signal = sum(mv * np.exp(-0.5 * ((phase - at) / width) ** 2) for mv, at, width in waves)
    signal += np.random.default_rng(0).normal(0, 0.003, len(signal))
    beats = edgeecg.analyze(signal, FS).beats
    assert len(beats) == 25
    assert set(beats["q_peak"] >= 0) == {q_mv > 0}
    assert set(beats["s_peak"] >= 0) == {s_mv > 0}


@pytest.mark.parametrize("record", ["119", "208"])
def test_q_and_s_lie_within_the_complex(data, record):
    beats = edgeecg.analyze(edgeecg.read(data / "mitdb" / record, quiet=True)).beats
    beats = beats[beats["qrs_offset"] >= 0]
    q, s = beats[beats["q_peak"] >= 0], beats[beats["s_peak"] >= 0]
    assert min(len(q), len(s)) > 200
    assert np.all((q["qrs_onset"] <= q["q_peak"]) & (q["q_peak"] < q["sample"]))
    assert np.all((s["sample"] < s["s_peak"]) & (s["s_peak"] <= s["qrs_offset"]))


@pytest.mark.long
def test_normal_hand_held_recordings_seldom_have_a_v(data):
    verdicts = read_verdicts(data / "challenge-2017")
    records = filter(is_test_record, list_records(data / "challenge-2017"))
    tables = [
        edgeecg.analyze(edgeecg.read(record, quiet=True)).beats
        for record in records
        if verdicts[record.name] == "normal"
    ]
    beats = np.concatenate(tables)
    assert np.mean(["V" in table["label"] for table in tables]) <= 0.06
    assert np.mean(beats["label"] == "Q") <= 0.03
    assert np.mean(beats["p_peak"] >= 0) >= 0.86

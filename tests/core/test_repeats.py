"""Beats that take their template's label and limits, against measuring every beat."""

import json
import shutil

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import edgeecg
from edgeecg.constants import WAVES, C
from edgeecg.core.beats import BeatBuilder, events_of
from edgeecg.core.pipeline import Pipeline, join_events, run, to_counts
from edgeecg.models import load_bundle, select_models
from edgeecg.target.library import library_files
from tests.signals import render, synthesize, write_csv

FS = 250
TAPS = ("repeat", "classify_output", "delineate_output", "af_output", "ventricular_output")
SINUS = synthesize(90, FS, rhythm="N")


def analysed(signal, every_beat=False, model=None):
    events, taps = run(signal, FS, select_models("full", model), TAPS, every_beat)
    return BeatBuilder(FS).build(events), taps


def at_intervals(intervals_s):
    times = np.cumsum(intervals_s)
    return render(times, "N" * len(times), times[-1] + 1, FS)


def without_p(ecg, beats):
    signal = ecg.signal.copy()
    for onset, offset in zip(
        ecg.waves["p_onset"][beats], ecg.waves["p_offset"][beats], strict=True
    ):
        signal[onset:offset] = np.linspace(signal[onset], signal[offset], offset - onset)
    return signal


def test_a_plain_rhythm_seldom_runs_a_network_and_loses_nothing():
    (beats, taps), (measured, _) = analysed(SINUS.signal), analysed(SINUS.signal, every_beat=True)
    assert len(taps["classify_output"]) < len(beats) / 6
    assert len(taps["delineate_output"]) < len(beats) / 4
    assert (len(taps["af_output"]), len(taps["ventricular_output"])) == (1, 0)
    assert list(beats["label"]) == list(measured["label"])
    for limit in WAVES:
        assert np.abs(beats[limit] - measured[limit]).mean() < 1.5


def test_an_answer_is_measured_again_before_its_credit_runs_out():
    _, taps = analysed(synthesize(200, FS, rhythm="N").signal)
    for took in taps["repeat"][:, 1:].T:
        assert np.diff(np.flatnonzero(took == 0)).max() == C.REPEAT_MOST_CREDIT + 1


def test_every_beat_runs_both_networks_on_each():
    beats, taps = analysed(SINUS.signal, every_beat=True)
    assert len(taps["classify_output"]) == len(taps["delineate_output"]) == len(beats)
    assert not taps["repeat"][:, 1:].any()


@pytest.mark.parametrize("odd", ["S", "V", "SSSSSS", "VV"])
def test_ectopic_beats_after_a_long_plain_stretch_are_measured(odd):
    ecg = synthesize(100, FS, rhythm="N" * 45 + odd)
    (beats, taps), (measured, _) = analysed(ecg.signal), analysed(ecg.signal, every_beat=True)
    assert list(beats["label"]) == list(measured["label"])
    assert beats["label"][45] == odd[0]
    assert (taps["repeat"][44, 1], taps["repeat"][45, 1]) == (1, 0)


def test_ventricular_beats_that_keep_their_coupling_repeat_too():
    ecg = synthesize(120, FS, rhythm="NNV")
    beats, taps = analysed(ecg.signal)
    assert list(beats["label"][6:]) == list(ecg.labels[6:])
    assert taps["repeat"][ecg.labels == "V", 1].mean() > 0.6


@pytest.mark.parametrize(
    "change",
    [np.linspace(1, 0.55, 200), np.linspace(1, 0.55, 30), [0.6] * 30],
    ids=["slow", "fast", "at once"],
)
def test_qt_follows_the_heart_rate(change):
    ecg = at_intervals([*[1.0] * 60, *change, *[change[-1]] * 20])
    qt_ms, measured_ms = (analysed(ecg.signal, each)[0]["qt_ms"] for each in (False, True))
    assert measured_ms[50] - measured_ms[-5] > 80
    assert np.nanmean(np.abs(qt_ms - measured_ms)[60:]) < 6
    assert abs(qt_ms[-5] - measured_ms[-5]) <= 12


def test_a_p_wave_that_goes_and_comes_back_is_noticed():
    has_p = analysed(without_p(SINUS, slice(40, 80)))[0]["p_peak"] >= 0
    assert has_p[5:40].all()
    assert not has_p[45:80].any()
    assert has_p[88:].all()


def test_in_motion_the_limits_are_measured_seldom_and_are_no_worse():
    ecg = synthesize(120, FS, rhythm="N")
    sway = sosfilt(
        butter(2, (1, 12), "bandpass", fs=FS, output="sos"),
        np.random.default_rng(0).normal(size=len(ecg.signal)),
    )
    signal = ecg.signal + 0.07 * sway / sway.std()
    (beats, taps), (measured, _) = analysed(signal), analysed(signal, every_beat=True)
    assert len(taps["delineate_output"]) < len(beats) / 3
    assert np.nanstd(beats["qt_ms"]) < np.nanstd(measured["qt_ms"])


def test_fibrillation_wakes_the_resting_network():
    intervals = [*[0.8] * 60, *0.7 * np.exp(np.random.default_rng(0).normal(0, 0.25, 80))]
    signal = without_p(at_intervals(intervals), slice(60, None))
    starts = [
        [one.start_s for one in edgeecg.summarise(analysis).episodes if one.kind == "af"]
        for analysis in (edgeecg.analyze(signal, FS, every_beat=each) for each in (False, True))
    ]
    assert len(starts[0]) == 1
    assert starts[0] == pytest.approx(starts[1], abs=5)


@pytest.mark.parametrize("kind", ["beat-cnn", "wave-net"])
def test_a_bundle_from_before_repeats_measures_every_beat(kind, tmp_path):
    shipped = load_bundle(kind)
    shutil.copytree(shipped.path, tmp_path / kind)
    card = {key: value for key, value in shipped.card.items() if key != "repeats"}
    (tmp_path / kind / "card.json").write_text(json.dumps(card))
    assert not analysed(SINUS.signal, model=tmp_path / kind)[1]["repeat"][:, 1:].any()
    assert "every_beat = true" in library_files(FS, model=tmp_path / kind)["edgeecg_setup.c"]


def test_the_option_reaches_the_beats_and_the_library(cli, tmp_path):
    record = write_csv(tmp_path / "sinus.csv", SINUS)
    tables = []
    for option in ([], ["--every-beat"]):
        assert cli("analyze", record, "--out", tmp_path, *option).code == 0
        tables.append((tmp_path / "sinus.beats.csv").read_text())
        library = tmp_path / f"library{len(option)}"
        assert (
            cli("export", "--fs", FS, "--profile", "minimal", "--out", library, *option).code == 0
        )
        assert ("every_beat" in (library / "src" / "edgeecg_setup.c").read_text()) == bool(option)
    assert tables[0] != tables[1]


@pytest.mark.parametrize("fs", [100, 200, 511.68, 2000])
def test_one_sample_a_call_reports_each_event_as_soon_as_a_block_would(fs):
    counts = to_counts(synthesize(4, fs, rhythm="N").signal)
    single, blocks = Pipeline(fs, select_models()), Pipeline(fs, select_models())
    start = 0
    for stop in range(1, len(counts) + 1):
        if len(events := single.push(counts[stop - 1 : stop])):
            assert not len(blocks.push(counts[start : stop - 1]))
            assert blocks.push(counts[stop - 1 : stop]).tobytes() == events.tobytes()
            start = stop
    assert single.verdict()["sample"] == len(counts)
    last = join_events([blocks.push(counts[start:]), blocks.flush()])
    assert single.flush().tobytes() == last.tobytes()
    assert start
    assert len(events_of(last, C.EVENT_BEAT))

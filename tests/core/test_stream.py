import os
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import MISSING, BlankModel, Pipeline, join_events, run, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.models import select_models
from tests.signals import synthesize

PROFILES = ["minimal", "full"]


def with_gaps(fs):
    signal = synthesize(20, fs, noise_mv=0.05, seed=3).signal
    signal[round(7 * fs) : round(8.2 * fs)] = np.nan
    signal[round(13 * fs) : round(13 * fs) + 2] = np.nan
    return signal


@pytest.mark.parametrize("profile", ["minimal", "full", "identity"])
@settings(max_examples=25)
@given(fs=st.sampled_from([100, 130, 360, 511.68]), sizes=st.lists(st.integers(0, 700), min_size=1))
def test_chunks_never_change_an_event(profile, fs, sizes):
    signal, models = with_gaps(fs), select_models(profile)
    pipeline = Pipeline(fs, models)
    parts = [pipeline.push_mv(chunk) for chunk in np.split(signal, np.cumsum(sizes))]
    whole, _ = run(signal, fs, models)
    assert len(events_of(whole, C.EVENT_BEAT)) > 15
    assert join_events([*parts, pipeline.flush()]).tobytes() == whole.tobytes()


def test_a_stream_fed_sample_by_sample_gives_the_beats_of_analyze():
    signal, stream = with_gaps(128), edgeecg.Stream(128)
    beats = np.concatenate([*(stream.push([value]) for value in signal), stream.flush()])
    assert beats.tobytes() == edgeecg.analyze(signal, 128).beats.tobytes()


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("bpm", [30, 72, 180])
def test_beats_are_signalled_at_once_and_completed_in_time(profile, bpm):
    ecg, pipeline = (
        synthesize(30, 250, bpm=bpm, rhythm="NNNNN-NNN"),
        Pipeline(250, select_models(profile)),
    )
    delays = {C.EVENT_FOUND: [], C.EVENT_BEAT: []}
    for now, value in enumerate(to_counts(ecg.signal)):
        for event in pipeline.push([value]):
            delays.get(event["kind"], []).append((now - event["sample"]) / 250)
    assert np.median(delays[C.EVENT_FOUND]) <= 0.4
    assert max(delays[C.EVENT_BEAT]) <= 2.5


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("fs", [100, 125, 128, 130, 250, 256, 500, 511.68, 1000, 2000])
def test_every_beat_is_on_its_peak_from_the_first_to_the_last(profile, fs):
    ecg = synthesize(12, fs, rhythm="N")
    start, stop = ecg.samples[0] - round(0.15 * fs), ecg.samples[-1] + round(0.1 * fs)
    found = edgeecg.analyze(ecg.signal[start:stop], fs, profile).beats["sample"] + start
    np.testing.assert_allclose(found, ecg.samples, atol=max(1, 0.003 * fs), rtol=0)


def test_q_and_s_flank_r_whichever_way_it_points():
    ecg = synthesize(10, 500, rhythm="N")
    upright, inverted = (edgeecg.analyze(s * ecg.signal, 500, "minimal").beats for s in (1, -1))
    assert np.all((upright["q_peak"] < upright["sample"]) & (upright["sample"] < upright["s_peak"]))
    height = ecg.signal[ecg.samples] - ecg.signal[upright["s_peak"]]
    np.testing.assert_allclose(upright["rs_mv"], height, rtol=0.35)
    np.testing.assert_allclose(inverted["rs_mv"], upright["rs_mv"], atol=0.005)


@pytest.mark.parametrize("fs", [100, 130, 511.68, 2000])
def test_positions_do_not_drift_in_a_day(fs):
    block = synthesize(50, fs, rhythm="N")
    counts, pipeline = to_counts(block.signal), Pipeline(fs)
    repeats = round(86_400 / 50)
    for _ in range(repeats - 1):
        pipeline.push(counts)
    last = events_of(join_events([pipeline.push(counts), pipeline.flush()]), C.EVENT_BEAT)
    found = last["sample"][-len(block.samples) :] - (repeats - 1) * len(counts)
    np.testing.assert_allclose(found, block.samples, atol=max(1, 0.003 * fs), rtol=0)


@pytest.mark.parametrize("nanovolts", [48, 1000, 4883, 20_000])
def test_any_front_end_gain_and_offset_gives_the_same_beats(nanovolts):
    ecg = synthesize(15, 250, rhythm="N")
    pipeline = Pipeline(250, nanovolts_per_count=nanovolts)
    counts = np.round(ecg.signal * 1e6 / nanovolts) + 2**23
    beats = events_of(join_events([pipeline.push(counts), pipeline.flush()]), C.EVENT_BEAT)
    usual = edgeecg.analyze(ecg.signal, 250, "minimal").beats
    np.testing.assert_allclose(beats["sample"], usual["sample"], atol=1)
    np.testing.assert_allclose(beats["qr_uv"] / 1000, usual["qr_mv"], atol=0.03)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_a_recording_of_very_few_beats(profile, count):
    ecg = synthesize(6, 250, rhythm="N")
    stop = ecg.samples[count] - 70
    analysis = edgeecg.analyze(ecg.signal[:stop], 250, profile)
    np.testing.assert_allclose(analysis.beats["sample"], ecg.samples[:count], atol=1)
    assert (analysis.mean_hr_bpm is None) == (count < 2)


@pytest.mark.parametrize(
    "signal", [[], [0.0], [np.nan] * 500, np.zeros(5000), [np.inf, 1e300] * 300]
)
def test_no_signal_gives_no_beats(signal):
    analysis = edgeecg.analyze(signal, 250)
    assert (len(analysis.beats), analysis.usable_fraction, analysis.mean_hr_bpm) == (0, 0, None)
    assert edgeecg.detect(signal, 250).dtype == np.int64


def test_a_wave_cut_by_the_start_or_the_end_is_absent_as_a_whole():
    ecg = synthesize(10, 250, rhythm="N")
    start, stop = ecg.waves["p_peak"][0], ecg.waves["t_peak"][-1] + 3
    beats = edgeecg.analyze(ecg.signal[start:stop], 250).beats
    assert beats[["p_onset", "p_peak", "p_offset"]][0].tolist() == (-1, -1, -1)
    assert beats[["t_onset", "t_peak", "t_offset"]][-1].tolist() == (-1, -1, -1)
    assert min(beats["t_offset"][0], beats["p_onset"][-1]) > 0


def test_a_few_lost_samples_interrupt_nothing():
    ecg = synthesize(20, 250, rhythm="N")
    ecg.signal[np.random.default_rng(0).integers(10, 5000, 60)] = np.nan
    analysis = edgeecg.analyze(ecg.signal, 250)
    np.testing.assert_allclose(analysis.beats["sample"], ecg.samples, atol=2)
    assert analysis.usable_fraction == 1
    assert not np.isnan(analysis.beats["rr_ms"][1:]).any()


def test_pushing_goes_on_after_a_flush():
    ecg, stream = synthesize(20, 250, rhythm="N"), edgeecg.Stream(250)
    cut = ecg.samples[10] + 120
    parts = [stream.push(ecg.signal[:cut]), stream.flush(), stream.push(ecg.signal[cut:])]
    beats = np.concatenate([*parts, stream.flush(), stream.flush()])
    np.testing.assert_allclose(beats["sample"], ecg.samples, atol=1)
    assert np.flatnonzero(np.isnan(beats["rr_ms"])).tolist() == [0, 11]


def test_threads_share_the_models_safely():
    signal, results = synthesize(120, 250, noise_mv=0.1).signal, []
    threads = [
        threading.Thread(
            target=lambda: results.append(edgeecg.analyze(signal, 250).beats.tobytes())
        )
        for _ in range(max(4, os.cpu_count() or 1))
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [edgeecg.analyze(signal, 250).beats.tobytes()] * len(threads)


@given(st.lists(st.floats()))
def test_counts_are_rounded_microvolts(values):
    with np.errstate(over="ignore"):
        rounded = np.clip(np.round(np.array(values) * 1000), -2e9, 2e9)
    np.testing.assert_array_equal(
        to_counts(values), np.where(np.isfinite(values), rounded, MISSING)
    )


@pytest.mark.parametrize(
    ("signal", "fs", "cause"),
    [
        ([0.0], 99, "99 Hz is not supported"),
        ([0.0], 2001, "100 to 2000 Hz"),
        ([0.0], float("nan"), "nan Hz"),
        ([0.0], "250", "must be a number"),
        (np.zeros((9, 2)), 250, r"shape \(9, 2\)"),
        (["a"], 250, "real numbers"),
        ([1j], 250, "complex"),
    ],
)
def test_bad_input_names_its_cause(signal, fs, cause):
    for function in (edgeecg.detect, edgeecg.analyze):
        with pytest.raises(EdgeEcgError, match=cause):
            function(signal, fs)


@pytest.mark.parametrize("slot", ["confirm", "classify", "pvc", "delineate", "embed"])
def test_a_model_of_the_wrong_shape_is_refused(slot):
    with pytest.raises(EdgeEcgError, match="inputs and outputs of its stage"):
        Pipeline(250, {slot: BlankModel(1, 7, 3)})

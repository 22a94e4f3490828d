import numpy as np
import pytest
from edgeecg.core._native import ffi
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeecg
from edgeecg.constants import WAVES, C
from edgeecg.core.beats import BeatBuilder
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.evaluate.waves import score_waves
from edgeecg.reference import stream as reference
from edgeecg.train.wave_net.examples import INPUT_BYTES, INPUT_SHAPES
from tests.signals import render, synthesize
from tests.wave_tables import true_waves

IN_ORDER = (*WAVES[:4], "sample", *WAVES[4:])


def positions(beats):
    return np.column_stack([beats[column] for column in IN_ORDER])


def scripted(outputs):
    """A model that gives these rows in turn, whatever it is shown."""
    model, rows = BlankModel(len(INPUT_SHAPES), INPUT_BYTES, C.DELINEATE_OUTPUTS), iter(outputs)

    @ffi.callback("void(void *, void *, int8_t **, void *)")
    def answer(_model, _inputs, written, _arena):
        ffi.memmove(written[0], next(rows).astype(np.int8).tobytes(), C.DELINEATE_OUTPUTS)

    model.answer = answer  # keeps it alive
    ffi.cast("void **", model.handle)[0] = answer  # `run` is the first field
    return model


def random_outputs(seed):
    return np.random.default_rng(seed).integers(-128, 128, (200, C.DELINEATE_OUTPUTS))


@pytest.mark.parametrize(
    ("fs", "gain", "bpm"),
    [(250, 1, 72), (100, 1, 72), (130, -1, 45), (500, 0.1, 60), (511.68, -10, 100), (2000, 1, 130)],
)
def test_every_beat_of_a_cold_ten_seconds_gets_its_limits(fs, gain, bpm):
    ecg = synthesize(10, fs, rhythm="N", bpm=bpm)
    beats = edgeecg.analyze(gain * ecg.signal, fs).beats
    for limit, errors_ms in score_waves(true_waves(ecg), beats, fs).errors_ms.items():
        assert np.abs(errors_ms).max() < (60 if limit == "t_onset" else 35), limit


def test_an_inverted_lead_gives_the_same_limits():
    ecg = synthesize(20)
    upright, inverted = (positions(edgeecg.analyze(s * ecg.signal, 250).beats) for s in (1, -1))
    moved = np.abs(upright - inverted).max(axis=1)
    assert moved[ecg.labels != "V"].max() <= 3
    assert moved.max() <= 15  # the mark of a wide beat may lie on either of its waves


@pytest.mark.parametrize("person", range(4))
def test_ventricular_beats_are_wide_and_have_no_p_wave(person):
    ecg = synthesize(30, rhythm="NNNNV", person=person)
    beats = edgeecg.analyze(ecg.signal, ecg.fs).beats
    normal, ventricular = beats[ecg.labels == "N"], beats[ecg.labels == "V"]
    assert (ventricular["p_peak"] == -1).all()
    assert (normal["p_peak"] >= 0).all()
    assert ventricular["qrs_ms"].min() > max(120, normal["qrs_ms"].max())


def test_fibrillation_has_no_p_waves():
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.55, 1.1, 30))
    ecg = render(times_s, ["N"] * 30, times_s[-1] + 1, 250)
    signal = ecg.signal.copy()
    for onset, offset in zip(ecg.waves["p_onset"], ecg.waves["p_offset"], strict=True):
        signal[onset:offset] = np.linspace(signal[onset], signal[offset], offset - onset)
    signal += 0.04 * np.sin(2 * np.pi * 6.3 * np.arange(len(signal)) / 250)
    beats = edgeecg.analyze(signal, 250).beats
    assert len(beats) == 30
    assert np.mean(beats["p_peak"] >= 0) <= 0.1
    assert (beats["t_offset"] >= 0).all()


def test_a_wave_cut_by_a_gap_is_absent():
    ecg = synthesize(20, rhythm="N")
    signal = ecg.signal.copy()
    signal[ecg.waves["t_peak"][8] : ecg.waves["p_peak"][12]] = np.nan
    beats = edgeecg.analyze(signal, ecg.fs).beats
    marks = positions(beats)
    assert not np.isnan(signal[marks[marks >= 0]]).any()
    assert (marks[8, -3:] == -1).all()
    assert (marks[9, :3] == -1).all()


@settings(max_examples=60)
@given(st.integers(0, 1000), st.integers(35, 220), st.sampled_from([100, 128, 250, 511.68]))
def test_limits_are_in_order_whatever_the_network_says(seed, bpm, fs):
    ecg = synthesize(12, fs, rhythm="NNNVNS", bpm=bpm, seed=seed)
    events, _ = run(ecg.signal, fs, {"delineate": scripted(random_outputs(seed))})
    marks = positions(BeatBuilder(fs).build(events))
    assert len(marks)
    assert (np.diff(marks[marks >= 0]) >= 0).all()
    for beat in marks:
        assert (np.diff(beat[beat >= 0]) > 0).all()
        assert len({*(beat[:3] < 0)}) == len({*(beat[-3:] < 0)}) == 1


@pytest.mark.parametrize(("fs", "bpm", "gain"), [(250, 72, 1), (360, 150, -2)])
def test_the_float_reference_cuts_and_orders_as_the_core_does(fs, bpm, gain):
    signal, outputs = gain * synthesize(20, fs, bpm=bpm).signal, random_outputs(1)
    signal[9 * fs : 10 * fs] = np.nan
    events, taps = run(signal, fs, {"delineate": scripted(outputs)}, ["delineate_input"])
    rows = iter(outputs)
    trace = reference.run(signal, fs, {"delineate": lambda *_: next(rows).astype(float)})
    assert np.abs(taps["delineate_input"] - trace.taps["delineate_input"]).mean() < 1.5
    fixed = events["waves"][events["kind"] == C.EVENT_BEAT]
    exact = [[C.ABSENT if at is None else at for at in beat.waves] for beat in trace.beats]
    apart = np.abs(fixed - np.array(exact))
    peaks = [C.WAVE_P_PEAK, C.WAVE_T_PEAK]
    assert np.delete(apart, peaks, axis=1).max() <= 1
    assert np.mean(apart[:, peaks] <= 2) > 0.9  # a flat top has no one peak


def test_a_model_of_another_shape_is_refused():
    with pytest.raises(edgeecg.EdgeEcgError, match="inputs and outputs"):
        run(np.zeros(10), 250, {"delineate": BlankModel(1, INPUT_BYTES, C.DELINEATE_OUTPUTS)})

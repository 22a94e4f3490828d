"""The shipped classifiers in the C core, as users meet them."""

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import BlankModel, Pipeline, run
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.database import evaluate
from edgeecg.evaluate.ec57 import match
from edgeecg.models import load_bundle
from edgeecg.train.data.labelled_beats import SIZES
from edgeecg.train.data.splits import training_records
from tests.signals import synthesize


def called(ecg, signal=None, **options):
    """The label given to each true beat, or "-" for a missed one."""
    beats = edgeecg.analyze(ecg.signal if signal is None else signal, ecg.fs, **options).beats
    true, found = match(ecg.samples, beats["sample"], ecg.fs)
    labels = np.full(len(ecg.samples), "-")
    labels[true] = beats["label"][found]
    return labels


def inputs_of(signal, fs):
    models = {"classify": BlankModel(*SIZES["classify"])}
    return run(signal, fs, models, ["classify_input"])[1]["classify_input"].astype(int)


@pytest.mark.parametrize("person", range(6))
def test_premature_beats_of_strangers_get_their_class(person):
    ecg = synthesize(90, person=person)
    labels = called(ecg)
    for label in "NSV":
        assert np.mean(labels[ecg.labels == label] == label) >= 0.8, label
    assert np.mean(labels == ecg.labels) > 0.96


@pytest.mark.parametrize(("fs", "gain"), [(125, 1), (250, -1), (511.68, 0.1), (1000, -10)])
def test_rate_gain_and_polarity_do_not_matter(fs, gain):
    ecg = synthesize(60, fs)
    assert np.mean(called(ecg, gain * ecg.signal) == ecg.labels) > 0.98


def test_an_inverted_lead_gives_the_network_the_same_input():
    ecg = synthesize(30)
    difference = np.abs(inputs_of(ecg.signal, ecg.fs) - inputs_of(-ecg.signal, ecg.fs))
    assert np.mean(difference <= 2) > 0.98


@pytest.mark.parametrize("rhythm", ["NV", "NVV", "VNNNN"])
def test_frequent_ventricular_beats_do_not_capture_the_template(rhythm):
    ecg = synthesize(120, rhythm=rhythm)
    assert np.mean(called(ecg) == ecg.labels) > 0.95


@pytest.mark.parametrize("rhythm", ["NNNNNNVNNNNNN", "NVNNNNNNNNNNN", "N"])
def test_ten_seconds_from_cold(rhythm):
    ecg = synthesize(10, rhythm=rhythm)
    assert list(called(ecg)) == list(ecg.labels)


def test_a_run_of_atrial_beats_is_s_throughout():
    ecg = synthesize(90, rhythm="N" * 20 + "S" * 6)
    assert np.mean(called(ecg)[ecg.labels == "S"] == "S") > 0.8


def test_the_pause_of_a_dropped_beat_makes_no_neighbour_ectopic():
    assert np.mean(called(synthesize(90, rhythm="NNNNNNNNN-")) == "N") > 0.97


def test_electrodes_swapped_during_a_gap_raise_no_run_of_alarms():
    ecg = synthesize(120, rhythm="N")
    signal = ecg.signal.copy()
    signal[15000:15500] = np.nan
    signal[15500:] *= -1
    assert np.isin(called(ecg, signal), ["V", "S"]).sum() <= 3


@pytest.mark.parametrize("model", ["beat-cnn", "pvc-mlp"])
def test_beats_in_unusable_signal_stay_q(model):
    ecg = synthesize(60)
    noise = np.convolve(
        np.random.default_rng(0).normal(size=len(ecg.signal)), np.hanning(15), "same"
    )
    analysis = edgeecg.analyze(
        ecg.signal + noise * np.linspace(0, 0.6, len(noise)), ecg.fs, model=model
    )
    samples = analysis.beats["sample"]
    inside = np.any([(samples >= start) & (samples < stop) for start, stop in analysis.unusable], 0)
    assert inside.any()
    assert set(analysis.beats["label"][inside]) == {"Q"}


def test_label_and_confidence_are_the_largest_output():
    ecg = synthesize(30)
    events, taps = run(
        ecg.signal,
        ecg.fs,
        {"classify": load_bundle("beat-cnn")},
        ["classify_output"],
        every_beat=True,
    )
    beats, outputs = events_of(events, C.EVENT_BEAT), taps["classify_output"].astype(int)
    assert list(beats["label"]) == list(outputs.argmax(axis=1))
    assert list(beats["confidence"]) == list(outputs.max(axis=1) + 128)


@pytest.mark.parametrize(("slot", "other"), [("classify", "pvc"), ("pvc", "classify")])
def test_a_model_of_another_shape_is_refused(slot, other):
    with pytest.raises(EdgeEcgError, match="inputs and outputs"):
        Pipeline(250, {slot: BlankModel(*SIZES[other])})


def test_the_shipped_classifier_is_small_and_loses_little_to_quantisation():
    card = load_bundle("beat-cnn").card
    assert card["weight_bytes"] <= 16_000
    assert all(card["scores"]["quantisation_loss_f1"][label] <= 0.5 for label in "VS")


def test_the_shipped_classifier_saw_no_record_that_it_is_reported_on(data):
    learnt = load_bundle("beat-cnn").card["split"]["training"]
    allowed = {f"mitdb/{record.name}" for record in training_records(data / "mitdb")}
    assert {name for name in learnt if not name.startswith("svdb/")} == allowed


def test_classes_of_ds2(data):
    evaluation = evaluate(data / "mitdb", ["DS2"])
    assert evaluation.gross.summary()["V"]["f1"] >= 95.5
    assert evaluation.balanced["V"]["f1"] >= 91
    assert evaluation.balanced["S"]["f1"] >= 48


def test_noise_is_not_called_v(data):
    names = [
        f"{person}e{db}" for person in (118, 119) for db in ("24", "18", "12", "06", "00", "_6")
    ]
    assert evaluate(data / "nstdb", names).gross.summary()["V"]["ppv"] >= 70


def test_fibrillation_is_not_called_s(data):
    counts = evaluate(data / "mitdb", ["201", "203"]).gross
    assert counts.count("N", "S") < 0.05 * counts.count("N", "NSVFQ")

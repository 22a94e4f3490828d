"""The classifiers' C against their float references."""

import numpy as np
import pytest

from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.load import load_graph
from edgeecg.constants import C
from edgeecg.core import pipeline
from edgeecg.core.beats import events_of
from edgeecg.models import load_bundle
from edgeecg.reference import stream as reference
from edgeecg.reference.classify import shape as classify_shape
from tests.signals import synthesize

BUNDLES = {"classify": "beat-cnn", "pvc": "pvc-mlp"}
# The logarithm of a tiny residual magnifies the rounding of the integer templates.
TOLERANCE = 5


def compared(slot):
    """Each input's mean difference, and the share of labels that agree."""
    ecg = synthesize(100, person=2, noise_mv=0.02)
    signal = ecg.signal.copy()
    signal[12000:12300] = np.nan
    bundle, tap = load_bundle(BUNDLES[slot]), f"{slot}_input"
    events, taps = pipeline.run(signal, ecg.fs, {slot: bundle}, [tap], every_beat=True)
    trace = reference.run(signal, ecg.fs, {slot: FloatNetwork(load_graph(bundle.tflite))})
    labels = events_of(events, C.EVENT_BEAT)["label"]
    errors = np.abs(taps[tap] - trace.taps[tap]).mean(axis=0)
    return errors, np.mean(labels == [beat.label for beat in trace.beats])


@pytest.mark.parametrize("slot", BUNDLES)
def test_every_input_and_label_agrees(slot):
    errors, agreement = compared(slot)
    assert np.mean(errors < 1.5) > 0.97
    assert errors.max() < TOLERANCE
    assert agreement > 0.98


def test_a_fault_in_one_measure_would_show(monkeypatch):
    monkeypatch.setattr(classify_shape, "P", slice(C.SHAPE_P + 8, C.SHAPE_P_END))
    assert compared("classify")[0].max() > TOLERANCE

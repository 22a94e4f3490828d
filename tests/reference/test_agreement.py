"""Even with no rounding, the reference finds what the C finds."""

import subprocess
import sys

import numpy as np
import pytest

import edgeecg
from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.load import load_graph
from edgeecg.constants import C
from edgeecg.core import pipeline as core
from edgeecg.core.beats import events_of
from edgeecg.models import select_models
from edgeecg.reference import stream as reference
from tests.signals import synthesize

SIGNALS = ["resampled", "conditioned", "bandpass", "derivative", "energy"]


def both(signal, fs, profile):
    models = select_models(profile)
    networks = {slot: FloatNetwork(load_graph(bundle.tflite)) for slot, bundle in models.items()}
    events, taps = core.run(signal, fs, models, SIGNALS, every_beat=True)
    return events, taps, reference.run(signal, fs, networks)


@pytest.mark.parametrize("profile", ["minimal", "full"])
@pytest.mark.parametrize("fs", [100, 200, 360, 511.68, 2000])
def test_stages_beats_and_quality_agree_across_gaps(profile, fs):
    signal = synthesize(40, fs, noise_mv=0.02).signal + 100
    for start_s, stop_s in [(0, 0.2), (10, 11), (15, 15.02), (39.5, 40)]:
        signal[round(start_s * fs) : round(stop_s * fs)] = np.nan
    signal[round(20 * fs) : round(24 * fs)] = 100
    events, taps, trace = both(signal, fs, profile)

    for name in SIGNALS:
        error = taps[name] - trace.taps[name]
        assert error.std() < 0.03 * trace.taps[name].std(), name
    beats = events_of(events, C.EVENT_BEAT)
    assert len(beats) > 35
    np.testing.assert_allclose(beats["sample"], [b.sample for b in trace.beats], atol=fs / 100)
    np.testing.assert_allclose(beats["rr_ms"], [b.rr_ms for b in trace.beats], atol=3)
    changes = events_of(events, C.EVENT_QUALITY)
    expected = [event for event in trace.events if event.kind == C.EVENT_QUALITY]
    assert changes["quality"].tolist() == [event.values["quality"] for event in expected]
    np.testing.assert_allclose(changes["sample"], [e.sample for e in expected], atol=fs / 100)


@pytest.mark.parametrize("profile", ["minimal", "full"])
def test_real_beats_agree_within_one_internal_sample(data, profile):
    recording = edgeecg.read(data / "mitdb" / "106", quiet=True)
    events, _, trace = both(recording.signal[: 300 * 360], recording.fs, profile)
    found = events_of(events, C.EVENT_BEAT)["sample"]
    np.testing.assert_allclose(found, [beat.sample for beat in trace.beats], atol=2)


def test_the_reference_never_loads_the_c():
    script = (
        "import sys, numpy; from edgeecg.reference.stream import run;"
        "run(numpy.ones(500), 250); sys.exit('edgeecg.core._native' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

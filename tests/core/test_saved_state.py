"""A stream that is saved and restored goes on as if it had not been."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeecg import EdgeEcgError, Stream, Thresholds
from edgeecg.core.pipeline import Pipeline, to_counts
from tests.own_networks import imported
from tests.rhythm_signals import FS, fast, fibrillating, irregular
from tests.signals import synthesize

SIGNAL = np.concatenate(
    [
        synthesize(60, FS).signal,
        np.full(300, np.nan),
        *(ecg.signal for ecg in (irregular(), fast("V", 170), fibrillating())),
    ]
)


def outcome(restores, **choices):
    cuts = np.sort(np.random.default_rng(0).integers(0, len(SIGNAL), 60))
    stream, results = Stream(FS, **choices), []
    for part in np.split(SIGNAL, cuts):
        results += [stream.push(part).tobytes(), stream.events.tobytes()]
        if restores:
            stream = Stream(FS, state=stream.save(), **choices)
    return [*results, stream.flush().tobytes(), stream.events.tobytes(), stream.totals()]


@pytest.mark.parametrize(
    "choices",
    [{"profile": "minimal"}, {}, {"profile": "identity", "stages": ["totals"]}, {"stages": ["af"]}],
    ids=str,
)
def test_sixty_restores_give_the_events_of_an_unbroken_run(choices):
    unbroken = outcome(False, **choices)
    assert sum(map(len, unbroken[:-1])) > 20_000
    assert outcome(True, **choices) == unbroken


@pytest.mark.long
def test_so_they_do_with_an_own_network(tmp_path):
    model = imported(tmp_path, fs=100, length=300, every=1)
    assert outcome(True, model=model) == outcome(False, model=model)


@pytest.mark.parametrize(
    "other",
    [
        {"fs": 360},
        {"gain": 200},
        {"profile": "minimal"},
        {"model": "pvc-mlp"},
        {"every_beat": True},
        {"thresholds": Thresholds(pause_s=3)},
    ],
    ids=str,
)
def test_a_state_with_other_settings_is_refused(other):
    with pytest.raises(EdgeEcgError, match="another build"):
        Stream(**{"fs": FS, **other}, state=Stream(FS).save())


@pytest.mark.parametrize("state", [b"", b"nonsense", Stream(FS).save()[:-1], "text"], ids=len)
def test_what_is_no_state_is_refused(state):
    with pytest.raises(EdgeEcgError, match=r"damaged|bytes from save"):
        Stream(FS, state=state)


@given(st.integers(0), st.integers(1, 255), st.booleans())
def test_the_core_refuses_any_damage_and_starts_afresh(at, flipped, cut):
    counts, pipeline = to_counts(SIGNAL[: 5 * FS]), Pipeline(FS)
    fresh = pipeline.push(counts).tobytes()
    saved = bytearray(pipeline.save())
    saved[at % len(saved)] ^= 0 if cut else flipped
    assert not pipeline.restore(bytes(saved[: at % len(saved)] if cut else saved))
    assert pipeline.push(counts).tobytes() == fresh

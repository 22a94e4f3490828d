"""The C equals the reference at every step, and one wrong value anywhere fails its own check."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeecg.constants import C
from edgeecg.core.pipeline import join_events, to_counts
from edgeecg.io import open_recording
from edgeecg.io.database import list_records
from edgeecg.models import choose_profile
from edgeecg.reference import rounding
from edgeecg.target import selftest_tour
from edgeecg.target.library import choose_contents
from edgeecg.target.verify import filters, first_seconds, layers
from edgeecg.target.verify.agreement import check_steps, compare_with_reference, run_on_host
from tests import rhythm_signals
from tests.signals import synthesize
from tests.target.libraries import enrolled_gallery

FS = 250
COUNTS = to_counts(synthesize(32, FS, rhythm="NNNNNNNNNNNNVVNNVNVNVNN", noise_mv=0.03).signal)
COUNTS[-3 * FS :] = 0  # wakes the ventricular network


def failed(checks):
    return {check.name.removeprefix("host = float: ") for check in checks if not check.ok}


def failures_of(counts, fs, contents):
    return failed(check_steps(counts, fs, contents, *run_on_host(counts, fs, contents)))


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return choose_contents("identity", None, enrolled_gallery(tmp_path_factory.mktemp("ids")))


@pytest.fixture(scope="module")
def falsified(everything):
    """falsified(change) gives the checks after `change(events, taps)` has altered the host's."""
    events, taps = run_on_host(COUNTS, FS, everything)

    def checks(change):
        made = join_events([events]), {name: rows.copy() for name, rows in taps.items()}
        change(*made)
        return check_steps(COUNTS, FS, everything, *made)

    return checks


def test_every_check_compares_something_and_passes(falsified):
    checks = falsified(lambda events, taps: None)
    assert len(checks) == 18
    assert [check.name for check in checks if not (check.ok and check.checked)] == []


@pytest.mark.parametrize(
    ("kind", "field", "check"),
    [
        (C.EVENT_FOUND, "sample", "beats"),
        *((C.EVENT_BEAT, field, "beats") for field in ("rr_ms", "q", "qr_uv")),
        *((C.EVENT_BEAT, field, "labels") for field in ("label", "confidence")),
        (C.EVENT_BEAT, "waves", "wave limits"),
        (C.EVENT_QUALITY, "quality", "quality"),
        (C.EVENT_QUALITY, "rr_ms", "quality"),  # a byte that this kind leaves at zero
        (C.EVENT_HEART_RATE, "heart_rate_bpm", "heart rates"),
        (C.EVENT_EPISODE, "episode_duration_ms", "episodes"),
        (C.EVENT_VERDICT, "verdict_beats", "verdicts"),
        (C.EVENT_IDENTITY, "score_q15", "identity"),
    ],
)
def test_one_bit_of_one_event_fails_its_check_alone(falsified, kind, field, check):
    def change(events, taps):
        events[field][np.flatnonzero(events["kind"] == kind)[-1]] ^= 1

    assert failed(falsified(change)) == {check}


@pytest.mark.parametrize(
    ("tap", "check"),
    [
        ("resampled", "signals"),
        ("energy", "signals"),
        ("candidate", "beats"),
        ("repeat", "repeated beats"),
        *((f"{slot}_input", f"{slot} network") for slot in ("confirm", "classify", "af", "embed")),
    ],
)
def test_one_bit_of_one_stage_fails_its_check_alone(falsified, tap, check):
    def change(events, taps):
        taps[tap].flat[-1] ^= 1

    assert failed(falsified(change)) == {check}


def test_one_bit_of_a_networks_answer_fails(falsified):
    def change(events, taps):
        taps["classify_output"][3, C.LABEL_F] ^= 1

    assert failed(falsified(change)) == {"classify network"}


@pytest.mark.parametrize(
    ("edit", "check", "words"),
    [
        (lambda events, at: [events[:at], events[at + 1 :]], "beats", "BEAT in the reference"),
        (lambda events, at: [events[:at]], "beats", "the C lacks its event"),
        (lambda events, at: [events, events[at:][:1]], "beats", "the C has 1 more"),
    ],
    ids=["dropped", "cut short", "one more"],
)
def test_a_lost_or_added_event_is_named(everything, edit, check, words):
    events, taps = run_on_host(COUNTS, FS, everything)
    events = join_events(edit(events, np.flatnonzero(events["kind"] == C.EVENT_BEAT)[19]))
    (found,) = (c for c in check_steps(COUNTS, FS, everything, events, taps) if not c.ok)
    assert (found.name, words in found.detail) == (check, True)


def test_a_layer_that_rounds_badly_fails(falsified, monkeypatch):
    real = layers.apply_in_float
    monkeypatch.setattr(layers, "apply_in_float", lambda op, x: real(op, x) + op.output.scale / 2)
    assert "classify network" in failed(falsified(lambda events, taps: None))


def test_a_filter_off_its_specification_fails(monkeypatch):
    run = filters.run
    monkeypatch.setattr(filters, "run", lambda signal, *a, **k: run(np.roll(signal, 1), *a, **k))
    assert "conditioning's delay, ms is 25.4, not 20.4" in filters.check_filters().detail


def test_two_whole_runs_nearly_agree(everything):
    events, taps = run_on_host(COUNTS, FS, everything)
    tallies = compare_with_reference(COUNTS, FS, everything, events, taps).tallies
    assert [tally.name for tally in tallies] == ["beats", "labels", "wave limits"]
    assert all(tally.differing < tally.total / 10 and tally.check.ok for tally in tallies)
    assert not replace(tallies[0], differing=tallies[0].total // 2).check.ok


@given(st.integers(1, 2**32 - 1))
def test_the_logarithm_of_the_c_is_near_the_true_one(value):
    with rounding.rounding_as_the_c():
        assert rounding.log2(value) == pytest.approx(np.log2(value), abs=0.01)
    assert rounding.log2(value) == pytest.approx(np.log2(value))


@pytest.mark.parametrize(("profile", "stages"), [("identity", None), (None, "af")])
def test_every_rhythm_and_fault_passes(profile, stages):
    contents = choose_contents(choose_profile(profile, stages), None, None)
    assert failures_of(selftest_tour.tour_counts(), selftest_tour.RATE_HZ, contents) == set()


SIGNALS = [
    synthesize(20, FS, noise_mv=0.05).signal,
    rhythm_signals.fast("N", 280, 6, 16, 20).signal,
    rhythm_signals.fibrillating(6, 16, 20).signal,
    rhythm_signals.overloaded()[: 20 * FS],
]


@settings(max_examples=20)
@given(
    signal=st.sampled_from(range(len(SIGNALS))),
    fs=st.sampled_from([100, 200, 250, 360, 511.68, 2000]),
    nanovolts=st.sampled_from([1000, 5000, 2933, 48]),
    scale=st.sampled_from([1, -1, 0.05, 40]),
    gaps=st.lists(st.tuples(st.floats(0, 20), st.sampled_from([0.01, 0.04, 0.5, 6])), max_size=4),
    chosen=st.sampled_from([("minimal", None), ("full", None), ("full", "pvc-mlp")]),
    every_beat=st.booleans(),
)
def test_any_rate_gain_and_gaps_pass(signal, fs, nanovolts, scale, gaps, chosen, every_beat):
    ecg = scale * np.interp(np.arange(20 * fs) * FS / fs, np.arange(20 * FS), SIGNALS[signal]) + 100
    for start_s, seconds in gaps:
        ecg[round(start_s * fs) : round((start_s + seconds) * fs)] = np.nan
    contents = replace(choose_contents(*chosen, None, every_beat), nanovolts_per_count=nanovolts)
    assert failures_of(to_counts(ecg, 1e6 / nanovolts), fs, contents) == set()


@pytest.mark.long
@pytest.mark.parametrize("database", ["mitdb", "cudb"])
def test_the_first_minute_of_every_record_passes(data, database):
    contents, records = choose_contents("full", None, None), list_records(data / database)
    assert records
    for record in records:
        recording = first_seconds(open_recording(record, quiet=True), 60)
        assert failures_of(to_counts(recording.signal), recording.fs, contents) == set(), record

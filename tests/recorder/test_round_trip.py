"""What goes into a log comes out of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeecg
from edgeecg.constants import WAVES, C
from edgeecg.core.log_findings import Findings
from edgeecg.core.pipeline import MISSING, to_counts
from edgeecg.core.recorder_settings import PAGE_SIZES
from edgeecg.reference.recorder.page import read_page
from tests.recorder.device import FS, SIGNAL, counts_of, log_of
from tests.recorder.logs import recorded
from tests.rhythm_signals import fibrillating, irregular
from tests.signals import synthesize

rates = st.sampled_from([100, 128, 360, 511.68, 2000]) | st.integers(100, 2000)
SHAPES = {
    "heart": lambda rng, n, top: SIGNAL[:n] * (top / 4000),
    "noise": lambda rng, n, top: rng.integers(-top, top, n),
    "rails": lambda rng, n, top: rng.choice([-top, top - 1], n),
    "spikes": lambda rng, n, top: (rng.random(n) < 0.02) * rng.integers(-top, top, n),
    "flat": lambda rng, n, top: np.full(n, top - 1),
    "gap": lambda rng, n, top: np.full(n, MISSING),
}
stretches = st.tuples(st.sampled_from(list(SHAPES)), st.integers(1, 1500), st.integers(1, 24))


@st.composite
def signals(draw):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    parts = draw(st.lists(stretches, min_size=1, max_size=6))
    return np.concatenate([SHAPES[s](rng, n, 1 << bits - 1) for s, n, bits in parts]).astype("i4")


def with_gaps(counts):
    return np.where(counts == MISSING, np.nan, counts)


@settings(max_examples=300)
@given(signals(), rates, st.sampled_from(PAGE_SIZES), st.integers(1, 40))
def test_any_signal_comes_back_exactly_in_whatever_blocks(counts, fs, page, blocks):
    image = recorded([counts], fs, page=page)
    assert recorded(np.array_split(counts, blocks), fs, page=page) == image
    log = log_of(image)
    assert (log.fs, log.warnings) == (fs, [])
    np.testing.assert_array_equal(counts_of(log), with_gaps(counts))


@settings(max_examples=40)
@given(signals(), rates)
def test_each_page_can_be_read_alone_by_the_reference(counts, fs):
    image, stored = recorded([counts], fs, page=256), {}
    for at in range(0, len(image), 256):
        stored |= read_page(image[at : at + 256]).samples
    assert stored == {at: count for at, count in enumerate(counts.tolist()) if count != MISSING}


@given(signals(), st.integers(0, 1000), st.sampled_from([47, 1000, 2933, 5000]), st.integers(1, 16))
def test_no_error_exceeds_the_tolerance(counts, tolerance, nanovolts, grid):
    counts = np.where(counts == MISSING, counts, counts // grid * grid)
    image = recorded([counts], FS, nanovolts=nanovolts, tolerance_uv=tolerance, step_counts=grid)
    errors = np.abs(counts_of(log_of(image)) - with_gaps(counts))
    np.testing.assert_array_equal(np.isnan(errors), counts == MISSING)
    assert not np.any(errors * nanovolts > 1000 * tolerance)


def test_a_tolerance_and_keeping_only_events_make_the_log_smaller():
    calm = to_counts(synthesize(600, FS, rhythm="N").signal)
    sizes = [len(recorded([calm], FS, **s)) for s in ({}, {"tolerance_uv": 10}, {"keep": "events"})]
    assert sizes[0] < len(calm) * 6.5 / 8
    assert sizes[1] < sizes[0] / 2
    assert sizes[2] < sizes[0] / 20


@pytest.mark.parametrize("keep", ["all", "events"])
def test_the_findings_are_those_of_analyze(keep):
    signal = np.r_[
        synthesize(90, FS).signal, [np.nan] * 900, irregular().signal, fibrillating().signal
    ]
    wanted = edgeecg.analyze(signal, FS)
    found = Findings.of(log_of(recorded([to_counts(signal)], FS, "full", keep=keep))).analysis()
    exact = ("sample", "label", "confidence", "rr_ms", "pr_ms", "qrs_ms", "qtc_ms")
    for column in exact:
        np.testing.assert_array_equal(found.beats[column], wanted.beats[column])
    for wave in WAVES:
        error_ms = np.abs(found.beats[wave] - wanted.beats[wave]).max() * 1000 / FS
        assert error_ms <= C.WAVE_TOLERANCE_MS
    assert {"af", "vf"} <= edgeecg.summarise(wanted).episode_counts.keys()
    assert edgeecg.summarise(found).as_dict() == edgeecg.summarise(wanted).as_dict()


def test_strips_hold_the_onset_of_af_and_the_minute_before_a_press():
    counts = to_counts(irregular(200, 400, 900).signal)
    stored = counts_of(log_of(recorded([counts], FS, "full", [700 * FS], keep="events")))
    for start_s, stop_s in ((195, 225), (395, 405), (641, 714)):
        part = slice(start_s * FS, stop_s * FS)
        np.testing.assert_array_equal(stored[part], counts[part])
    for start_s, stop_s in ((0, 160), (480, 630), (730, 900)):
        assert np.isnan(stored[start_s * FS : stop_s * FS]).all()


def test_an_episode_that_never_ends_is_in_the_log_to_its_last_minute():
    image = recorded([to_counts(irregular(20, 400, 400).signal[: 390 * FS])], FS, "full")
    findings = Findings.of(log_of(image[:-2048]))
    (af,) = (e for e in edgeecg.summarise(findings.analysis()).episodes if e.kind == "af")
    assert af.start_s < 30
    assert af.start_s + af.duration_s > 350

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeecg.evaluate.ec57 import CLASSES, Confusion, match, rates, score
from edgeecg.io.annotations import Reference

FS = 100
BEATS = [("sample", int), ("label", "U1")]


def reference_of(beats, vf_spans=()):
    beats = np.array(beats, BEATS)
    return Reference(beats["sample"], beats["label"], beats["label"], list(vf_spans), [])


def test_the_closest_pair_wins_and_the_window_is_inclusive():
    left, right = match([100, 120, 300, 400], [112, 315, 416], FS)
    assert (left.tolist(), right.tolist()) == ([1, 2], [0, 1])


def test_each_planted_fault_is_counted():
    truth = [(50, "N"), *zip(range(200, 900, 100), "NVVSFNQ", strict=True)]
    found = [(20, "V"), (200, "V"), (300, "V"), (500, "N"), (600, "V"), (650, "S"), (700, "N")]
    found += [(800, "V"), (950, "V")]
    summary = score(reference_of(truth, [(900, 1000)]), np.array(found, BEATS), FS, 1).summary()
    counts = {key: (row["tp"], row["fn"], row["fp"]) for key, row in summary.items()}
    assert (counts["qrs"], counts["V"], counts["S"]) == ((6, 1, 1), (1, 1, 1), (0, 1, 1))


def test_rates_of_the_counts_in_hurrs_table():
    found = rates(110_224, 276, 101)
    assert [found[key] for key in ("se", "ppv", "der", "acc")] == [99.75, 99.91, 0.34, 99.66]
    assert Confusion().summary()["qrs"]["f1"] == 0


@pytest.fixture(scope="module")
def other(independent_scorer):
    return runpy.run_path(str(independent_scorer))


beat_lists = st.lists(st.tuples(st.integers(0, 400), st.sampled_from("NSVFQ")), max_size=30)


@given(beat_lists.map(sorted), beat_lists.map(sorted))
def test_agrees_with_the_independent_scorer(other, truth, found):
    spans = [(300, 340)]
    ours = score(reference_of(truth, spans), np.array(found, BEATS), FS, start_s=1)
    theirs = other["confusion"](truth, found, FS, spans, start_s=1)
    assert ours.matrix.tolist() == [[theirs[row, column] for column in CLASSES] for row in CLASSES]
    for key, figures in other["summary"](theirs).items():
        assert figures.items() <= ours.summary()[key].items()

import runpy
from collections import Counter

import numpy as np

from edgeecg.evaluate.balanced import balanced, cautions
from edgeecg.evaluate.ec57 import CLASSES, Confusion
from edgeecg.evaluate.paired import compare_models, in_words


def record(hits, missed=0, false=0):
    counts = Confusion()
    counts.matrix[[2, 2, 0], [2, 0, 2]] = hits, missed, false
    return counts


def test_no_record_counts_for_more_than_a_hundred_beats():
    assert balanced([[record(50)], [record(50)], [record(0, 5000)]])["V"]["f1"] == 66.67


def test_it_equals_the_independent_scorers(independent_scorer):
    theirs, rng = runpy.run_path(str(independent_scorer))["balanced"], np.random.default_rng(0)
    matrices = [rng.integers(0, 3**size, (6, 6)) for size in range(1, 7)]
    pairs = [
        Counter({(CLASSES[r], CLASSES[t]): int(n) for (r, t), n in np.ndenumerate(matrix)})
        for matrix in matrices
    ]
    ours = balanced([[Confusion(matrix)] for matrix in matrices])
    assert [ours[label]["f1"] for label in "VS"] == [theirs(pairs, label) for label in "VS"]


def test_the_interval_narrows_with_more_people_and_not_with_more_leads():
    def width(people):
        score = balanced(people)["V"]
        assert score["low"] < score["f1"] < score["high"]
        return score["high"] - score["low"]

    few = [record(90, 10), record(30, 70), record(60, 0, 40), record(100)] * 2
    assert width([[one] * 4 for one in few]) == width([[one] for one in few])
    assert width([[one] for one in few * 4]) < 0.6 * width([[one] for one in few])


def test_what_cannot_be_told_is_none_and_few_beats_are_cautioned():
    scores = balanced([[record(3)]])
    assert (scores["V"]["f1"], scores["V"]["low"], scores["S"]["f1"]) == (100, None, None)
    (caution,) = cautions(scores)
    assert "V score" in caution
    assert not cautions(balanced([[record(50)]]))


def test_pairing_shows_a_small_gain_that_every_person_has():
    misses = [5, 20, 40, 60, 80]
    worse = {str(n): record(100 - n, n) for n in misses}
    better = {str(n): record(103 - n, n - 3) for n in misses}
    v = compare_models(better, worse)["V"]
    f1s = [balanced([[each] for each in side.values()])["V"]["f1"] for side in (better, worse)]
    assert [v["f1"], v["against_f1"]] == f1s
    assert 0 < v["low"] < v["difference"] < v["high"] < 4
    assert (v["better"], v["worse"], ": better." in in_words("V", v)) == (5, 0, True)


def test_a_gain_in_one_person_shows_nothing():
    same = {name: record(90, 10) for name in "abcd"}
    scores = compare_models(same | {"e": record(100)}, same | {"e": record(0, 100)})
    assert "not shown to differ" in in_words("V", scores["V"])
    assert "no such beats" in in_words("S", scores["S"])
    alone = compare_models({"e": record(100)}, {"e": record(0, 100)})
    assert "One person cannot" in in_words("V", alone["V"])

"""`evaluate --errors`, `--against` and `--report`, on references with planted faults."""

import csv
import json

import numpy as np
import pytest
import wfdb

from edgeecg.io.database import read_reference
from tests.signals import write_database
from tools.browser import opened

FS = 360


@pytest.fixture
def db(tmp_path):
    return write_database(tmp_path / "db", seconds=30, rhythm="NNNNV")


@pytest.fixture
def planted(db):
    """The rows that `--errors` should write."""
    reference = read_reference(db / "a")
    samples, labels = reference.samples.copy(), reference.labels.copy()
    samples[6] += 120
    labels[11] = "V"
    wfdb.wrann("a", "atr", samples, list(labels), write_dir=str(db))
    return [
        ("a", reference.samples[6] / FS, "", "N", "false"),
        ("a", samples[6] / FS, "N", "", "missed"),
        ("a", samples[11] / FS, "V", "N", "label"),
    ]


def test_errors_lists_each_beat_that_the_scores_count_as_wrong(cli, db, planted, tmp_path):
    cli("evaluate", db, "--start", 3, "--errors", tmp_path / "wrong.csv")
    heading, *rows = csv.reader((tmp_path / "wrong.csv").read_text().splitlines())
    assert heading == ["record", "time_s", "reference", "found", "error"]
    assert [(name, float(time_s), *rest) for name, time_s, *rest in rows] == [
        (name, pytest.approx(time_s, abs=0.01), *rest) for name, time_s, *rest in planted
    ]


def test_against_gives_each_person_and_an_interval(cli, db):
    arguments = ("evaluate", db, "--start", 0, "--against", "pvc-mlp")
    result = json.loads(cli(*arguments, "--json").out)
    other = json.loads(cli("evaluate", db, "--start", 0, "--model", "pvc-mlp", "--json").out)
    v = result["against"]["classes"]["V"]
    for name, scores in v["records"].items():
        f1s = [side["records"][name]["V"]["f1"] for side in (result, other)]
        assert [scores["f1"], scores["against_f1"]] == pytest.approx(f1s, abs=0.01)
    assert v["low"] <= v["difference"] <= v["high"]
    assert "The 95% interval is" in cli(*arguments).out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--errors", "db/a.atr"], "is an input"),
        (["--report", "db/b.dat"], "is an input"),
        (["--errors", "x", "--report", "x"], "both name"),
        (["--errors", "db"], "folder"),
        (["--against", "nothing"], "nothing"),
    ],
)
def test_bad_options_lose_nothing(cli, db, monkeypatch, options, cause):
    monkeypatch.chdir(db.parent)
    before = {path: path.read_bytes() for path in db.iterdir()}
    code, _, err = cli("evaluate", db, "--start", 0, *options)
    assert (code, cause in err) == (2, True)
    assert {path: path.read_bytes() for path in db.iterdir()} == before


@pytest.mark.long
def test_the_page_shows_each_error_beside_its_reference(cli, browser, db, planted, tmp_path):
    cli("evaluate", db, "--start", 3, "--against", "pvc-mlp", "--report", tmp_path / "e.html")
    with opened(browser, tmp_path / "e.html") as page:
        kinds = [text.split(": ")[1] for text in page.locator("figcaption").all_inner_texts()]
        assert kinds == ["False N", "Missed N", "V called N"]
        page.select_option("#error-kind", "V called N")
        page.locator("#error-place", has_text="1 to 1 of 1").wait_for()
        marks = page.eval_on_selector_all(
            ".mark", "all => all.map((text) => [+text.getAttribute('x'), text.textContent])"
        )
        points = page.get_attribute(".trace", "d")[1:].split("L")
        assert "balanced F1" in page.inner_text("#against")
    x, y = np.array([point.split() for point in points], float).T
    middle = x.mean()
    assert [text for at, text in marks if abs(at - middle) < 1][:2] == ["V", "N"]
    near = abs(x - middle) < 8
    assert x[near][y[near].argmin()] == pytest.approx(middle, abs=0.5)

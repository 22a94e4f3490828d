"""The answers of a user's own network in the report."""

import numpy as np
import pytest

import edgeecg
from edgeecg.core.answers import Answers
from edgeecg.report import write_analysis_report
from edgeecg.report.answers import MOST_POINTS, describe_answers
from tests.analyses import source_of
from tests.own_networks import imported
from tests.signals import synthesize
from tools.browser import opened

FS = 250
ECG = synthesize(40, FS)


def test_a_rare_class_shows_among_a_days_answers(tmp_path):
    labels = np.where(np.arange(100_000) == 77_777, "b", "a")
    sure, values = np.ones(len(labels)), np.zeros((len(labels), 3))
    answers = Answers(FS * np.arange(len(labels)), labels, sure, values, FS, imported(tmp_path).own)
    usual, rare = describe_answers(answers)["lanes"]
    assert (len(usual["x"]), rare["x"].tolist()) == (MOST_POINTS, [77_776.5])


def test_a_recording_too_short_for_the_window_says_so(tmp_path):
    signal = ECG.signal[: 5 * FS]
    analysis = edgeecg.analyze(signal, FS, model=imported(tmp_path, length=1000))
    write_analysis_report(tmp_path / "a.html", analysis, source_of(signal, FS))
    assert "It gave no answer" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize("design", [{}, {"last": None, "values": True}], ids=["classes", "values"])
@pytest.mark.long
def test_the_page_draws_them_with_their_names_as_text(design, browser, tmp_path):
    names = ["<b>x</b>", "</script>&amp;"]
    analysis = edgeecg.analyze(ECG.signal, FS, model=imported(tmp_path, ",".join(names), **design))
    write_analysis_report(tmp_path / "a.html", analysis, source_of(ECG.signal, FS))
    with opened(browser, tmp_path / "a.html") as page:
        assert all(name in page.inner_text("#answers .chips") for name in names)
        assert set(names) <= set(page.locator("#answers-chart text").all_text_contents())
        assert page.locator("#answers-chart .scatterlayer .point").count() == (80 if design else 40)


@pytest.mark.long
def test_two_networks_get_a_chart_each(browser, tmp_path):
    models = []
    for name, design in (("sliding", {"fs": 50, "length": 200}), ("beats", {"before": 30})):
        (tmp_path / name).mkdir()
        models.append(imported(tmp_path / name, **design))
    analysis = edgeecg.analyze(ECG.signal, FS, model=models)
    write_analysis_report(tmp_path / "a.html", analysis, source_of(ECG.signal, FS))
    with opened(browser, tmp_path / "a.html") as page:
        for name in ("answers", "beat_answers"):
            assert page.locator(f"#{name} .point").count() == len(getattr(analysis, name)) > 0

"""The verdict and the rhythm episodes, made up, in the report, the figure and the summary."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from edgeecg.io.annotations import read_reference
from edgeecg.io.wording import NO_ALARM, NOT_IN_AF
from edgeecg.report import write_analysis_report
from tests.analyses import source_of, true_analysis, with_findings
from tests.report.pages import report_of, trace
from tests.rhythm_signals import fast
from tests.signals import synthesize, write_csv
from tools.browser import opened

FS = 250
ECG = synthesize(50, FS, rhythm="N")
GRAVE = with_findings(true_analysis(ECG), ("af", 1, 11), ("vt", 20, 24), ("vf", 35, 45))
ALL_AF = with_findings(true_analysis(ECG), ("af", 0, 50), rhythm="af")
GRAVEST_FIRST = ["VF pattern", "VT pattern", "AF pattern"]


@pytest.mark.long
def test_the_page_starts_with_the_gravest(browser, tmp_path):
    write_analysis_report(tmp_path / "a.html", GRAVE, source_of(ECG.signal, FS))
    with opened(browser, tmp_path / "a.html") as page:
        verdict = page.inner_text("main > section >> nth=0")
        assert verdict.startswith("Grave finding: VF pattern, VT pattern")
        assert NO_ALARM in verdict
        assert page.inner_text("#left-out") == NOT_IN_AF
        assert page.locator("#episode-list b").all_inner_texts() == GRAVEST_FIRST
        lanes = page.evaluate("document.getElementById('overview').layout.yaxis2.ticktext")
        assert [lane.strip() for lane in lanes] == GRAVEST_FIRST
        start, stop = page.evaluate("document.getElementById('strip').layout.xaxis.range")
        assert start < 35 < stop
        page.select_option("#episode-order", "time")
        assert page.locator("#episode-list b").all_inner_texts() == GRAVEST_FIRST[::-1]


@pytest.mark.long
def test_a_page_of_strips_says_so_and_opens_at_one(browser, tmp_path):
    ecg = fast("S", 170, 40, 45, 50)
    strips = np.where(np.arange(len(ecg.signal)) < 35 * FS, np.nan, ecg.signal)
    write_analysis_report(tmp_path / "a.html", true_analysis(ecg), source_of(strips, FS))
    with opened(browser, tmp_path / "a.html") as page:
        assert "only around episodes" in page.inner_text("#strips")
        start, stop = page.evaluate("document.getElementById('strip').layout.xaxis.range")
        assert start < 36 < stop
        assert page.evaluate(
            "document.querySelector('#typical').data.some(t => t.y.some(y => y > 0.5))"
        )
        assert re.search(r"SVT pattern\s+\d+ beats", page.inner_text("#episode-list"))


def test_the_figure_has_the_verdict_and_the_lanes():
    figure = GRAVE.plot()
    assert [trace.name for trace in figure.data][-3:] == GRAVEST_FIRST
    assert "VF pattern" in figure.layout.title.subtitle.text
    assert NO_ALARM in figure.layout.title.subtitle.text


def test_analyze_puts_the_verdict_first_and_marks_the_rhythm(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("edgeecg.evaluate.detectors.prepare", lambda *_: lambda *_: ALL_AF)
    arguments = ("analyze", write_csv(tmp_path / "a.csv", ECG), "--out", tmp_path)
    out = cli(*arguments).out
    assert out.splitlines()[1].split()[:2] == ["rhythm", "af."]
    assert all(text in out for text in ("100.0% of the usable time", NOT_IN_AF, NO_ALARM))
    assert "SDNN" not in out
    summary = json.loads(cli(*arguments, "--json").out)["summary"]
    assert list(summary)[:2] == ["rhythm", "rhythm_reason"]
    assert (summary["af_burden_percent"], summary["pr_ms"]) == (100, None)
    assert [name for *_, name in read_reference(tmp_path / "a", "qrs").rhythm_spans] == ["AFIB"]


@pytest.mark.parametrize(("kind", "title"), [("af", "Signs of atrial"), ("vf", "Grave finding")])
def test_a_finding_leads_and_is_cautioned_without_a_verdict(
    kind, title, cli, tmp_path, monkeypatch
):
    found = with_findings(true_analysis(ECG), (kind, 10, 20))
    stages = ("beats", "af" if kind == "af" else "ventricular")
    found = replace(found, events=found.events[:-1], stages=stages)
    monkeypatch.setattr("edgeecg.evaluate.detectors.prepare", lambda *_: lambda *_: found)
    out = cli("analyze", write_csv(tmp_path / "a.csv", ECG), "--out", tmp_path, "--report").out
    page = (tmp_path / "a.html").read_text()
    assert (NO_ALARM in out, NO_ALARM in page, f"<h2>{title}" in page) == (True, True, True)
    assert ("<dt>AF burden</dt><dd>20.0" in page) == (kind == "af")
    assert 'class="reason"' not in page


@pytest.mark.long
def test_no_figure_or_chart_takes_fibrillation_for_beats(browser, tmp_path):
    analysis = true_analysis(ECG)
    waves = analysis.beats["time_s"] > 30
    analysis.beats["label"][waves], analysis.beats["rr_ms"][waves] = "V", 200
    with opened(browser, report_of(tmp_path, ECG, with_findings(analysis, ("vf", 30, 50)))) as page:
        _, _, highest, found, ventricular = page.locator("#summary dd").all_inner_texts()[:5]
        assert max(filter(None, trace(page, "overview", "rate")["y"])) == int(highest) < 100
        assert (int(found), ventricular) == (np.sum(~waves), "0.0 %")
        assert page.inner_text("#vf-waves").startswith(f"{waves.sum()} of the detections")
        assert page.locator("#groups, #next-beats button").count() == 0


@pytest.mark.long
def test_a_tachycardia_is_listed_with_a_rate_that_makes_it_one(browser, tmp_path):
    ecg = synthesize(
        70, FS, rhythm=[("N" * 25, 110), ("N" * 12, 70), ("N" * 25, 110), ("N" * 40, 70)]
    )
    with opened(browser, report_of(tmp_path, ecg)) as page:
        (rate,) = re.findall(r"up to (\d+) bpm", page.inner_text("#episode-list"))
    assert int(rate) == pytest.approx(110, abs=6)

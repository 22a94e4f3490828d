"""The reports in a real browser. `opened` fails on any script error or network request."""

from dataclasses import replace

import numpy as np
import pytest

from edgeecg.core.analysis import analyze
from edgeecg.errors import EdgeEcgError
from edgeecg.report import write_analysis_report
from tests.analyses import source_of, true_analysis
from tests.report.pages import drag, go_to, point, trace, wait_for_view
from tests.signals import synthesize
from tools.browser import opened

FS = 250
RHYTHM = [("N" * 70 + "S" + "N" * 10 + "VVV" + "N" * 30 + "--" + "N" * 99, 72)]
UNUSABLE = (120 * FS, 124 * FS)
ECG = synthesize(150, FS, rhythm=RHYTHM)
MARKUP = "</script><img src=x onerror=alert(1)>{{ 7 * 7 }}"
# Made in the page and all of one moment, since a busy machine would part real clicks.
DOUBLE_CLICK = """() => {
    const now = { value: performance.now() };
    for (const type of ["pointerdown", "pointerup", "pointerdown", "pointerup"]) {
        const event = new PointerEvent(type, { bubbles: true });
        Object.defineProperty(event, "timeStamp", now);
        document.getElementById("overview").dispatchEvent(event);
    }
}"""


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "walk.html"
    source = source_of(ECG.signal + 300, FS, name=MARKUP, lead=MARKUP)
    write_analysis_report(path, true_analysis(ECG, [UNUSABLE]), source)
    with opened(browser, path) as loaded:
        yield loaded


def test_names_stay_text_and_the_page_says_what_it_is(page):
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img").count() == 0
    assert page.inner_text(".badges") == "Not a medical device"
    assert page.inner_text("#summary dd >> nth=0") == f"{60 * FS / np.diff(ECG.samples).mean():.0f}"


def test_the_strip_is_the_signal_on_standard_paper(page):
    start, stop = go_to(page, 55)  # across two blocks
    drawn = trace(page, "strip", "ecg")
    true_mv = ECG.signal[np.rint(np.array(drawn["x"]) * FS).astype(int)]
    assert np.std(np.array(drawn["y"]) - 10 * true_mv) < 0.15
    box = page.locator("#strip .nsewdrag").bounding_box()
    assert box["width"] / (stop - start) / 25 == pytest.approx(box["height"] / 55, rel=0.01)
    limits = np.rint(np.array(trace(page, "strip", "t")["x"]) * FS)
    assert len(limits) > 50
    assert set(limits) <= {*ECG.waves["t_onset"], *ECG.waves["t_offset"]}


def test_an_episode_leads_to_its_strip(page):
    go_to(page, 0)
    page.click("[data-kind=run]")
    assert page.locator("#episode-list button").count() == 1
    page.click("#episode-list button")
    pvcs = ECG.samples[ECG.labels == "V"] / FS
    wait_for_view(page, lambda start, stop: start < pvcs[0] and pvcs[-1] < stop)
    labels = trace(page, "strip", "labels")
    assert np.array(labels["x"])[np.array(labels["text"]) == "V"] == pytest.approx(pvcs)


def test_unusable_signal_is_shaded_and_breaks_the_rate(page):
    go_to(page, 118)
    for chart in ("strip", "overview"):
        assert set(trace(page, chart, "unusable")["x"]) == {120, 124, None}
    assert trace(page, "overview", "rate")["x"].count(None) == 1


def test_panning_and_zooming(page):
    start, stop = go_to(page, 20)
    seconds = stop - start
    drag(page, "strip", 0.75, 0.25)
    wait_for_view(page, lambda at, _: at == pytest.approx(20 + seconds / 2, abs=0.1))
    page.click("#faster")
    wait_for_view(page, lambda at, to: to - at == pytest.approx(seconds / 2))
    page.keyboard.press("-")
    wait_for_view(page, lambda at, to: to - at == pytest.approx(seconds))
    page.click("text=Next S")
    atrial = ECG.samples[ECG.labels == "S"][0] / FS
    wait_for_view(page, lambda at, to: (at + to) / 2 == pytest.approx(atrial))


def test_the_overview_steers_the_strip_and_zooms(page):
    page.mouse.click(*point(page, "overview", 0.6))
    wait_for_view(page, lambda start, stop: (start + stop) / 2 == pytest.approx(90, abs=0.5))
    drag(page, "overview", 0.2, 0.4)
    wait_for_view(page, lambda *span: span == pytest.approx((30, 60), abs=0.5), "overview")
    page.evaluate(DOUBLE_CLICK)
    wait_for_view(page, lambda *span: span == (0, 150), "overview")


def test_each_class_has_its_typical_beat(page):
    assert page.locator("#typical .annotation").all_text_contents()[1:] == [
        "Supraventricular 1",
        "Ventricular 3",
    ]


def test_an_uncalibrated_recording_without_beats(browser, tmp_path):
    signal = np.r_[np.zeros(300), np.full(200, np.nan)]
    source = source_of(signal, FS, name="\udcff", calibrated=False)
    write_analysis_report(tmp_path / "flat.html", analyze(signal, FS), source)
    with opened(browser, tmp_path / "flat.html", width=400) as page:
        text = page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    for said in ("No beats were found", "Uncalibrated", "mm/a.u."):
        assert said in text
    assert not any(unsaid in text for unsaid in ("mV", "Synthetic", "NaN"))


def test_a_request_from_the_page_is_noticed(browser, tmp_path):
    (tmp_path / "leaky.html").write_text('<body data-ready="true">ECG<img src="other.png">')
    with pytest.raises(RuntimeError, match=r"other\.png"), opened(browser, tmp_path / "leaky.html"):
        pass


def test_a_failed_read_leaves_no_file(tmp_path):
    def chunks():
        yield ECG.signal[:1000]
        raise EdgeEcgError("truncated")

    source = source_of(ECG.signal, FS)
    with pytest.raises(EdgeEcgError, match="truncated"):
        write_analysis_report(
            tmp_path / "a.html", true_analysis(ECG), replace(source, chunks=chunks)
        )
    assert list(tmp_path.iterdir()) == []

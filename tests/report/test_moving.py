"""Finding one's way in the page: by beat, by the clock, and with a finger."""

from datetime import datetime

import numpy as np
import pytest

from tests.analyses import true_analysis, with_findings
from tests.report.pages import go_to, point, report_of, trace, view, wait_for_middle, wait_for_view
from tests.signals import synthesize
from tools.browser import opened

pytestmark = pytest.mark.long
FS = 250
ECG = synthesize(100, FS, rhythm="N" * 9 + "VNVNNV")
PHONE_WIDTH, FINGER = 390, 44


def test_stepping_goes_on_from_the_marked_beat_at_any_speed(browser, tmp_path):
    pvcs = ECG.samples[ECG.labels == "V"] / FS
    with opened(browser, report_of(tmp_path, ECG)) as page:
        go_to(page, 0)
        presses = ["Next V"] * 3 + ["+", "Next V", "-", "-", "Next V", "Previous V", "Previous V"]
        for press, beat in zip(presses, [0, 1, 2, 2, 3, 3, 3, 4, 3, 2], strict=True):
            page.click({"+": "#faster", "-": "#slower"}.get(press, f"text={press}"))
            wait_for_middle(page, pvcs[beat])
        (mark,) = page.evaluate("document.querySelector('#strip').layout.shapes")
        assert (mark["x0"] + mark["x1"]) / 2 == pytest.approx(pvcs[2])


@pytest.mark.parametrize(
    ("episodes", "shown_s"),
    [
        ([("af", 5, 40), ("vt", 45, 49), ("vf", 55, 59), ("vf", 75, 95)], 75),
        ([("af", 5, 15), ("af", 50, 90)], 50),
    ],
)
def test_it_opens_at_the_worst_episode(browser, tmp_path, episodes, shown_s):
    analysis = with_findings(true_analysis(ECG), *episodes)
    with opened(browser, report_of(tmp_path, ECG, analysis)) as page:
        start, stop = view(page)
    assert start < shown_s < stop


def test_the_strips_intervals_are_the_tables(browser, tmp_path):
    analysis = true_analysis(ECG)
    analysis.beats["rr_ms"] += 2  # the core measures between samples
    with opened(browser, report_of(tmp_path, ECG, analysis)) as page:
        go_to(page, 0)
        shown = page.evaluate("document.querySelector('#strip').data.at(-2).text")
    assert shown[:10] == [f"{ms:.0f}" for ms in analysis.beats["rr_ms"][1:11]]


def test_hours_of_signal_get_the_clock_a_table_and_trends(browser, tmp_path):
    ecg = synthesize(3900, 100, rhythm="N")
    with opened(browser, report_of(tmp_path, ecg, start=datetime(2026, 3, 3, 23, 30))) as page:
        assert "2026-03-03 23:30:00" in page.inner_text("header")
        rows = [row.split("\t") for row in page.locator("#hours [data-start]").all_inner_texts()]
        assert [row[0] for row in rows] == ["Mar 3, 23:30", "Mar 4, 00:30"]
        assert sum(int(row[2].replace(",", "")) for row in rows) == len(ecg.samples)
        assert (
            page.evaluate("document.querySelector('#trends').data.map(({ y }) => y.length)")
            == [13] * 3
        )
        page.click("#hours [data-start] >> nth=1")
        wait_for_view(page, lambda start, _: start == 3600)
        page.fill("#go", "00:10:05")
        page.press("#go", "Enter")
        wait_for_view(page, lambda start, _: start == 40 * 60 + 5)
        assert np.isfinite(trace(page, "strip", "ecg")["y"]).all()


def swipe(page, chart, right, down):
    x, y = point(page, chart, 0.6)
    touches = page.context.new_cdp_session(page)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 8]):
        points = [{"x": x + right * step / 8, "y": y + down * step / 8}]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_on_a_phone_a_swipe_scrolls_and_the_buttons_fit_a_finger(browser, tmp_path):
    with opened(browser, report_of(tmp_path, ECG), PHONE_WIDTH, is_phone=True) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE_WIDTH
        boxes = [each.bounding_box() for each in page.locator(":is(button, select):visible").all()]
        assert min(min(box["width"], box["height"]) for box in boxes) >= FINGER

        go_to(page, 20)
        swipe(page, "strip", -120, 0)
        wait_for_view(page, lambda start, _: start == pytest.approx(21, abs=0.1))
        for chart in ("overview", "strip", "poincare"):
            point(page, chart, 0)
            top, shown = page.evaluate("scrollY"), view(page, chart)
            swipe(page, chart, 0, 100)
            page.wait_for_function(f"scrollY < {top} - 50")
            assert view(page, chart) == shown

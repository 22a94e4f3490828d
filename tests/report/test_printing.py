"""What Chromium prints, read back from the PDF."""

import itertools
import re

import numpy as np
import pypdfium2
import pytest

from edgeecg.report import write_verify_report
from tests.analyses import true_analysis, with_findings
from tests.report.pages import report_of
from tests.report.test_verification_page import FAILED
from tests.signals import synthesize
from tools.browser import opened

pytestmark = pytest.mark.long
FS = 250
MM_PER_POINT = 25.4 / 72
PIXELS_PER_MM = 10


def printed(browser, report, paper="A4", scale=1):
    with opened(browser, report) as page:
        return pypdfium2.PdfDocument(page.pdf(format=paper, scale=scale))


def text_of(pdf):
    return " ".join(" ".join(page.get_textpage().get_text_range() for page in pdf).split())


def second_marks(pdf):
    """For each time that is written under the trace: its page, and its place in mm."""
    marks = {}
    for page in pdf:
        text = page.get_textpage()
        for found in re.finditer(r":(\d\d)\s", text.get_text_range()):
            left, bottom, _, top = text.get_charbox(found.start(1))
            if (top - bottom) * MM_PER_POINT < 1.8:
                marks[int(found[1])] = (page, left * MM_PER_POINT, bottom * MM_PER_POINT)
    return marks


def check_is_whole_and_to_scale(pdf, seconds, first=0):
    marks = {at - first: mark for at, mark in second_marks(pdf).items()}
    assert sorted(marks) == list(range(seconds))
    steps_mm = [marks[at + 1][1] - marks[at][1] for at in range(seconds - 1) if (at + 1) % 7]
    np.testing.assert_allclose(steps_mm, 25, rtol=0.01)
    for page in {page for page, _, _ in marks.values()}:
        edge = np.array(page.render().to_pil())[:, -round(5 / MM_PER_POINT) :]
        assert edge.min() == 255


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_short_recording_prints_whole_on_standard_paper(browser, tmp_path, paper):
    ecg = synthesize(30, FS, rhythm="N")
    ecg.signal[:] = 0
    ecg.signal[round(3.4 * FS) : round(3.6 * FS)] = 1.5
    pdf = printed(browser, report_of(tmp_path, ecg), paper)
    check_is_whole_and_to_scale(pdf, 30)

    page, x, y = second_marks(pdf)[3]
    dark = np.array(page.render(PIXELS_PER_MM * MM_PER_POINT).to_pil())[::-1].max(axis=2) < 110
    rows = slice(round((y + 2.5) * PIXELS_PER_MM), round((y + 19.6) * PIXELS_PER_MM))
    level, top = (dark[rows, round((x + mm) * PIXELS_PER_MM)].argmax() for mm in (3, 10))
    assert (top - level) / PIXELS_PER_MM == pytest.approx(15, abs=0.2)


def test_a_page_that_shrinks_is_noticed(browser, tmp_path):
    pdf = printed(browser, report_of(tmp_path, synthesize(10, FS)), scale=0.98)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        check_is_whole_and_to_scale(pdf, 10)


def test_a_hand_held_recording_prints_whole(browser, cli, data, tmp_path):
    cli("analyze", data / "challenge-2017" / "A00023", "--out", tmp_path, "--report")
    check_is_whole_and_to_scale(printed(browser, tmp_path / "A00023.html"), 30, first=11)


def test_a_long_one_prints_every_episode_and_the_worst_of_each_kind(browser, tmp_path):
    ecg = synthesize(400, FS, rhythm="N")
    runs = [("vt", start, start + 3) for start in range(100, 300, 10)]
    analysis = with_findings(true_analysis(ecg), ("af", 10, 50), *runs, ("vt", 310, 316))
    text = text_of(printed(browser, report_of(tmp_path, ecg, analysis)))
    assert len(re.findall(r"\d:\d\d VT pattern", text)) == len(runs) + 1
    assert re.findall(r"(VT pattern|AF pattern) at (\d:\d\d)", text) == [
        ("VT pattern", "5:10"),
        ("AF pattern", "0:10"),
    ]
    assert all(f"{extreme} rate at" in text for extreme in ("Lowest", "Highest"))


def test_nothing_overlaps_on_the_verification_page(browser, tmp_path):
    write_verify_report(tmp_path / "verify.html", FAILED)
    for page in printed(browser, tmp_path / "verify.html"):
        text = page.get_textpage()
        boxes = np.array([text.get_rect(at) for at in range(text.count_rects())])
        assert boxes[:, 2].max() < page.get_width() - 5 / MM_PER_POINT
        for one, other in itertools.combinations(boxes, 2):
            assert (np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])).min() < 1

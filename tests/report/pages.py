"""Reading and steering a report's charts."""

import time
from dataclasses import replace

from edgeecg.report import write_analysis_report
from tests.analyses import source_of, true_analysis
from tests.conftest import HANG_S


def report_of(folder, ecg, analysis=None, **facts):
    path = folder / "walk.html"
    source = replace(source_of(ecg.signal, ecg.fs), **facts)
    write_analysis_report(path, analysis or true_analysis(ecg), source)
    return path


def trace(page, chart, name):
    script = """([chart, name]) => {
        const { x, y, text } = document.getElementById(chart).data.find((t) => t.name === name);
        return { x: [...x], y: [...y], text };
    }"""
    return page.evaluate(script, [chart, name])


def view(page, chart="strip"):
    return page.evaluate(f"document.getElementById('{chart}').layout.xaxis.range")


def wait_for_view(page, condition, chart="strip"):
    deadline = time.monotonic() + HANG_S
    while not condition(*(shown := view(page, chart))):
        assert time.monotonic() < deadline, f"{chart} stayed at {shown}"
        page.evaluate("new Promise(requestAnimationFrame)")
    return shown


def go_to(page, seconds):
    page.fill("#go", f"{seconds // 60}:{seconds % 60}")
    page.press("#go", "Enter")
    return wait_for_view(page, lambda start, _: start == seconds)


def point(page, chart, across):
    area = page.locator(f"#{chart} .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + box["height"] / 2


def drag(page, chart, start, stop):
    page.mouse.move(*point(page, chart, start))
    page.mouse.down()
    page.mouse.move(*point(page, chart, stop), steps=2)
    page.mouse.up()


def wait_for_middle(page, seconds):
    wait_for_view(page, lambda start, stop: abs((start + stop) / 2 - seconds) < 1e-3)


def click_strip(page, seconds):
    start, stop = view(page)
    page.mouse.click(*point(page, "strip", (seconds - start) / (stop - start)))


def await_text(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()

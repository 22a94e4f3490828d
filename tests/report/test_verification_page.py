from dataclasses import replace

import numpy as np

from edgeecg.cli.verification import print_verification
from edgeecg.report import write_verify_report
from edgeecg.target.verify.result import Budget, Check, Figure, StageCost, Trace, Verification
from tools.browser import opened

WAVE = np.sin(np.arange(200) / 10)
FAILED = Verification(
    record="walk",
    fs=250,
    seconds=60,
    target="cortex-m4",
    toolchain="gcc",
    profile="full",
    optimize="speed",
    clock_hz=64e6,
    block=20,
    beats=70,
    bit_exact=False,
    checks=[Check("target = host", False, "first at <b>energy</b>"), Check("beats", True, "all")],
    measured=[Figure("flash_bytes", "flash", 30_000, "bytes")],
    budgets=[Budget("flash", 30_000, 40_000, "bytes"), Budget("RAM", 6_000, 4_000, "bytes")],
    stages=[StageCost("<i>detect</i>", 7_814, 2_120)],
    traces=[
        Trace("energy", 100, WAVE.round(1), WAVE, 0.04, 0.02),
        Trace("silent", 100, WAVE, 0 * WAVE, np.inf, 0.02),
    ],
)


def test_a_failed_verification_shows_what_failed(browser, tmp_path):
    write_verify_report(tmp_path / "verify.html", FAILED)
    with opened(browser, tmp_path / "verify.html") as page:
        assert "Verification failed" in page.inner_text(".badges")
        assert page.locator("#checks .badge").all_inner_texts() == ["Fail", "Pass"]
        assert "first at <b>energy</b>" in page.inner_text("#checks")
        assert page.locator("#budgets td:last-child").all_inner_texts() == ["25%", "50% over"]
        costs = page.locator("#costs text").all_text_contents()
        assert {"<i>detect</i> ", "7,814", "2,120"} <= set(costs)
        assert "rounding moves it by 4% of its RMS" in page.text_content("#stages .annotation")
        curves = page.evaluate("document.getElementById('stages').data.map((t) => t.y)")
    np.testing.assert_allclose(curves[:3], [WAVE, WAVE.round(1), WAVE.round(1) - WAVE], atol=1e-4)


def test_a_fault_leaves_only_the_checks(tmp_path):
    faulted = replace(FAILED, measured=(), budgets=(), stages=(), traces=())
    write_verify_report(tmp_path / "verify.html", faulted)
    text = (tmp_path / "verify.html").read_text(encoding="utf-8")
    assert "<h2>Checks" in text
    assert not any(f"<h2>{title}" in text for title in ("Budgets", "Cost", "Measure", "Fixed"))


def test_the_page_and_the_terminal_round_headroom_alike(tmp_path, capsys):
    result = replace(FAILED, budgets=[Budget("flash", 662, 1000, "bytes")])
    write_verify_report(tmp_path / "verify.html", result)
    print_verification(result)
    assert ">33%<" in (tmp_path / "verify.html").read_text(encoding="utf-8")
    assert "33%" in capsys.readouterr().out

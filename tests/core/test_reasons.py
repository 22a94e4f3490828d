"""No verdict stands beside a figure or an episode that contradicts it without a word."""

from dataclasses import replace

import numpy as np
import pytest

import edgeecg
from edgeecg.core.verdict import VERDICTS
from edgeecg.io.database import list_records
from tests.analyses import true_analysis, with_findings
from tests.signals import synthesize

FS = 250
NAMED_BY = {
    "vf": "fibrillation or flutter",
    "asystole": "without a beat",
    "vt": "fast ventricular",
    "tachycardia": "tachycardia",
    "bradycardia": "bradycardia",
}


def unexplained(summary):
    reason, kinds = summary.rhythm_reason, summary.episode_counts
    wanted = [words for kind, words in NAMED_BY.items() if kind in kinds]
    if summary.rhythm == "af" and summary.af_burden_percent < 50:
        wanted.append("AF episodes cover" if "af" in kinds else "burden is 0%")
    if summary.rhythm != "af" and "af" in kinds:
        wanted.append("in doubt" if summary.rhythm == "noisy" else "AF episodes cover")
    if summary.rhythm == "normal" and kinds:
        wanted.append("Also found")
    return [words for words in wanted if words not in reason]


@pytest.mark.parametrize("rhythm", VERDICTS)
@pytest.mark.parametrize("bpm", [40, 70, 130])
@pytest.mark.parametrize("episodes", [[], [("af", 1, 9)], [("af", 1, 39)], [("vt", 5, 9)]])
def test_the_reason_speaks_of_all_that_seems_to_differ(rhythm, bpm, episodes):
    analysis = true_analysis(synthesize(40, FS, rhythm="N", bpm=bpm))
    summary = edgeecg.summarise(with_findings(analysis, *episodes, rhythm=rhythm))
    assert unexplained(summary) == []
    if bpm != 70:
        assert unexplained(replace(summary, rhythm_reason="No finding stands out."))


@pytest.mark.long
def test_so_it_does_in_every_hand_held_recording(data):
    for record in list_records(data / "challenge-2017"):
        summary = edgeecg.summarise(edgeecg.analyze(edgeecg.read(record, quiet=True)))
        assert unexplained(summary) == [], record.name


@pytest.mark.parametrize(
    ("signal", "cause"),
    [(synthesize(2, FS).signal, "too short"), (np.zeros(30 * FS), "clear enough")],
)
def test_one_that_cannot_be_judged_is_told_why_and_what_to_do(cli, tmp_path, signal, cause):
    np.savetxt(tmp_path / "a.txt", signal)
    out = cli(
        "analyze", tmp_path / "a.txt", "--fs", FS, "--unit", "mV", "--out", tmp_path, "--report"
    ).out
    for text in (out, (tmp_path / "a.html").read_text(encoding="utf-8")):
        words = " ".join(text.split())
        assert (cause in words, "sit still" in words) == (True, True)
        assert "No classifier ran" not in words

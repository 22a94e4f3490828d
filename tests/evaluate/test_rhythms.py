"""The scorers of episodes, runs, verdicts and alarms, each on a planted fault."""

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.analysis import Analysis
from edgeecg.core.beats import EVENT, events_of
from edgeecg.core.rhythm import EPISODE_KINDS, Episode
from edgeecg.evaluate.episodes import score_episodes
from edgeecg.evaluate.labels import alarm_is_found, score_alarms, score_verdicts
from edgeecg.evaluate.report_times import STEP_S, report_times
from edgeecg.evaluate.runs import score_runs
from edgeecg.io.annotations import Reference
from edgeecg.io.record_labels import Alarm
from tests.analyses import table, with_findings

FS = 1000
COUNTS = ("reference", "detected", "found", "confirmed")


def found(*episodes, labels="", rr_ms=400):
    return with_findings(
        Analysis(table(labels, rr_ms), FS, 100 * FS, np.zeros(0, EVENT)), *episodes
    )


def marked(*rhythms, labels="", rr_ms=400, vf=(), unreadable=()):
    beats = table(labels, rr_ms)
    spans = [(start * FS, stop * FS, mark) for mark, start, stop in rhythms]
    vf, unreadable = ([(a * FS, b * FS) for a, b in each] for each in (vf, unreadable))
    return Reference(beats["sample"], beats["label"], beats["label"], vf, spans, FS, unreadable)


def counts(tally):
    return tuple(tally[key] for key in COUNTS)


@pytest.mark.parametrize(
    ("kind", "mark"), [("af", "AFIB"), ("vt", "VT"), ("vf", "VFL"), ("asystole", "ASYS")]
)
def test_a_missed_and_a_false_episode_are_counted(kind, mark):
    reference = marked((mark, 10, 20), (mark, 40, 50))
    right = score_episodes(reference, found((kind, 10, 20), (kind, 40, 50)), 0).summary()[kind]
    assert [right["duration"][key] for key in ("se", "ppv", "sp")] == [100] * 3
    score = score_episodes(reference, found((kind, 19, 23), (kind, 50, 55)), 0)
    wrong = score.summary()[kind]
    assert counts(wrong["episodes"]) == (2, 1, 2, 1)
    assert [wrong["duration"][key] for key in ("se", "ppv", "sp")] == [5, 11.11, 90]
    assert counts((score + score).summary()[kind]["episodes"]) == (4, 2, 4, 2)


def test_flutter_is_scored_as_no_af_and_noise_and_the_learning_period_not_at_all():
    reference = marked(("AFIB", 0, 5), ("AFIB", 8, 20), ("AFL", 20, 40), ("NOISE", 60, 70))
    analysis = found(("af", 10, 25), ("af", 30, 35), ("af", 62, 65), ("vt", 30, 32))
    summary = score_episodes(reference, analysis, 10).summary()
    assert counts(summary["af"]["episodes"]) == (1, 1, 2, 1)
    assert counts(summary["af"]["duration"]) == (10, 10, 20, 10)
    assert summary["vt"]["episodes"]["ppv"] == 0
    assert score_episodes(reference, analysis).summary()["af"]["duration"]["sp"] is None


def test_vt_called_vf_is_covered_and_confused():
    reference = marked(("VT", 10, 30), ("ASYS", 50, 60), vf=[(20, 30)])
    analysis = found(("vf", 12, 25), ("vt", 50, 67))
    summary = score_episodes(reference, analysis, 0).summary()
    assert summary["confusion_s"] == [[0, 8, 2], [0, 5, 5], [7, 0, 63]]
    assert summary["covered"] == {"vt": 80, "vf": 50, "other": 10}
    assert (summary["vt"]["episodes"]["se"], summary["vt_or_vf"]["episodes"]["se"]) == (0, 100)


def test_beat_labels_show_vt_and_asystole_unless_the_signal_is_unreadable():
    rr_ms = [800, 800, 400, 400, 400, 5000, 800, 5000, 800, 800, 800]
    reference = marked(("N", 0, 100), labels="NNVVVNNNVVV", rr_ms=rr_ms, unreadable=[(9, 10)])
    summary = score_episodes(reference, found(), 0).summary()
    assert [summary[kind]["duration"]["reference"] for kind in ("vt", "asystole")] == [0.8, 5]
    unmarked = score_episodes(marked(labels="NNVVVNNNVVV", rr_ms=rr_ms), found(), 0)
    assert unmarked.findings["asystole"].seconds.reference == 0


def test_the_delay_runs_to_the_first_report_and_not_to_the_start():
    analysis = found(("vt", 11, 15), ("vf", 15, 30))
    reported_s = {Episode("vt", 11, 4, 0): 14.0, Episode("vf", 15, 15, 0): 19.0}
    reference = marked(("VF", 10, 30))
    summary = score_episodes(reference, analysis, 0, reported_s).summary()
    assert [summary[kind]["median_delay_s"] for kind in ("vf", "vt_or_vf", "vt")] == [9, 4, None]
    assert score_episodes(reference, analysis, 12, reported_s).findings["vf"].delays_s == ()


def test_report_times_are_those_of_a_stream(data):
    recording = edgeecg.read(data / "cudb" / "cu01")
    signal, fs = recording.signal[200 * 250 : 240 * 250], recording.fs
    stream, seen = edgeecg.Stream(fs), {}
    for start in range(0, len(signal), 10):
        stream.push(signal[start : start + 10])
        for event in events_of(stream.events, C.EVENT_EPISODE):
            seen.setdefault((EPISODE_KINDS[event["episode"]], event["sample"] / fs), start / fs)
    times = report_times(np.array_split(signal, 3), edgeecg.analyze(signal, fs))
    assert times
    for episode, time_s in times.items():
        assert time_s == pytest.approx(seen[episode.kind, episode.start_s], abs=1.5 * STEP_S)


@pytest.mark.parametrize(
    ("truth", "labels", "wanted"),
    [
        ("NVVN", "NVFN", {"couplet": (1, 1, 1, 1)}),
        ("NVVN", "NVNN", {"couplet": (1, 0, 0, 0)}),
        ("NVVNN", "NNVVN", {"couplet": (1, 0, 1, 0)}),
        ("NVVNN", "NVVVN", {"couplet": (1, 1, 0, 0), "short": (0, 0, 1, 0)}),
        ("NVVVVVN", "NVVQVVN", {"couplet": (0, 0, 2, 2), "short": (1, 0, 0, 0)}),
        ("NVVVVVVN", "NVVVVVNN", {"short": (0, 0, 1, 1), "long": (1, 0, 0, 0)}),
        ("VVVVVVVV", "NVVVVVVN", {"long": (1, 1, 1, 1)}),
    ],
)
def test_a_run_needs_one_of_its_class_or_longer(truth, labels, wanted):
    summary = score_runs(marked(labels=truth), found(labels=labels), 0).summary()
    assert {name: counts(row) for name, row in summary.items() if any(counts(row))} == wanted


def test_vf_is_a_long_run_and_the_learning_period_has_none():
    reference = marked(labels="VVN" + "N" * 9, vf=[(2, 3)])
    summary = score_runs(reference, found(("vf", 2.5, 3.5), labels="N" * 12), 1).summary()
    assert [counts(row) for row in summary.values()] == [(0,) * 4, (0,) * 4, (1,) * 4]
    assert score_runs(reference, found(labels="N" * 12), 1).summary()["long"]["se"] == 0


def test_a_wrong_verdict_lowers_two_classes():
    right = [(name, name) for name in ("normal", "af", "other", "noisy")]
    assert score_verdicts(right)["mean_f1"] == 100
    wrong = score_verdicts([*right, ("af", "noisy")])
    assert wrong["f1"] == {"normal": 100, "af": 66.67, "other": 100, "noisy": 66.67}
    assert (wrong["mean_f1"], wrong["confusion"][1]) == (88.89, [0, 1, 0, 1])


def test_an_alarm_needs_its_kind_in_the_last_seconds():
    assert alarm_is_found(found(("vf", 70, 85)), "vt")
    assert not alarm_is_found(found(("vf", 70, 83)), "vt")
    assert not alarm_is_found(found(("vf", 90, 99)), "asystole")
    assert not alarm_is_found(found(("asystole", 90, 99)), "vf")
    alarms = [(Alarm("vt", True), True), (Alarm("vf", True), False), (Alarm("vt", False), True)]
    scores = score_alarms(alarms)
    assert scores["all"]["true"] == {"alarms": 2, "found": 1, "percent": 50}
    assert (scores["vt"]["false"]["found"], scores["asystole"]["true"]["percent"]) == (1, None)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeecg.constants import LABELS, C
from edgeecg.core.beats import BeatBuilder, events_of
from edgeecg.core.pipeline import join_events, run
from edgeecg.core.rhythm import (
    EPISODE_KINDS,
    NETWORK_KINDS,
    Episode,
    episodes_of,
    heart_rates,
    rhythm_events,
)
from edgeecg.models import select_models
from edgeecg.reference.rhythm.episodes import Rhythm
from edgeecg.reference.stage import Beat, Context
from tests.analyses import BREAK, table
from tests.signals import render, synthesize


def episodes(labels, rr_ms=1000, **options):
    return episodes_of(rhythm_events(table(labels, rr_ms, **options), 1000), 1000)


def of_intervals(*rr_ms):
    return episodes("N" * (len(rr_ms) + 1), [BREAK, *rr_ms])


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("", []),
        ("NNVNNSSSNFFN", []),
        ("NVVN", [Episode("couplet", 1, 1, 2)]),
        ("NVV", [Episode("couplet", 1, 1, 2)]),
        ("NVVVN", [Episode("run", 1, 2, 3)]),
        ("VVVVVN", [Episode("run", 0, 4, 5)]),
        ("NVNVNN", []),
        ("NVNNVNNVNNV", []),
        ("NVNVSVNVNN", [Episode("bigeminy", 1, 6, 4)]),
        ("VNVNVVN", [Episode("bigeminy", 0, 4, 3), Episode("couplet", 4, 1, 2)]),
    ],
)
def test_patterns_of_pvcs(labels, expected):
    assert episodes(labels) == expected


def test_frequent_pvcs_are_more_than_six_in_a_minute():
    assert episodes("VNN" * 6 + "N" * 100) == []
    assert episodes(("V" + "N" * 10) * 20) == []
    assert episodes(("V" + "N" * 9) * 7) == [Episode("frequent_pvc", 0, 60, 7)]


def test_frequent_pvcs_form_one_episode_until_a_minute_passes():
    burst = "VNN" * 7
    assert episodes(burst + "N" * 30 + burst) == [Episode("frequent_pvc", 0, 69, 14)]
    assert [episode.start_s for episode in episodes(burst + "N" * 70 + burst)] == [0, 91]


def test_a_pause_is_over_two_seconds_and_no_bradycardia():
    steady = [1000] * 10
    assert of_intervals(*steady, 2000, *steady) == []
    assert of_intervals(*steady, 6000, *steady) == [Episode("pause", 10, 6, 2)]


@pytest.mark.parametrize(("rr_ms", "kind"), [(1500, "bradycardia"), (400, "tachycardia")])
def test_a_rate_episode_spans_exactly_its_beats(rr_ms, kind):
    steady = [800] * 10
    assert of_intervals(*steady, *[rr_ms] * 50, *steady) == [Episode(kind, 8, rr_ms / 20, 51)]


def test_a_rate_episode_lasts_fifteen_seconds_and_near_ones_are_joined():
    steady, burst = [800] * 10, [400] * 40
    assert of_intervals(*steady, *[400] * 30, *steady) == []
    assert of_intervals(*steady, *burst, *steady * 2, *burst, *steady) == [
        Episode("tachycardia", 8, 48, 101)
    ]
    assert len(of_intervals(*steady, *burst, *steady * 5, *burst, *steady)) == 2


def test_rates_at_the_limits_are_no_episode_and_hovering_is_one():
    assert of_intervals(*[1200] * 30, *[600] * 30) == []
    assert len(of_intervals(*([580] * 8 + [620] * 6) * 5)) == 1


def test_nothing_is_measured_across_a_break():
    assert episodes("NVVN", [BREAK, 800, BREAK, 800]) == []
    assert episodes("VNN" * 8, [BREAK, *[800] * 11] * 2) == []
    assert len(of_intervals(*[400] * 40, BREAK, *[400] * 40)) == 2


def test_an_episode_is_reported_when_recognised_and_when_over():
    events = events_of(rhythm_events(table("NVVVVVN")), C.EVENT_EPISODE)
    assert events[["episode_ended", "episode_beats"]].tolist() == [(0, 3), (1, 5)]


def test_counters_outlast_their_width():
    start = 2**32 - 2000
    assert episodes("N" * 70_000, 400, start=start) == [
        Episode("tachycardia", start / 1000, 27_999.6, 0xFFFF)
    ]
    slow = episodes("N" * 70_000, 65_000)
    assert slow[1] == Episode("bradycardia", 0, 0xFFFFFFFF / 1000, 0xFFFF)
    assert slow[-1] == Episode("pause", 69_998 * 65, 65, 2)


def test_heart_rate_is_the_mean_of_eight_intervals():
    beats = table("N" * 19, [BREAK, *[1000] * 8, *[500] * 8, BREAK, 750])
    events = rhythm_events(beats)
    reported = events_of(events, C.EVENT_HEART_RATE)["heart_rate_bpm"].tolist()
    assert reported == [60] * 8 + [64, 69, 74, 80, 87, 96, 107, 120, 80]
    assert np.flatnonzero(~np.isnan(heart_rates(beats, events))).tolist() == list(range(8, 17))


def svt_of(*parts):
    """Each part is labels, and the interval before each of them."""
    labels, rr_ms = "".join(part for part, _ in parts), [ms for part, ms in parts for _ in part]
    return [(e.start_s, e.beats) for e in episodes(labels, rr_ms) if e.kind == "svt"]


SINUS = ("N" * 10, 1000)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([("SS", 400)], []),
        ([("SSS", 400)], [(9.4, 3)]),
        ([("SSS", 600)], [(9.6, 3)]),
        ([("SSSS", 610)], []),
        ([("SSS", 400), ("N" * 500, 410)], [(9.4, 503)]),  # the classifier has got used to it
        ([("SSS", 400), ("N" * 50, 550)], [(9.4, 3)]),
        ([("SSS", 400), ("N", 900), ("SSSS", 400)], [(9.4, 3), (11.5, 4)]),
        ([("S" * 20, 400), ("N", 800), ("N" * 9, 400), ("V", 400), ("NN", 400)], [(9.4, 33)]),
        ([("S" * 20, 400), ("V" * 20, 400)], [(9.4, 20)]),
    ],
)
def test_svt(parts, expected):
    assert svt_of(SINUS, *parts, SINUS) == expected


def test_a_rate_that_climbs_is_no_svt_whatever_the_labels():
    climb = np.rint(1000 * 0.96 ** np.arange(25))
    assert svt_of(SINUS, *(("S", ms) for ms in climb)) == []


stretches = st.tuples(
    st.text("NNVVSS", min_size=1, max_size=4),
    st.lists(st.sampled_from([BREAK, 250, 590, 610, 800, 1150, 1250, 3000, 9000]), min_size=1),
    st.integers(1, 25),
)


@given(st.lists(stretches, min_size=1, max_size=8))
def test_the_core_and_the_reference_give_the_same_events(parts):
    labels = np.concatenate([np.resize(list(pattern), count) for pattern, _, count in parts])
    beats = table(labels, np.concatenate([np.resize(rr[:3], count) for _, rr, count in parts]))
    context = Context(1000, {})
    rhythm = Rhythm(context)
    elapsed_ms = np.diff(beats["sample"], prepend=0)
    for (sample, rr_ms, label), ms in zip(
        beats[["sample", "rr_ms", "label"]].tolist(), elapsed_ms, strict=True
    ):
        if np.isnan(rr_ms) and ms > C.BREAK_MS:
            rhythm.interrupt()
        rhythm.add_beat(Beat(sample, np.nan_to_num(rr_ms), LABELS.index(label)))
    rhythm.interrupt()
    for event, expected in zip(rhythm_events(beats, 1000), context.events, strict=True):
        assert (event["sample"], event["kind"]) == (expected.sample, expected.kind)
        assert {name: event[name] for name in expected.values} == expected.values


def device_events(signal, fs):
    events, _ = run(signal, fs, select_models("full"))
    return events


def test_the_device_reports_what_the_host_replays():
    rhythm = [("NNNNNNNNVNVNVNNNVVNNNVVVNN--NN", 72), ("N" * 40, 125), ("N" * 16, 42)]
    ecg = synthesize(150, 250, rhythm=rhythm)
    ecg.signal[9_000:9_500] = np.nan
    ecg.signal[20_000:22_000] = np.random.default_rng(0).normal(0, 1, 2000)
    events = device_events(ecg.signal, 250)
    on_device = events_of(events, C.EVENT_HEART_RATE, C.EVENT_EPISODE)
    on_device = join_events(
        event
        for event in on_device
        if event["kind"] == C.EVENT_HEART_RATE
        or EPISODE_KINDS[event["episode"]] not in NETWORK_KINDS
    )
    assert on_device.tobytes() == rhythm_events(BeatBuilder(250).build(events), 250).tobytes()
    assert {"pause", "tachycardia", "bradycardia"} <= {e.kind for e in episodes_of(events, 250)}


@pytest.mark.parametrize("filling", ["asystole", "missing", "flat", "rail", "hum", "noise"])
def test_only_a_silent_heart_is_a_pause(filling):
    ecg = render([*range(1, 13), *range(17, 29)], "N" * 24, 30, 250)
    lost = slice(round(12.6 * 250), round(16.6 * 250))
    ecg.signal[lost] = {
        "asystole": ecg.signal[lost],
        "missing": np.nan,
        "flat": 0.0,
        "rail": 5.0,
        "hum": 3 * np.sin(2 * np.pi * 50 * np.arange(1000) / 250),
        "noise": np.random.default_rng(0).normal(0, 0.5, 1000),
    }[filling]
    pauses = [e for e in episodes_of(device_events(ecg.signal, 250), 250) if e.kind == "pause"]
    expected = [(12, 5)] if filling == "asystole" else []
    assert [(round(e.start_s, 1), round(e.duration_s, 1)) for e in pauses] == expected

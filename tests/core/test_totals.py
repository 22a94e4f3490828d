"""The device's running figures are the summary's."""

import numpy as np
import pytest

import edgeecg
from edgeecg import EdgeEcgError, Stream
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import join_events, to_counts
from edgeecg.core.totals import SPANS
from edgeecg.models import choose_profile
from edgeecg.target.recipe import Recipe
from edgeecg.target.verify.kept import Kept, totals_difference
from tests.rhythm_signals import FS, fast, fibrillating, irregular, silent
from tests.signals import synthesize

MIXED = synthesize(200, FS).signal
SIGNALS = {
    "ectopic beats": MIXED,
    "af": irregular().signal,
    "all af": irregular(1, 180).signal,
    "vt and vf": np.r_[fast("V", 170).signal, fibrillating().signal],
    "asystole": silent().signal,
    "gaps": np.where(np.arange(len(MIXED)) % 9000 < [10, 1500] * (len(MIXED) // 2), np.nan, MIXED),
    "no heart": np.zeros(10 * FS),
}


def difference(signal, fs, profile):
    contents = Recipe(fs, profile=choose_profile(profile, ["totals"])).contents
    pipeline = contents.pipeline(fs)
    events = join_events([pipeline.push(to_counts(signal)), pipeline.flush()])
    totals = b"".join(map(pipeline.totals, SPANS.values()))
    return totals_difference(Kept(events, b"", totals), fs, len(signal), contents)


@pytest.mark.parametrize("profile", ["minimal", "full"])
@pytest.mark.parametrize("name", SIGNALS)
def test_they_equal_the_summarys(name, profile):
    assert difference(SIGNALS[name], FS, profile) is None


@pytest.mark.parametrize("name", ["mitdb/201", "mitdb/203", "mitdb/207", "svdb/800", "cudb/cu01"])
def test_so_they_do_on_real_records(data, name):
    recording = edgeecg.read(data / name, quiet=True)
    assert difference(recording.signal, recording.fs, "full") is None


def test_periods_part_the_whole_and_asking_changes_nothing():
    signal = np.r_[
        synthesize(120, FS, rhythm="N", bpm=60).signal, synthesize(70, FS, bpm=90).signal
    ]
    asked, unasked = (Stream(FS, "full", stages=["totals"], period_minutes=1) for _ in range(2))
    assert asked.totals("last_period").mean_hr_bpm is None
    periods = {}
    for part in np.array_split(signal, 97):
        asked.push(part)
        last = asked.totals("last_period")
        periods[last.start_s] = last
    unasked.push(signal)
    assert asked.totals() == unasked.totals()
    assert [(p.start_s, p.duration_s) for p in periods.values()] == [(0, 60), (60, 60), (120, 60)]
    assert periods[60].mean_hr_bpm == pytest.approx(60, abs=1)
    assert periods[120].mean_hr_bpm == pytest.approx(90, abs=4)
    assert (periods[60].counts["V"], periods[120].counts["V"] > 0) == (0, True)
    spans = [*periods.values(), asked.totals("this_period")]
    assert sum(span.counts["N"] for span in spans) == asked.totals().counts["N"]
    assert sum(span.usable_s for span in spans) == pytest.approx(asked.totals().usable_s)


def test_an_episode_that_lasts_is_counted_and_reported_each_minute():
    stream = Stream(FS, "full", stages=["totals"])
    stream.push(synthesize(310, FS, rhythm="N", bpm=130).signal)
    ongoing = events_of(stream.events, C.EVENT_ONGOING)
    assert ongoing["episode"].tolist() == [C.EPISODE_TACHYCARDIA] * 5
    assert ongoing["episode_duration_ms"] / 60_000 == pytest.approx([1, 2, 3, 4, 5], abs=0.1)
    stream = Stream(FS, "full", stages=["totals"])
    stream.push(irregular(5).signal[: 100 * FS])
    assert not events_of(stream.events, C.EVENT_EPISODE)["episode_ended"][-1]
    assert stream.totals().af_burden_percent > 80


def test_without_the_stage_there_are_none():
    assert Stream(FS).totals() is None
    with pytest.raises(EdgeEcgError, match="since_start"):
        Stream(FS).totals("today")

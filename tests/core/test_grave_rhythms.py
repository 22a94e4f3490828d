import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import Pipeline, join_events, run
from edgeecg.core.rhythm import GRAVE_KINDS, episodes_of
from edgeecg.models import select_models
from edgeecg.train.data.motion import add_motion
from tests.core.test_difficult_signals import heartless
from tests.rhythm_signals import FS, fast, fibrillating, silent
from tests.signals import synthesize


def grave(analysis):
    return [e for e in edgeecg.summarise(analysis).episodes if e.kind in GRAVE_KINDS]


def between(analysis, start_s, stop_s):
    return analysis.beats[slice(*np.searchsorted(analysis.beats["time_s"], (start_s, stop_s)))]


def assert_spans(episodes, start_s, stop_s, within_s=4):
    assert episodes[0].start_s == pytest.approx(start_s, abs=within_s)
    assert sum(e.duration_s for e in episodes) == pytest.approx(stop_s - start_s, abs=2 * within_s)


@pytest.mark.parametrize("bpm", [130, 160, 190])
def test_in_sustained_vt_the_beats_stay_v_and_the_rate_is_right(bpm):
    analysis = edgeecg.analyze(fast("V", bpm).signal, FS)
    assert [episode.kind for episode in grave(analysis)] == ["vt"]
    assert_spans(grave(analysis), 20, 50)
    beats = between(analysis, 26, 48)
    assert set(beats["label"]) == {"V"}
    assert 60_000 / np.mean(beats["rr_ms"]) == pytest.approx(bpm, rel=0.02)


def test_a_short_fast_run_is_vt_and_a_slow_one_or_a_couplet_is_not():
    assert [e.kind for e in grave(edgeecg.analyze(fast("V", 160, 20, 23).signal, FS))] == ["vt"]
    assert not grave(edgeecg.analyze(fast("V", 70, 20, 26).signal, FS))
    assert not grave(edgeecg.analyze(synthesize(60, FS, rhythm="NNNNNNVV").signal, FS))


def test_fast_narrow_beats_are_no_vt():
    assert not grave(edgeecg.analyze(fast("N", 170).signal, FS))


def test_fibrillation_is_a_finding_and_no_unusable_signal():
    analysis = edgeecg.analyze(fibrillating().signal, FS)
    assert_spans(grave(analysis), 20, 50)
    assert max(grave(analysis), key=lambda episode: episode.duration_s).kind == "vf"
    assert analysis.usable_fraction > 0.9
    summary = edgeecg.summarise(analysis)
    assert summary.rhythm == "other"
    assert "fibrillation" in summary.rhythm_reason
    assert summary.mean_hr_bpm < 100 < analysis.mean_hr_bpm
    assert "pause" not in summary.episode_counts


@pytest.mark.parametrize("label", "NV")
@pytest.mark.parametrize("bpm", [260, 280, 300])
def test_a_rate_above_250_is_right_or_flagged(label, bpm):
    analysis = edgeecg.analyze(fast(label, bpm).signal, FS)
    beats = between(analysis, 28, 48)
    intervals = beats["rr_ms"][np.isfinite(beats["rr_ms"]) & (beats["label"] != "Q")]
    is_flagged = not len(intervals) or any(e.kind == "vf" for e in grave(analysis))
    assert is_flagged or 60_000 / np.mean(intervals) == pytest.approx(bpm, rel=0.03)


def test_asystole_is_reported_while_it_lasts():
    signal = silent(20, 40, 50).signal
    pipeline = Pipeline(FS, select_models())
    (early,) = events_of(pipeline.push_mv(signal[: 27 * FS]), C.EVENT_EPISODE)
    assert (early["episode"], early["episode_ended"]) == (C.EPISODE_ASYSTOLE, 0)
    analysis = edgeecg.analyze(signal, FS)
    assert [episode.kind for episode in grave(analysis)] == ["asystole"]
    assert_spans(grave(analysis), 20, 40, within_s=0.8)
    assert analysis.usable_fraction > 0.9


@pytest.mark.parametrize("person", range(3))
@pytest.mark.parametrize("stop_s", [30, 45])
def test_vf_that_dies_down_is_followed_by_asystole(person, stop_s):
    quiver = fibrillating(20, 50, seed=person, person=person).signal[: stop_s * FS]
    quiet = silent(1, 40, person=person).signal[5 * FS : 25 * FS]
    *_, before, last = grave(edgeecg.analyze(np.r_[quiver, quiet - quiet[0]], FS))
    assert (before.kind, last.kind) == ("vf", "asystole")
    assert last.duration_s > 14


@pytest.mark.parametrize(("pause_s", "expected"), [(3.7, []), (4.3, ["asystole"])])
def test_asystole_takes_four_seconds(pause_s, expected):
    analysis = edgeecg.analyze(silent(20, 20 + pause_s).signal, FS)
    assert [episode.kind for episode in grave(analysis)] == expected


@pytest.mark.parametrize("lost_s", [5.2, 12])
@pytest.mark.parametrize("filling", ["missing", "flat", "rail", "hum", "faint hum", "noise"])
def test_a_lost_electrode_is_no_asystole(filling, lost_s):
    signal, count = synthesize(45, FS, rhythm="N").signal, round(lost_s * FS)
    hum = np.sin(2 * np.pi * 50 * np.arange(count) / FS)
    signal[20 * FS :][:count] = {
        "missing": np.nan,
        "flat": 0.0,
        "rail": 5.0,
        "hum": 3 * hum,
        "faint hum": 0.3 * hum,
        "noise": np.random.default_rng(0).normal(0, 0.5, count),
    }[filling]
    assert not grave(edgeecg.analyze(signal, FS))


def test_a_device_that_was_never_put_on_finds_nothing():
    assert not grave(edgeecg.analyze(np.random.default_rng(0).normal(0, 0.01, 30 * FS), FS))


@pytest.mark.parametrize("seed", range(4))
def test_a_moving_body_is_no_ventricular_rhythm(seed):
    signal = synthesize(60, FS, rhythm="N", bpm=140, person=seed).signal
    moved = add_motion(np.random.default_rng(seed), signal, FS, (0.6, 1.5))
    assert not grave(edgeecg.analyze(moved, FS))


def test_an_episode_that_the_end_cuts_off_is_ended():
    (episode,) = grave(edgeecg.analyze(fast("V", 160).signal[: 40 * FS], FS))
    assert episode.end_s == pytest.approx(40, abs=0.6)


def test_the_size_of_the_chunks_changes_nothing():
    signal = np.r_[fibrillating(10, 25, 30).signal, silent(5, 12, 16).signal]
    pipeline = Pipeline(FS, select_models())
    parts = [pipeline.push_mv(chunk) for chunk in np.array_split(signal, 313)]
    whole, _ = run(signal, FS, select_models())
    assert join_events([*parts, pipeline.flush()]).tobytes() == whole.tobytes()
    assert {"vf", "asystole"} <= {episode.kind for episode in episodes_of(whole, FS)}


def test_the_network_rests_in_sinus_rhythm():
    signal = synthesize(120, FS, rhythm="N").signal
    assert (
        len(run(signal, FS, select_models(), ["ventricular_output"])[1]["ventricular_output"]) < 8
    )


def test_a_short_asystole_reaches_the_devices_verdict():
    stream = edgeecg.Stream(FS)
    stream.push(silent(20, 24.3).signal)
    assert (stream.verdict().rhythm, stream.verdict().confidence) == ("other", 0)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_hum_on_a_worn_lead_hides_no_asystole(mains_hz):
    signal = silent().signal
    signal += 0.02 * np.sin(2 * np.pi * mains_hz * np.arange(len(signal)) / FS + 1)
    assert [episode.kind for episode in grave(edgeecg.analyze(signal, FS))] == ["asystole"]


@pytest.mark.parametrize("kind", ["white", "brown", "in band", "hum", "sway"])
def test_a_lead_that_comes_loose_is_no_grave_rhythm(kind):
    signal = np.r_[3 * synthesize(30, 360, rhythm="N").signal, heartless(kind, 0)]
    assert not grave(edgeecg.analyze(signal, 360))

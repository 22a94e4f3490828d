"""What the core cuts for a user's network beside the window, and two networks at once."""

import json

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import edgeecg
from edgeecg.core.pipeline import Pipeline, run, runnable
from edgeecg.errors import EdgeEcgError
from edgeecg.models import load_bundle, select_models
from edgeecg.models.own import Own, own_of
from tests.own_networks import imported
from tests.signals import synthesize, write_csv, write_database

FS = 250
SIGNAL = np.round(synthesize(60, FS, rhythm="NNNVNNSN").signal, 3)
EVERY_INTERVAL = ["after_ratio", "before", "mean", "after", "before_ratio"]


def cut(signal, **options):
    return edgeecg.dataset(edgeecg.Recording(signal, FS), scale="mv", **options)


@pytest.mark.parametrize("band", [(0.5, 40), (0.05, 100), (5, 15), (20, 30), (1, 122)])
def test_the_band_is_scipys_butterworth_and_no_offset_reaches_it(band):
    signal = SIGNAL + np.round(np.sin(np.arange(len(SIGNAL)) * 2 * np.pi * 50 / FS), 3) + 300
    windows = cut(signal, fs=FS, length=5 * FS, every=5, band=band).windows
    expected = sosfilt(butter(2, band, "bandpass", fs=FS, output="sos"), signal - signal[0])
    assert np.abs(windows.ravel() - expected).max() < 0.003


def test_the_band_is_in_hertz_at_the_networks_rate():
    plain, filtered = (
        cut(SIGNAL, fs=100, length=3000, every=30, band=band).windows[0] for band in (None, (1, 9))
    )
    expected = sosfilt(butter(2, (1, 9), "bandpass", fs=100, output="sos"), plain - plain[0])
    assert np.abs(filtered - expected).max() < 0.003


@pytest.mark.parametrize("profile", ["minimal", "full"])
def test_the_intervals_are_those_around_each_beat(profile):
    found = cut(SIGNAL, fs=100, length=50, before=20, rr=EVERY_INTERVAL, profile=profile)
    intervals = np.diff(found.samples) / FS
    before, after = intervals[:-1], intervals[1:]
    mean = np.array([before[max(at - 31, 0) : at + 1].mean() for at in range(len(before))])
    expected = np.column_stack([after / mean, before, mean, after, before / mean])
    np.testing.assert_allclose(found.rr[1:-1], expected, atol=0.01)
    assert (found.rr[0, 4], found.rr[-1, 0]) == (1, 1)  # the mean stands in at both ends


def test_a_pause_is_a_long_interval_and_a_gap_is_none():
    def after_the_last_beat_before_20_s(filler):
        found = cut(
            np.insert(SIGNAL, 20 * FS, filler), fs=100, length=50, before=20, rr="after,mean"
        )
        return found.rr[found.samples < 20 * FS][-1]

    quiet = SIGNAL[20 * FS] + np.random.default_rng(0).normal(0, 0.01, 3 * FS)
    assert after_the_last_beat_before_20_s(quiet)[0] == pytest.approx(2.35, abs=1e-4)
    after, mean = after_the_last_beat_before_20_s(np.full(3 * FS, np.nan))
    assert after == mean


@pytest.mark.parametrize("labels", ["N,S,V", "a,b,c"])
def test_a_network_gets_what_dataset_gave(labels, tmp_path):
    window = {"fs": 100, "length": 100, "before": 30, "rr": EVERY_INTERVAL, "band": (1, 30)}
    bundle = imported(tmp_path, labels, scale="mv", other=5, **window)
    found, own = cut(SIGNAL, **window), bundle.own
    _, taps = run(SIGNAL, FS, select_models("full", bundle), ["own_input"])
    windows, intervals = np.hsplit(taps["own_input"], [100])
    for steps, real, scale, zero_point in (
        (windows, found.windows, own.input_scale, own.input_zero_point),
        (intervals, found.rr, own.rr_scale, own.rr_zero_point),
    ):
        assert np.abs(steps - np.clip(real / scale + zero_point, -128, 127)).max() < 0.501


def test_dataset_writes_the_intervals_only_when_asked(cli, tmp_path):
    write_csv(tmp_path / "a.csv", synthesize(10, FS))
    command = "dataset", tmp_path / "a.csv", "--fs", 100, "--length", 50, "--before", 9
    for more, shape in (((), None), (("--rr", "mean, before", "--band", "0.5,40"), (2,))):
        assert cli(*command, "--scale", "mv", "--out", tmp_path / "a.npz", *more).code == 0
        with np.load(tmp_path / "a.npz") as saved:
            assert (saved["rr"].shape[1:] if "rr" in saved else None) == shape


@pytest.fixture(scope="module")
def sliding(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("a"), "x,y", fs=50, length=200, band=(1, 20))


@pytest.mark.parametrize("labels", ["N,S,V", "a,b,c"])
@pytest.mark.parametrize("profile", ["minimal", "full"])
def test_two_networks_each_answer_as_they_do_alone(labels, profile, sliding, tmp_path):
    beats = imported(tmp_path, labels, fs=360, before=30, other=1, rr="before_ratio")
    both, *alone = (
        edgeecg.analyze(SIGNAL, FS, profile, model) for model in ([beats, sliding], beats, sliding)
    )
    assert both.to_pandas().equals(alone[0].to_pandas())
    assert both.answers.to_pandas().equals(alone[1].answers.to_pandas())
    if alone[0].answers is None:
        assert both.beat_answers is None
    else:
        assert both.beat_answers.to_pandas().equals(alone[0].answers.to_pandas())


def test_the_commands_give_the_answers_of_both(sliding, cli, tmp_path):
    models = "--model", sliding.path, "--model", imported(tmp_path, before=30).path
    database = write_database(tmp_path / "db", seconds=20)
    result = json.loads(cli("analyze", database / "a", *models, "--out", tmp_path, "--json").out)
    for name, first in (("answers", "x"), ("beat_answers", "a")):
        header, *rows = (tmp_path / f"a.{name}.csv").read_text().splitlines()
        assert (header.split(",")[4], len(rows)) == (first, result[name]["count"])
    scores = json.loads(cli("evaluate", database, *models, "--start", 0, "--json").out)
    assert sum(scores["beat_answers"]["N"].values()) > 20


def test_two_of_one_kind_are_refused(sliding, tmp_path):
    with pytest.raises(EdgeEcgError, match="same job"):
        select_models("full", [sliding, imported(tmp_path)])
    with pytest.raises(EdgeEcgError, match="inputs and outputs of its stage"):
        Pipeline(FS, {"own": runnable(sliding), "own_beat": runnable(sliding)})


def test_a_board_can_describe_both(sliding, tmp_path):
    own = own_of(
        select_models("full", [imported(tmp_path, "N,V", before=9, other=1, rr="mean"), sliding])
    )
    assert Own.from_description(own.description) == own
    assert own.labeller.window.rr == ("mean",)


def test_a_released_bundle_is_described_as_it_was():
    described = json.loads(load_bundle("tests/released/bundles/own").own.description)
    assert list(described["window"]) == ["fs", "length", "scale", "before", "every"]
    assert list(described)[-1] == "other_step"

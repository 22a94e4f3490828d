"""edgeecg record and unpack."""

import csv
import gzip
import json

import numpy as np
import pytest

import edgeecg
from tests.signals import synthesize, write_csv, write_record

FS = 250
ECG = synthesize(120, FS, rhythm=[("N" * 20 + "VVVN", 70), ("N" * 60, 120)])


@pytest.fixture
def source(tmp_path):
    return write_record(tmp_path / "in", "walk", ECG)


def printed(outcome):
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def test_a_log_gives_the_signal_and_the_findings_of_the_recording(cli, source, tmp_path):
    log, out = tmp_path / "walk.ecglog", tmp_path / "out"
    options = ("--start", "2026-03-01T08:30+01:00", "--button", 12.5, "--flash", "8MB", "--json")
    made = printed(cli("record", source, "--out", log, *options))
    assert made["bytes"] == log.stat().st_size
    assert made["days"] == pytest.approx(8 * 2**20 / made["bytes"] * 120 / 86_400)

    unpacked = printed(cli("unpack", log, "--out", out, "--report", "--json"))
    wanted = printed(cli("analyze", source, "--out", tmp_path / "direct", "--json"))
    again = printed(cli("analyze", log, "--out", tmp_path / "again", "--json"))
    assert unpacked["summary"] == wanted["summary"] == again["summary"]
    assert (unpacked["start"], unpacked["buttons_s"]) == ("2026-03-01T07:30:00+00:00", [12.5])
    assert (out / "walk.qrs").read_bytes() == (tmp_path / "direct/walk.qrs").read_bytes()
    assert (out / "walk.html").stat().st_size
    for copy in (log, out / "walk"):
        np.testing.assert_array_equal(edgeecg.read(copy).signal, edgeecg.read(source).signal)
    rows = {row["event"]: row for row in csv.DictReader((out / "walk.events.csv").open())}
    assert rows["button"]["clock"] == "2026-03-01T07:30:12.500+00:00"
    assert "tachycardia" in rows


def test_thresholds_go_into_the_log(cli, source, tmp_path):
    log = tmp_path / "walk.ecglog"
    assert cli("record", source, "--out", log, "--tachycardia", 150).code == 0
    summary = printed(cli("unpack", log, "--out", tmp_path, "--json"))["summary"]
    assert "tachycardia" not in {episode["kind"] for episode in summary["episodes"]}


def test_samples_on_a_coarser_grid_than_the_gain_cost_no_more(cli, tmp_path):
    ecg = synthesize(60, FS)
    ecg.signal[:] = np.rint(ecg.signal * 200) / 200
    source, log = write_csv(tmp_path / "coarse.csv", ecg), tmp_path / "a.ecglog"
    sizes = [
        printed(cli("record", source, "--out", log, "--no-findings", "--json", *gain))["bytes"]
        for gain in (("--gain", 200), ())
    ]
    assert sizes[0] == sizes[1]
    np.testing.assert_allclose(edgeecg.read(log).signal, ecg.signal, atol=1e-12)


def test_a_log_of_the_signal_alone_has_no_report(cli, source, tmp_path):
    log = tmp_path / "a.ecglog"
    assert (
        "rounded to 200 counts"
        in cli("record", source, "--out", log, "--no-findings", "--gain", 200).err
    )
    assert "holds no findings" in cli("unpack", log, "--out", tmp_path, "--report").err
    assert "signal alone" in cli("unpack", log, "--out", tmp_path).err
    assert {path.name for path in tmp_path.glob("a.*")} == {
        "a.ecglog",
        "a.dat",
        "a.hea",
        "a.events.csv",
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--keep", "some"), "all or events"),
        (("--tolerance", -1), "--tolerance must be"),
        (("--tolerance", "nan"), "--tolerance must be"),
        (("--page", 300), "--page takes"),
        (("--keep", "events", "--no-findings"), "Leave out --no-findings"),
        (("--flash", "64"), "--flash must be"),
        (("--flash", "64Mb"), "may be bits"),
        (("--button", 500), "outside the recording"),
        (("--start", "soon"), "--start takes"),
        (("--gain", 0), "gain of 0"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(cli, source, tmp_path, options, cause):
    code, _, err = cli("record", source, "--out", tmp_path / "a.ecglog", *options)
    assert (code, cause in err) == (2, True), err
    assert not (tmp_path / "a.ecglog").exists()


def test_nothing_of_the_users_is_overwritten(cli, source, tmp_path):
    before = {path: path.read_bytes() for path in source.parent.iterdir()}
    assert cli("record", source, "--out", source.with_suffix(".dat")).code == 2
    assert cli("record", source, "--out", tmp_path / "walk.ecglog").code == 0
    assert cli("unpack", tmp_path / "walk.ecglog", "--out", source.parent).code == 2
    assert {path: path.read_bytes() for path in source.parent.iterdir()} == before
    for _ in range(2):
        assert cli("unpack", tmp_path / "walk.ecglog", "--out", tmp_path / "out").code == 0


def test_adc_counts_are_stored_as_they_are(cli, tmp_path):
    counts, log = np.rint(ECG.signal * 341 + 512), tmp_path / "raw.ecglog"
    np.savetxt(tmp_path / "raw.txt", counts, "%d")
    assert "a guess" in cli("record", tmp_path / "raw.txt", "--fs", FS, "--out", log).err
    assert cli("record", tmp_path / "raw.txt", "--fs", FS, "--gain", 341, "--out", log).code == 0
    np.testing.assert_allclose(edgeecg.read(log).signal * 341, counts)


def test_unpack_takes_a_packed_image_that_starts_erased(cli, source, tmp_path):
    assert cli("record", source, "--out", tmp_path / "a.ecglog").code == 0
    image = b"\xff" * 200_000 + (tmp_path / "a.ecglog").read_bytes()
    (tmp_path / "flash.bin.gz").write_bytes(gzip.compress(image))
    result = printed(cli("unpack", tmp_path / "flash.bin.gz", "--out", tmp_path, "--json"))
    assert (result["record"], result["duration_s"]) == ("flash", 120)


def test_unpack_refuses_what_is_no_log(cli, source, tmp_path):
    for given, cause in (
        (source, "is no recorder's log"),
        (write_csv(tmp_path / "a.csv", ECG), "no sound page"),
    ):
        code, _, err = cli("unpack", given, "--out", tmp_path)
        assert (code, cause in err) == (2, True), err

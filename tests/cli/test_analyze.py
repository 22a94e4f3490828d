import csv
import json
import shutil

import numpy as np
import pytest
import wfdb

from edgeecg import analyze, read
from edgeecg.io import results
from edgeecg.io.database import read_waves
from tests.signals import synthesize, write_csv, write_database, write_record

ECG = synthesize(20, 250)
EXPORTS = (
    "apple_watch_de.csv", "apple_watch_en.csv", "arduino_lead_off.txt", "arduino_ms_adc.csv",
    "arduino_one_line.txt", "mitbih_counts.csv", "movesense.csv", "opensignals.txt",
    "physiobank_export.csv", "plain.csv", "polar_sensor_logger.txt", "shimmer.csv",
    "sleep_study.edf",
)  # fmt: skip


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_writes_what_the_library_finds(cli, tmp_path):
    write_csv(tmp_path / "walk 1.5.csv", ECG)
    code, out, err = cli("analyze", "walk 1.5.csv", "--out", "new/out", "--json")
    result, beats = json.loads(out), analyze(read("walk 1.5.csv").signal, 250).beats
    assert code == 0
    assert "lead ecg_mv, 250 Hz" in err
    assert (result["record"], result["fs"], result["duration_s"]) == ("walk 1.5", 250, 20)
    assert result["beats"] == sum(result["counts"].values()) == len(ECG.samples)
    assert result["summary"]["mean_hr_bpm"] == pytest.approx(72, abs=3)

    notes = wfdb.rdann("new/out/walk 1.5", "qrs")
    assert notes.sample.tolist() == beats["sample"].tolist()
    assert np.abs(notes.sample - ECG.samples)[beats["label"] != "V"].max() <= 5
    assert notes.symbol == beats["label"].tolist()
    assert read_waves("new/out/walk 1.5", "waves")["t_peak"].tolist() == beats["t_peak"].tolist()
    rows = table(tmp_path / "new/out/walk 1.5.beats.csv")
    assert tuple(rows[0]) == beats.dtype.names
    assert [int(row["p_peak"] or -1) for row in rows] == beats["p_peak"].tolist()
    assert (rows[0]["rr_ms"], float(rows[1]["rr_ms"])) == ("", beats["rr_ms"][1])


@pytest.mark.parametrize("name", EXPORTS)
def test_device_exports(cli, tmp_path, device_exports, name):
    expected = json.loads((device_exports / "expected.json").read_text())
    code, out, err = cli("analyze", device_exports / name, *expected["options"][name].split())
    assert code == 0
    times = np.array(expected["beat_times_s"])
    for start, stop in expected["gaps_s"].get(name, []):
        times = times[(times < start) | (times > stop)]
    (written,) = tmp_path.glob("*.csv")
    np.testing.assert_allclose([float(row["time_s"]) for row in table(written)], times, atol=0.05)
    assert "Test Subject" not in out + err


@pytest.mark.parametrize("detector", ["core", "cnn"])
@pytest.mark.parametrize("samples", [1, 2000])
def test_no_beats_is_a_result(cli, tmp_path, detector, samples):
    (tmp_path / "flat.txt").write_text("512\n" * samples)
    options = ("flat.txt", "--fs", 200, "--detector", detector, "--report")
    result = json.loads(cli("analyze", *options, "--json").out)
    assert (result["beats"], result["mean_hr_bpm"], result["usable_fraction"]) == (0, None, 0)
    assert len(wfdb.rdann("flat", "qrs").sample) == len(table(tmp_path / "flat.beats.csv")) == 0
    assert "0 beats" in cli("analyze", *options).out
    assert (tmp_path / "flat.html").stat().st_size


def test_uncalibrated_amplitudes_are_marked_and_not_given_in_millivolts(cli, tmp_path):
    np.savetxt("adc.txt", ECG.signal * 3000 + 8_000_000, fmt="%d")
    result = json.loads(cli("analyze", "adc.txt", "--fs", 250, "--json").out)
    assert (result["calibrated"], result["beats"]) == (False, len(ECG.samples))
    assert {row["qr_mv"] for row in table(tmp_path / "adc.beats.csv")} == {""}


def test_a_bad_file_does_not_stop_the_batch_and_namesakes_keep_apart(cli, tmp_path):
    for folder, seconds in (("a", 5), ("b", 9)):
        (tmp_path / folder).mkdir()
        write_csv(tmp_path / folder / "rec.csv", synthesize(seconds))
    write_record(tmp_path / "a", "REC", ECG)
    (tmp_path / "bad.csv").touch()
    code, out, err = cli("analyze", "a/rec.csv", "bad.csv", "b/rec.csv", "a/REC.hea", "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert code == 2
    assert "error: bad.csv is empty" in err
    assert [line["record"] for line in lines] == ["a_rec", "b_rec", "a_REC_2"]
    for line in lines:
        assert len(table(tmp_path / f"{line['record']}.beats.csv")) == line["beats"]


def test_a_database_folder_stands_for_its_records(cli, tmp_path):
    write_database(tmp_path / "db", seconds=5)
    assert len(cli("analyze", "db", "--json").out.splitlines()) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["absent.csv"], "does not exist"),
        (["ecg.txt"], "--fs"),
        (["ecg.txt", "--fs", "50"], "100 to 2000 Hz"),
        (["ecg.txt", "--fs", "nan"], "positive number"),
        (["ecg.txt", "--fs", "250", "--lead", "V9"], "no lead 'V9'"),
        (["ecg.txt", "--fs", "250", "--unit", "inch"], "unknown unit"),
        (["ecg.txt", "--fs", "250", "--model", "absent"], "bundle absent"),
        (["ecg.txt", "--fs", "250", "--model", "qrs-cnn"], "qrs-cnn bundle"),
        (["ecg.txt", "--fs", "250", "--detector", "best"], "unknown detector"),
        (["ecg.txt", "--fs", "250", "--out", "ecg.txt"], "is a file"),
    ],
)
def test_bad_input_is_one_line_and_no_output(cli, tmp_path, options, cause):
    write_csv(tmp_path / "ecg.txt", ECG, time=False)
    code, out, err = cli("analyze", *options)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["ecg.txt"]


def test_never_overwrites_an_input_or_a_databases_file(cli, tmp_path):
    write_record(tmp_path, "r", ECG)
    assert [cli("analyze", "r").code for _ in range(2)] == [0, 0]

    (tmp_path / "r.beats.csv").unlink()
    original = shutil.copy(tmp_path / "r.atr", tmp_path / "r.qrs").read_bytes()
    assert "belongs to the record" in cli("analyze", "r").err
    assert (tmp_path / "r.qrs").read_bytes() == original

    for name in ("x.csv", "x.beats.csv"):
        original = write_csv(tmp_path / name, ECG).read_bytes()
    assert "is an input" in cli("analyze", "x.csv", "x.beats.csv").err
    assert (tmp_path / "x.beats.csv").read_bytes() == original


def test_a_failed_write_leaves_nothing(cli, tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(results, "beat_lines", disk_full)
    write_csv(tmp_path / "ecg.csv", ECG)
    assert cli("analyze", "ecg.csv").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["ecg.csv"]

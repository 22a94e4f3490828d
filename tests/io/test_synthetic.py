import numpy as np
import pytest
import wfdb

from edgeecg.errors import EdgeEcgError
from tests.signals import render, synthesize, write_database


def test_seed_sets_the_noise_and_person_the_shape():
    assert np.array_equal(synthesize(10).signal, synthesize(10).signal)
    assert not np.array_equal(synthesize(10).signal, synthesize(10, seed=1).signal)
    first, second = (render([1], "N", 2, 250, noise_mv=0, person=p).signal for p in (1, 2))
    assert np.abs(first - second).max() > 0.1


@pytest.mark.parametrize("fs", [100, 250, 511.68, 2000])
@pytest.mark.parametrize("person", [0, 1, 2])
def test_beats_are_the_largest_deflections(fs, person):
    ecg = synthesize(30, fs, rhythm="NNVNNSNF", noise_mv=0, person=person)
    around = np.arange(-round(0.1 * fs), round(0.1 * fs))
    peaks = around[np.abs(ecg.signal[ecg.samples[:, None] + around]).argmax(axis=1)]
    assert len(ecg.signal) == round(30 * fs)
    assert np.abs(peaks).max() <= 1


def test_wave_limits_enclose_the_waves():
    ecg = render([1, 2], "NV", 3, 1000, noise_mv=0)
    normal, ventricular = ({k: v[beat] for k, v in ecg.waves.items()} for beat in (0, 1))
    assert list(normal.values()) == sorted(normal.values())
    assert not ecg.signal[: normal["p_onset"]].any()
    assert not ecg.signal[normal["t_offset"] + 1 : ventricular["qrs_onset"]].any()
    assert ventricular["p_peak"] == -1
    assert ventricular["qrs_offset"] - ventricular["qrs_onset"] > 120


def test_the_pause_after_a_pvc_is_compensatory_and_after_an_atrial_beat_is_not():
    rr = np.diff(synthesize(12, 1000, rhythm="NNNVNNNSNNNNNNN", bpm=60).samples)
    assert max(rr[2], rr[6]) < 700
    assert rr[2] + rr[3] == pytest.approx(2000, abs=80)
    assert rr[6] + rr[7] < 1850


def test_qt_shortens_with_rate():
    slow, fast = (synthesize(10, 1000, rhythm="N", bpm=bpm).waves for bpm in (60, 120))
    assert np.median(slow["t_offset"] - slow["qrs_onset"]) == pytest.approx(410, abs=15)
    assert np.median(fast["t_offset"] - fast["qrs_onset"]) == pytest.approx(290, abs=15)


@pytest.mark.parametrize("rhythm", ["", "NX", [("N", 0)]])
def test_a_bad_rhythm_is_refused(rhythm):
    with pytest.raises(EdgeEcgError, match="a rhythm is"):
        synthesize(rhythm=rhythm)


def test_a_written_database_reads_back(tmp_path):
    record = str(write_database(tmp_path, ["a"], 20, 360, waves="q1c") / "a")
    ecg = synthesize(20, 360)
    assert wfdb.rdrecord(record).p_signal[:, 0] == pytest.approx(ecg.signal, abs=0.001)
    assert np.array_equal(wfdb.rdann(record, "atr").sample, ecg.samples)
    assert "".join(wfdb.rdann(record, "q1c").symbol).startswith("(p)(N)(t)")

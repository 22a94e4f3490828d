"""Ways in which loggers write a signal that are easily misread."""

import numpy as np
import pytest

import edgeecg
from tests.signals import synthesize

FS = 100
COUNTS = np.rint(1000 * synthesize(20, FS).signal).astype(np.int64)


def read(tmp_path, lines, **options):
    (path := tmp_path / "log.txt").write_text("\n".join([*lines, ""]))
    return np.rint(1000 * edgeecg.read(path, unit="uV", **options).signal)


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_signs_that_were_printed_away_are_restored(bits, tmp_path, capsys):
    np.testing.assert_array_equal(read(tmp_path, map(str, COUNTS % 2**bits), fs=FS), COUNTS)
    assert f"unsigned {bits}-bit" in capsys.readouterr().err


@pytest.mark.parametrize("middle", [2**15, 2**31, 8000])
def test_an_unsigned_converter_that_hits_its_rail_is_left_alone(middle, tmp_path):
    counts = np.where(
        np.arange(len(COUNTS)) % 200 < 20, 65535 + middle // 2**31 * middle, COUNTS + middle
    )
    np.testing.assert_array_equal(read(tmp_path, map(str, counts), fs=FS), counts)


@pytest.mark.parametrize("heading", ["beats", "time_s"])
def test_a_short_list_beside_the_signal_is_no_clock(heading, tmp_path, capsys):
    times = [f"{0.8 * at:.1f}" for at in range(24)] + [""] * (len(COUNTS) - 24)
    lines = [f"ecg,{heading}", *map("{},{}".format, COUNTS, times)]
    with pytest.raises(edgeecg.EdgeEcgError, match=r"ends at row 24 of 2,000\. Give --fs"):
        read(tmp_path, lines)
    np.testing.assert_array_equal(read(tmp_path, lines, fs=FS), COUNTS)
    assert "ends at row 24" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["{}: {}", "{}={}", "{},{}", "{} {}", '"{}";"{}"'])
@pytest.mark.parametrize("length", [10, 100])
def test_labelled_packets_among_another_sensors(form, length, tmp_path):
    other = 3 * COUNTS[::-1]
    packets = zip(
        *(each.reshape(-1, length).tolist() for each in (other, COUNTS, other)), strict=True
    )
    lines = [
        form.format(label, values)
        for turn in packets
        for label, values in zip(("ACC_X", "ECG", "GYRO_X"), turn, strict=True)
    ]
    np.testing.assert_array_equal(read(tmp_path, lines, fs=FS), COUNTS)
    np.testing.assert_array_equal(read(tmp_path, lines, fs=FS, lead="GYRO_X"), other)

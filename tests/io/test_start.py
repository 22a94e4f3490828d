"""When a recording began, in each format that can say."""

import struct
from datetime import UTC, date, datetime, time, timedelta

import edfio
import pytest

import edgeecg
from tests.io.writers import FS, MICROVOLTS, MV, TIME_S, dicom, ishne

START = datetime(2026, 3, 4, 23, 59, 57)


def wfdb_record(path, clock="23:59:57 04/03/2026"):
    MICROVOLTS.astype("<i2").tofile(path.with_suffix(".dat"))
    path.with_suffix(".hea").write_text(f"a 1 {FS} {len(MV)} {clock}\na.dat 16 1000/mV\n")


def edf(path, day=date(2026, 3, 4), clock=time(23, 59, 57)):
    signal = edfio.EdfSignal(MV, FS, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], recording=edfio.Recording(startdate=day), starttime=clock).write(path)


def holter(path, day=(4, 3, 2026)):
    content = bytearray(ishne({6: MICROVOLTS}))
    struct.pack_into("<12h", content, 132, 9, 9, 1950, *day, 5, 3, 2026, 23, 59, 57)
    path.write_bytes(content)


def waveform(path, began="20260304235957.25+0100"):
    path.write_bytes(dicom([("ORIGINAL", {("5.6.3-9-2", "Lead II"): MICROVOLTS})], began=began))


def table(path, stamp=datetime.isoformat, start=START, heading=""):
    rows = (f"{stamp(start + timedelta(seconds=s))},{mv}" for s, mv in zip(TIME_S, MV, strict=True))
    path.write_text("\n".join([f"timestamp,ecg_mv{heading}", *rows]))


def clock_only(at):
    return at.time().isoformat("milliseconds")


def unix_ms(at):
    return round(1000 * at.replace(tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("write", "options", "start"),
    [
        *((write, {}, START) for write in (wfdb_record, edf, holter, waveform, table)),
        (wfdb_record, {"clock": "23:59:57"}, START.time()),
        (wfdb_record, {"clock": "23:59:57 1989"}, START.time()),
        (wfdb_record, {"clock": "0:0:0 0/0/0"}, None),
        (wfdb_record, {"clock": ""}, None),
        (edf, {"day": None}, START.time()),
        (edf, {"day": None, "clock": None}, None),
        (holter, {"day": (-9, -9, -9)}, START.time()),
        (waveform, {"began": ""}, None),
        (table, {"stamp": clock_only}, START.time()),
        (table, {"stamp": clock_only, "start": datetime(2026, 1, 1)}, None),
        (table, {"stamp": unix_ms}, START.replace(tzinfo=UTC)),
        (table, {"stamp": unix_ms, "heading": "\n,-"}, START.replace(tzinfo=UTC)),
        (table, {"stamp": lambda at: (at - START).total_seconds()}, None),
    ],
)
def test_the_start_is_kept_and_never_made_up(tmp_path, write, options, start):
    write(tmp_path / "a", **options)
    assert edgeecg.read(tmp_path / "a").start == start

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeecg import EdgeEcgError
from edgeecg.constants import WAVES
from edgeecg.io.annotations import FOREVER, WAVE_ROW, encode_beats, encode_waves
from edgeecg.io.blocks import overlapping
from edgeecg.io.database import DS2, list_records, read_reference, read_waves, records_in


def annotate(folder, symbols, notes=None):
    samples = 10 * np.arange(1, len(symbols) + 1)
    wfdb.wrann("r", "atr", samples, list(symbols), aux_note=notes, write_dir=str(folder))
    return folder / "r"


def test_reference_has_aami_classes_and_leaves_out_fibrillation(tmp_path):
    notes = ["(N", *[""] * 7, "(AFIB", "", ""]
    reference = read_reference(annotate(tmp_path, "+LA~[V]E+/[", notes))
    assert reference.samples.tolist() == [20, 30, 80, 100]
    assert ("".join(reference.labels), "".join(reference.symbols)) == ("NSVQ", "LAE/")
    assert reference.vf_spans == [(50, 70), (110, FOREVER)]
    assert reference.rhythm_spans == [(10, 90, "N"), (90, FOREVER, "AFIB")]


def test_truncated_annotations_are_refused(tmp_path):
    file = annotate(tmp_path, "NNNN").with_suffix(".atr")
    file.write_bytes(file.read_bytes()[:4])
    with pytest.raises(EdgeEcgError, match="cut short"):
        read_reference(tmp_path / "r")


def test_incomplete_beats_keep_their_rows(tmp_path):
    assert read_waves(annotate(tmp_path, "(t)(p)(N)t)u)(V)(tt)N"), "atr").tolist() == [
        (80, "N", 40, 50, 60, 70, 90, -1, 100, 110),
        (150, "V", -1, -1, -1, 140, 160, 170, 180, 200),
        (210, "N", *[-1] * 8),
    ]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 3000) | st.integers(1, 2**33), st.sampled_from("NSVFQ"))))
def test_wfdb_reads_the_beats_back(tmp_path_factory, steps):
    beats = np.zeros(len(steps), WAVE_ROW)
    beats["sample"] = np.cumsum([step for step, _ in steps]) - 1
    beats["label"] = [label for _, label in steps]
    record = tmp_path_factory.getbasetemp() / "a b.c"
    record.with_name("a b.c.qrs").write_bytes(encode_beats(beats, 511.68))
    notes = wfdb.rdann(str(record), "qrs")
    assert notes.fs == 511.68
    assert list(zip(notes.sample, notes.symbol, strict=True)) == beats[["sample", "label"]].tolist()


def test_waves_survive_a_round_trip(tmp_path):
    rows = [
        (50, "N", 10, 20, 30, 40, 60, 70, 80, 90),
        (5000, "V", *[-1] * 3, 4990, 5010, *[-1] * 3),
    ]
    (tmp_path / "r.waves").write_bytes(encode_waves(np.array(rows, WAVE_ROW), 250))
    assert read_waves(tmp_path / "r", "waves").tolist() == rows


def test_overlapping_waves_never_move_an_r_peak(tmp_path):
    rows = [
        (50, "N", 10, 20, 30, 40, 60, 70, 80, 140),
        (130, "N", 85, 95, 105, *range(120, 170, 11)),
    ]
    (tmp_path / "r.waves").write_bytes(encode_waves(np.array(rows, WAVE_ROW), 250))
    found = read_waves(tmp_path / "r", "waves")
    assert found["sample"].tolist() == [50, 130]
    assert all((found[wave] >= 0).all() for wave in WAVES)


def test_records_by_name_and_split(tmp_path):
    for name in (*DS2, "x/1"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.hea").touch()
    assert len(list_records(tmp_path)) == 23
    assert [path.name for path in list_records(tmp_path, ["234,ds2", "1"])] == [
        "234",
        *DS2[:-1],
        "1",
    ]
    assert records_in([tmp_path / "x", tmp_path], ["100"]) == [tmp_path / "100"]
    with pytest.raises(EdgeEcgError, match="lacks record 101 and 21 more"):
        list_records(tmp_path, ["DS1"])


@given(st.lists(st.integers(0, 30), max_size=8), st.integers(1, 20), st.integers(0, 25))
def test_blocks_cover_each_sample_once_with_full_margins(lengths, size, margin):
    signal = np.arange(float(sum(lengths)))
    blocks = list(overlapping(np.split(signal, np.cumsum(lengths, dtype=int)), size, margin))
    assert [value for block in blocks for value in block.values[block.own]] == signal.tolist()
    for start, values, own in blocks:
        assert values[0] == start == max(start + own.start - margin, 0)
        assert values[-1] == min(start + own.stop + margin, len(signal)) - 1

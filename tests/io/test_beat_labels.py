"""Users' own beat labels, in each form, beside recordings that are not WFDB."""

import json

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgeecg
from edgeecg.errors import EdgeEcgError
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.database import list_labelled
from edgeecg.train.data.patients import Selection, split_records
from tests.signals import MIT_SYMBOLS, synthesize, write_csv, write_record

FS = 250
ECG = synthesize(20, FS, rhythm="NNNVNNNS")
ROWS = list(zip((ECG.samples / FS).tolist(), ECG.labels.tolist(), strict=True))


def write_labels(path, rows=ROWS, header="time_s,label"):
    path.write_text("\n".join([header, *(f"{time},{label}" for time, label in rows)]))


def labels_of(record, **options):
    return read_labels(record, open_record(record, **options))


def as_table(folder):
    write_labels(folder / "a.labels.csv")
    write_csv(folder / "a.csv", ECG)


def as_symbols(folder):
    rows = [(0.1, "+"), *((time, MIT_SYMBOLS[label]) for time, label in ROWS[::-1])]
    write_labels(folder / "a.labels.csv", rows)
    write_csv(folder / "a.txt", ECG)


def as_spreadsheet(folder):
    lines = ["Label;Time_s", *(f"{label};{time}".replace(".", ",") for time, label in ROWS)]
    (folder / "a.labels.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    write_csv(folder / "a.csv", ECG)


def as_corrected_beats(folder):
    rows = [(f"{round(time * FS)},{time}", f"{label},0.9") for time, label in ROWS]
    write_labels(folder / "a.beats.csv", rows, "sample,time_s,label,confidence")
    write_csv(folder / "a.csv", ECG)
    (folder / "a.qrs").write_bytes(b"\0\0")


def as_edf(folder):
    notes = [edfio.EdfAnnotation(time, None, text) for time, text in [*ROWS, (3.0, "Stood up")]]
    signal = edfio.EdfSignal(ECG.signal, FS, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], annotations=notes).write(folder / "a.edf")


def beside_wfdb(folder):
    write_labels(folder / "a.labels.csv")
    write_record(folder, "a", synthesize(20, FS, rhythm="NNNVNNNS"), beats=None)


FORMS = [as_table, as_symbols, as_spreadsheet, as_corrected_beats, as_edf, beside_wfdb]


@pytest.mark.parametrize("write", FORMS)
def test_every_form_gives_the_same_labels_everywhere(cli, tmp_path, monkeypatch, write):
    monkeypatch.setattr("edgeecg.io.formats.edf.BLOCK_BYTES", 1500)
    write(tmp_path)
    selection = Selection([tmp_path], records=["a"])
    (patient,) = selection.read(split_records(selection)[0], every_lead=True)
    assert patient.name == f"{tmp_path.name}/a"
    assert patient.reference.samples.tolist() == ECG.samples.tolist()
    assert patient.reference.labels.tolist() == ECG.labels.tolist()
    result = json.loads(cli("evaluate", tmp_path, "--start", 0, "--json").out)
    assert (list(result["records"]), result["qrs"]["tp"]) == (["a"], len(ROWS))
    assert result["V"]["tp"] == np.sum(ECG.labels == "V")
    cut = edgeecg.dataset(tmp_path, fs=100, length=40, before=10, scale="mv")
    assert cut.labels.tolist() == ECG.labels.tolist()


def test_one_file_without_a_rate_is_scored_with_its_options(cli, tmp_path):
    write_labels(tmp_path / "a.labels.csv")
    file = write_csv(tmp_path / "a.txt", ECG, time=False)
    assert "--fs" in cli("evaluate", file).err
    outcome = cli("evaluate", file, "--fs", FS, "--unit", "mV", "--start", 0)
    assert outcome.code == 0
    assert "the V score rests on too few beats" in outcome.err


def test_a_wfdb_record_keeps_its_rate_among_such_files(tmp_path):
    assert open_record(write_record(tmp_path, "a", ECG), fs=500, unit="uV").fs == FS


def test_a_table_overrules_annotations_and_those_overrule_our_own_beats(tmp_path):
    record = write_record(tmp_path, "a", ECG)
    write_labels(tmp_path / "a.beats.csv", ROWS[:3])
    assert len(labels_of(record).samples) == len(ROWS)
    write_labels(tmp_path / "a.labels.csv", ROWS[:5])
    assert len(labels_of(record).samples) == 5


def test_results_without_a_beat_are_no_labels(tmp_path):
    write_csv(tmp_path / "reference_lead.csv", ECG)
    write_labels(tmp_path / "reference_lead.beats.csv", [])
    assert set(edgeecg.dataset(tmp_path, fs=100, length=40, before=10, scale="mv").labels) == {""}


def test_files_without_labels_are_named_and_two_of_one_name_refused(tmp_path, capsys):
    as_table(tmp_path)
    write_csv(tmp_path / "b.csv", ECG)
    assert list_labelled(tmp_path) == [tmp_path / "a.csv"]
    assert "b.csv" in capsys.readouterr().err
    write_csv(tmp_path / "a.txt", ECG)
    with pytest.raises(EdgeEcgError, match="have one name"):
        list_labelled(tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "names the columns"),
        ("1.0,N", "names the columns"),
        ("time_s,label", "labels no beat"),
        ("time_s,label\n1,N\nsoon,N", "line 3: 'soon' is no time"),
        ("time_s,label\nnan,N", "is no time"),
        ("time_s,label\n1,PVC", "line 2: 'PVC' is no label"),
        ("time_s,label\n1", "'' is no label"),
        ("time_s,label\n1500,N", "in seconds from its first sample"),
        ("time_s,label\n-1,N", "in seconds from its first sample"),
        ("time_s,label\n1,N\n1,V", "two labels at 1 s"),
    ],
)
def test_a_bad_table_names_its_fault(tmp_path, text, cause):
    (tmp_path / "a.labels.csv").write_text(text)
    with pytest.raises(EdgeEcgError, match=cause):
        labels_of(write_csv(tmp_path / "a.csv", ECG))


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    record = write_csv(tmp_path_factory.mktemp("labels") / "a.csv", ECG)
    return record, open_record(record)


@given(st.binary(max_size=60) | st.text('0123456789.,;NV[]"\ne-', max_size=60).map(str.encode))
def test_any_bytes_give_labels_in_order_or_a_clear_error(opened, content):
    record, source = opened
    record.with_suffix(".labels.csv").write_bytes(b"time_s,label\n" + content)
    try:
        assert (np.diff(read_labels(record, source).samples) > 0).all()
    except EdgeEcgError as error:
        assert "a.labels.csv" in str(error)  # noqa: PT017

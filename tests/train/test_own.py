"""`dataset` and `import`."""

import json
import sys

import numpy as np
import pytest
import wfdb

import edgeecg
from edgeecg.io.database import read_reference
from edgeecg.models import load_bundle
from edgeecg.target.processors import PROCESSORS
from edgeecg.train.own.importing import Choices, import_model
from edgeecg.train.own.losses import layer_name
from edgeecg.train.own.sources import find_records
from tests.compiler.builder import Net
from tests.own_networks import network
from tests.signals import synthesize, write_csv, write_database, write_record
from tools.results import own_model

WINDOW = ("--fs", 100, "--scale", "zscore")


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("db"), seconds=20, rhythm="NNNVNNSN")


def test_dataset_gives_each_beat_its_label_and_record(database, cli, tmp_path):
    options = (*WINDOW, "--length", 70, "--before", 25, "--out", tmp_path / "a.npz", "--json")
    result = json.loads(cli("dataset", database, "--records", "a", "c", *options).out)
    with np.load(tmp_path / "a.npz") as saved:
        windows, labels, records = saved["windows"], saved["labels"], saved["records"]
    assert (windows.shape, windows.dtype) == ((result["windows"], 70), np.float32)
    for name in "ac":
        assert labels[records == name].tolist() == read_reference(database / name).labels.tolist()
    assert set(records) == {"a", "c"}
    assert np.abs(np.abs(windows[labels == "N"]).argmax(axis=1) - 25).max() <= 1


def test_a_false_detection_is_q_and_what_lies_beyond_the_annotations_is_left_out(tmp_path):
    ecg = synthesize(20, 250, rhythm="N")
    record = write_record(tmp_path, "a", ecg, beats=None)
    wfdb.wrann("a", "atr", ecg.samples[[2, 3, 5]], ["N", "V", "N"], write_dir=str(tmp_path))
    cut = edgeecg.dataset(record, fs=100, length=50, before=9, scale="mv")
    assert cut.labels.tolist() == ["N", "V", "Q", "N"]


def test_a_sliding_window_has_the_rhythm_or_its_records_verdict(tmp_path):
    def labels(folder):
        cut = edgeecg.dataset(folder, fs=50, length=200, every=4, scale="mv")
        return list(zip(cut.records.tolist(), cut.labels.tolist(), strict=True))

    marked, tables = tmp_path / "marked", tmp_path / "tables"
    write_record(marked, "a", synthesize(16, 250), beats=None)
    marks, notes = np.array([1, 1400, 3100, 3900]), ["(N", "(AFIB", "", ""]
    wfdb.wrann("a", "atr", marks, list("++[]"), aux_note=notes, write_dir=str(marked))
    assert labels(marked) == [("a", "N"), ("a", "AFIB"), ("a", "AFIB"), ("a", "VF")]

    tables.mkdir()
    for name in "bc":
        write_csv(tables / f"{name}.csv", synthesize(5, 250))
    (tables / "REFERENCE.csv").write_text("b,A\n")
    assert labels(tables) == [("b", "af"), ("c", "")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--length 70", "either --before"),
        ("--length 70 --before 9 --every 1", "either --before"),
        ("--length 70 --before 70", "0 to 69"),
        ("--length 70 --before -1", "0 or more"),
        ("--length 3100 --every 1", "at most 30 s"),
        ("--length 2500 --every 1", "no 25 s in a row"),
        ("--length 1 --every 1", "2 samples or more"),
        ("--length 70 --every nan", "--every must"),
        ("--length 70 --every 0.001", "--every must"),
        ("--length 70 --every 1 --fs 5000", "10 to 2000 Hz"),
        ("--length 70 --every 1 --scale z", "mv, zscore, minmax"),
        ("--length 70 --every 1 --records d", "lacks record d"),
        ("--length 70 --every 1 --rr mean", "Give --before"),
        ("--length 70 --before 9 --rr next", "before, after, mean, before_ratio, after_ratio"),
        ("--length 70 --before 9 --rr mean,mean", "mean twice"),
        ("--length 70 --before 9 --band 5", "two frequencies"),
        ("--length 70 --before 9 --band 0,40", "0.01 to 49 Hz"),
        ("--length 70 --before 9 --band 1,50", "0.01 to 49 Hz"),
        ("--length 70 --before 9 --band 9,1", "1.5 times"),
        ("--length 70 --before 9 --band nan,1", "1.5 times"),
        ("--length 70 --every 1 --out a.csv", "an .npz file"),
    ],
)
def test_dataset_names_a_bad_option(options, cause, database, cli, tmp_path):
    code, out, err = cli(
        "dataset", database, *WINDOW, "--out", tmp_path / "a.npz", *options.split()
    )
    assert (code, out, err.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])
    assert cause in err


def test_a_file_without_a_rate_asks_for_the_right_option(cli, tmp_path):
    path = write_csv(tmp_path / "a.txt", synthesize(5, 250), time=False)
    arguments = (
        "dataset",
        path,
        *WINDOW,
        "--length",
        70,
        "--every",
        1,
        "--out",
        tmp_path / "a.npz",
    )
    assert "--data-fs 250" in cli(*arguments).err
    assert "5 without a label" in cli(*arguments, "--data-fs", 250).out


def with_ports(*shapes, outputs=1):
    net = Net()
    inputs = [net.input(*shape) for shape in shapes]
    return net.finish(*(net.dense(inputs[0], 2) for _ in range(outputs)))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"", "", "neither a Keras file"),
        (network()[:300], "", "damaged"),
        (network(), "--labels a,b", "Give 3, in the order"),
        (network(), "--labels a", "Give 3, in the order"),
        (network(), "--labels a,,c", "'' cannot be a label"),
        (network(), "--labels a,b,\x1b", r"'\x1b' cannot be a label"),
        (network(), "--labels a,b,a", "given twice"),
        (network(), "--other-input 0", "Leave out --other-input"),
        (network(), "--records DS1", "--data"),
        (network(other=7), "", "[1, 7] and [1, 100, 1]"),
        (network(3100), "", "at most 30 s"),
        (network(scale=1e-6), "", "its input has the scale"),
        (with_ports((1, 50, 2)), "", "one lead"),
        (with_ports((1, 50), outputs=2), "", "2 outputs"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_import_names_what_is_wrong(content, options, cause, cli, tmp_path):
    path, out = tmp_path / "a.tflite", tmp_path / "mine"
    path.write_bytes(content)
    code, _, err = cli("import", path, *WINDOW, "--every", 1, "--out", out, *options.split())
    assert (code, err.count("\n"), out.exists()) == (2, 1, False)
    assert cause in err


@pytest.mark.parametrize(
    ("other", "options", "cause"),
    [
        (0, "--rr mean", "Leave out --rr"),
        (2, "--rr mean", "names 1 interval(s), and the second input"),
        (1, "--rr mean --other-input 1", "Give one"),
        (2, "", "--rr before,after"),
    ],
)
def test_import_holds_the_intervals_against_the_second_input(other, options, cause, cli, tmp_path):
    (path := tmp_path / "a.tflite").write_bytes(network(other=other))
    out = "--out", tmp_path / "mine"
    assert cause in cli("import", path, *WINDOW, "--before", 9, *out, *options.split()).err


def test_an_int8_file_needs_no_tensorflow_and_its_cost_is_told(
    database, cli, tmp_path, monkeypatch
):
    for module in ("tensorflow", "keras", "ai_edge_litert", "ai_edge_litert.interpreter"):
        monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a.tflite").write_bytes(network(scale=0.002))
    options = ("--every", 1, "--data", database, "--out", tmp_path / "mine", "--json")
    _, out, err = cli("import", tmp_path / "a.tflite", *WINDOW, *options)
    result = json.loads(out)
    assert (result["labels"], result["quantisation"]) == (["0", "1", "2"], None)
    assert result["targets"].keys() == PROCESSORS.keys() - {"cortex-m55"}
    for cost in result["targets"].values():
        assert cost["instructions"] > 300 < cost["flash_bytes"]
    assert "Check --scale" in err
    assert load_bundle(tmp_path / "mine").tflite.read_bytes() == network(scale=0.002)


def test_a_keras_file_that_is_cut_short_is_called_so(cli, tmp_path):
    (tmp_path / "a.keras").write_bytes(b"PK\3\4")
    options = (*WINDOW, "--every", 1, "--out", tmp_path / "mine")
    assert "cut short" in cli("import", tmp_path / "a.keras", *options).err


def test_a_float_file_asks_for_data(zoo, cli, tmp_path):
    code, _, err = cli(
        "import", zoo / "tinyrhythm.tflite", *WINDOW, "--every", 1, "--out", tmp_path
    )
    assert (code, "--data DIR" in err) == (2, True)


@pytest.mark.long
def test_a_float_tflite_file_is_quantised(zoo, database, tmp_path):
    choices = Choices(20, "minmax", every=0.1, labels=["no", "yes"])
    result = import_model(zoo / "tinyrhythm.tflite", tmp_path, choices, find_records(database))
    assert (result.own.meaning, result.own.window.length) == ("probabilities", 10)
    assert result.comparison.rms_error < 0.02


@pytest.mark.parametrize(
    ("tensor", "keras_name", "layer"),
    [
        ("net/conv1d_1/Relu;net/conv1d_1/BiasAdd", "net", "conv1d_1"),
        ("net_1/conv1d_1_2/Relu", "net", "conv1d_1"),
        ("net_1/dense_1/MatMul", None, "dense_1"),
        ("net/gru/gru_cell_6/add", "net", "gru/gru_cell"),
        ("tfl.quantize", None, "tfl.quantize"),
    ],
)
def test_the_report_names_a_layer_as_keras_does(tensor, keras_name, layer):
    assert layer_name(tensor, keras_name) == layer


@pytest.mark.long
def test_the_imported_classifier_gives_the_labels_of_keras(zoo, data, tmp_path):
    mitdb = data / "mitdb"
    bundle = own_model.imported(zoo, mitdb, ["106", "209", "223"], tmp_path).bundle
    rows = own_model.agreement(zoo, bundle, [mitdb / "200", mitdb / "232"], [360, 250], ["full"])
    assert rows[360, "full"].percent >= 98
    assert rows[250, "full"].percent >= 97

"""`train beat-cnn` and `train pvc-mlp` on a user's own folder."""

import json
import zipfile

import pytest

from edgeecg.evaluate.database import evaluate
from edgeecg.models import load_bundle
from tests.signals import synthesize, write_database, write_record


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("own") / "clinic", "abcd", seconds=150)


def train(cli, kind, folder, out, *options):
    outcome = cli("train", kind, "--data", folder, "--out", out, "--json", *options)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.long
def test_beat_cnn_learns_and_its_card_agrees_with_the_core(cli, folder, tmp_path):
    card = train(cli, "beat-cnn", folder, tmp_path / "own", "--steps", 200, "--folds", 2)
    assert card["split"] == {"training": [f"clinic/{n}" for n in "abc"], "held_out": ["clinic/d"]}
    in_core = evaluate(folder, ["d"], model=tmp_path / "own", start_s=0).gross
    confusion = card["scores"]["int8"]["confusion"]
    assert [list(row.values()) for row in confusion.values()] == in_core.matrix.tolist()
    assert in_core.summary()["V"]["f1"] > 80
    assert abs(card["scores"]["quantisation_loss_f1"]["N"]) < 1
    validated = card["cross_validation"]["int8"]["V"]
    assert validated["tp"] + validated["fn"] == 3 * in_core.count("V", "NSVFQ-")
    with zipfile.ZipFile(tmp_path / "own" / "model.keras") as archive:
        contents = [archive.read(name) for name in archive.namelist()]
    contents += [path.read_bytes() for path in (tmp_path / "own").iterdir()]
    assert not any(str(folder.parent).encode() in content for content in contents)


@pytest.mark.long
def test_fine_tuning_teaches_the_shipped_model_a_wearers_own_labels(cli, tmp_path):
    for name in "ab":
        ecg = synthesize(150, seed=ord(name))
        ecg.labels[ecg.labels == "V"] = "S"  # as if these wide beats were conducted aberrantly
        write_record(tmp_path / "wearer", name, ecg)
    options = ("--fine-tune", "beat-cnn", "--steps", 500)
    outcome = cli(
        "train", "beat-cnn", "--data", tmp_path / "wearer", "--out", tmp_path / "m", *options
    )
    assert "before fine-tuning" in outcome.out
    card, base = load_bundle(tmp_path / "m").card, load_bundle("beat-cnn")
    assert card["scores_before"]["int8"]["S"]["f1"] < 75 < 90 < card["scores"]["int8"]["S"]["f1"]
    assert card["fine_tuned_from"]["sha256"] == base.sha256
    assert card["credits"] == base.card["credits"]


@pytest.mark.long
def test_pvc_mlp_across_patients(cli, folder, tmp_path):
    card = train(cli, "pvc-mlp", folder, tmp_path / "pvc", "--steps", 300, "--hold-out", "none")
    assert (card["parameters"], card["scored_on"]) == (19, "training")
    in_core = evaluate(folder, model=tmp_path / "pvc", start_s=0).gross.summary()["V"]
    assert in_core["f1"] == card["scores"]["int8"]["V"]["f1"] > 60


@pytest.mark.long
def test_pvc_mlp_by_the_papers_protocol(cli, folder, tmp_path):
    options = ("--protocol", "per-record", "--records", "a", "b", "--steps", 300)
    card = train(cli, "pvc-mlp", folder, tmp_path / "pvc", *options)
    assert {"clinic-a.tflite", "clinic-b.tflite"} < set(card["files"])
    for record in card["records"].values():
        assert record["training_beats"] / record["test_beats"] == pytest.approx(7 / 3, abs=0.1)
        assert record["int8"]["accuracy"] > 98


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("beat-cnn", ["--fine-tune", "pvc-mlp"], "Give a beat-cnn bundle"),
        ("beat-cnn", ["--fine-tune", "nowhere"], "does not exist"),
        ("beat-cnn", ["--folds", 9], "Give fewer folds"),
        ("beat-cnn", ["--noise", "nowhere"], "no noise record"),
        ("beat-cnn", ["--lead", "V6"], "V6"),
        ("pvc-mlp", ["--protocol", "other"], "unknown protocol"),
        ("pvc-mlp", ["--protocol", "per-record", "--hold-out", "a"], "Drop --hold-out"),
    ],
)
def test_bad_options_give_one_line_and_no_bundle(cli, folder, tmp_path, kind, options, message):
    outcome = cli("train", kind, "--data", folder, "--out", tmp_path / "m", *options)
    assert (outcome.code, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["beat-cnn", "pvc-mlp"])
@pytest.mark.parametrize("fault", ["no annotations", "flat", "only normal beats"])
def test_records_with_nothing_to_learn_are_refused(cli, tmp_path, kind, fault):
    ecg = synthesize(20, rhythm="N" if fault == "only normal beats" else "NNNV")
    ecg.signal[:] *= fault != "flat"
    write_record(tmp_path / "db", "a", ecg, beats=None if fault == "no annotations" else "atr")
    outcome = cli("train", kind, "--data", tmp_path / "db", "--out", tmp_path / "m", "--steps", 1)
    assert (outcome.code, len(outcome.err.splitlines())) == (2, 1)
    assert not (tmp_path / "m").exists()

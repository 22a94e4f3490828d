import json

import numpy as np
import pytest
import wfdb

import edgeecg
from edgeecg.constants import C
from edgeecg.train.data.records import read_records
from edgeecg.train.rhythm.windows import collect
from tests.rhythm_signals import FS, fast, fibrillating, irregular
from tests.signals import synthesize, write_database, write_record


def write_marked(folder, name, ecg, marks):
    write_record(folder, name, ecg, beats=None)
    samples, notes = np.array(list(marks)) * FS, list(marks.values())
    wfdb.wrann(name, "atr", samples, ["+"] * len(notes), aux_note=notes, write_dir=str(folder))


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    for person in range(2):
        vt, vf = fast("V", 150 + 30 * person, person=person), fibrillating(seed=person)
        write_marked(folder, f"t{person}", vt, {0: "(N", 20: "(VT", 50: "(N"})
        write_marked(folder, f"f{person}", vf, {0: "(N", 20: "(VF", 50: "(N"})
    return folder


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    for person in range(12):
        sinus = synthesize(30, FS, rhythm="N", bpm=60 + 3 * person, person=person)
        write_record(folder, f"n{person}", sinus, beats=None)
        write_record(
            folder, f"a{person}", irregular(0.5, 30, 30, person, person=person), beats=None
        )
    lines = (f"{label.lower()}{person},{label}\n" for person in range(12) for label in "NA")
    (folder / "REFERENCE.csv").write_text("".join(lines))
    return folder


def train(cli, kind, folder, out, steps):
    outcome = cli("train", kind, "--data", folder, "--out", out, "--steps", steps, "--json")
    assert outcome.code == 0, outcome.err
    card = json.loads(outcome.out)
    assert (card["kind"], card["scored_on"]) == (kind, "held_out")
    return card


def summary_with(bundle, ecg):
    return edgeecg.summarise(edgeecg.analyze(ecg.signal, FS, model=bundle))


@pytest.mark.long
def test_a_trained_network_finds_a_strangers_vt(cli, marked, tmp_path):
    train(cli, "ventricular", marked, tmp_path / "net", 400)
    episodes = summary_with(tmp_path / "net", fast("V", 170, person=9)).episodes
    assert 20 < sum(e.duration_s for e in episodes if e.kind in ("vt", "vf")) < 36


@pytest.mark.long
def test_a_trained_network_finds_a_strangers_af(cli, labelled, tmp_path):
    assert train(cli, "af", labelled, tmp_path / "net", 300)["scores"]["int8"]["af"]["f1"] > 90
    burden = summary_with(tmp_path / "net", irregular(seed=50, person=50)).af_burden_percent
    assert burden == pytest.approx(50, abs=15)


@pytest.mark.long
def test_a_trained_network_gives_a_stranger_the_right_verdict(cli, labelled, tmp_path):
    train(cli, "verdict", labelled, tmp_path / "net", 300)
    strangers = synthesize(30, FS, rhythm="N", person=50), irregular(0.5, 30, 30, 50, person=50)
    assert [summary_with(tmp_path / "net", ecg).rhythm for ecg in strangers] == ["normal", "af"]


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("ventricular", "no VT or VF"), ("af", "(AFIB"), ("verdict", "REFERENCE.csv")],
)
def test_records_without_the_rhythm_are_refused(kind, cause, cli, tmp_path):
    folder = write_database(tmp_path / "db", seconds=20, rhythm="N")
    outcome = cli("train", kind, "--data", folder, "--out", tmp_path / "net", "--steps", 1)
    assert (outcome.code, cause in outcome.err) == (2, True)
    assert not (tmp_path / "net").exists()


def test_windows_are_labelled_by_the_marks_and_repeat_with_the_seed(marked):
    records = read_records([marked])
    windows = collect(records, [], 16, seed=0)
    assert np.array_equal(windows.inputs, collect(records, [], 16, seed=0).inputs)
    sustained = windows.where(
        (windows.targets[:, C.PROBABILITY_SUSTAINED] == 1) & (windows.records >= 0)
    )
    is_vf = np.array([records[index].name.endswith(("f0", "f1")) for index in sustained.records])
    assert 0 < is_vf.sum() < len(is_vf)
    assert np.array_equal(sustained.targets[:, C.PROBABILITY_FIBRILLATION], is_vf)

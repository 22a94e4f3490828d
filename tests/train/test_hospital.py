"""ECGs in many leads, whose beats are labelled by a vote and by their findings."""

import json

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.models import load_bundle
from edgeecg.train.beat_cnn.hospital_examples import FIRST_PERSON, cut_hospital
from edgeecg.train.beat_cnn.vote import label_by_vote
from edgeecg.train.data.hospital import read_hospital
from edgeecg.train.data.patients import Selection
from edgeecg.train.rhythm.beat_rows import NOT_AF, hospital_rows
from tests.rhythm_signals import FS, irregular
from tests.signals import synthesize, write_database, write_record

LEADS = ("I", "II", "V1", "V2")
TEACHER = load_bundle("beat-cnn").tflite.read_bytes()
# A record's rhythm, its findings, and the labels that it should get.
CASES = {
    "plain": ("N", "", "N"),
    "pvc": ("NNNNNNVNNNNNNN", "pvc", "NV"),
    "pac": ("NNNNNNSNNNNNNN", "pac sinus_bradycardia", "NS"),
    "aberrant": ("NNNNNNVNNNNNNN", "pac", "NS"),
    "overlooked": ("NNNNNNVNNNNNNN", "", "?N"),
}


@pytest.fixture(scope="module")
def hospital(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hospital")
    for name, (rhythm, _, _) in CASES.items():
        write_record(folder, name, synthesize(10, FS, rhythm=rhythm), leads=LEADS, beats=None)
    write_record(folder, "z", irregular(0.5, 10, 10), leads=LEADS, beats=None)
    lines = (f"{name},{findings}" for name, (_, findings, _) in CASES.items())
    (folder / "FINDINGS.csv").write_text("\n".join(["record,findings", *lines, "z,af"]))
    return folder


def test_the_leads_find_the_beat_and_the_findings_name_it(hospital):
    found = (label_by_vote(ecg, Int8Model(TEACHER)).labels for ecg in read_hospital(hospital))
    wanted = [CASES[name][2] for name in sorted(CASES)]
    assert ["".join(np.unique(labels)) for labels in found] == [*wanted, "N"]


def test_a_fold_loses_the_beats_that_its_people_lent(hospital, tmp_path):
    records = [write_record(tmp_path, "p", synthesize(40, FS, rhythm="NNNNNNNV"))]
    examples = cut_hospital(hospital, TEACHER, Selection([tmp_path]), records, None, [], 0)
    assert set(examples.patients) == set(range(FIRST_PERSON, FIRST_PERSON + 6))
    lent = examples.lenders[examples.lenders != examples.patients][0]
    assert lent not in examples.without_fold(lent % 7, 7).lenders


def test_the_verdict_learns_only_whether_it_is_af(hospital):
    rows = hospital_rows(read_hospital(hospital), [], 0)
    assert set(zip(rows.records == 5, rows.labels, strict=True)) == {(1, C.VERDICT_AF), (0, NOT_AF)}


def test_a_folder_without_findings_or_without_leads_is_named(tmp_path):
    write_database(tmp_path, "a", seconds=5)
    with pytest.raises(EdgeEcgError, match=r"FINDINGS\.csv"):
        read_hospital(tmp_path)
    (tmp_path / "FINDINGS.csv").write_text("record,findings\na,af")
    with pytest.raises(EdgeEcgError, match="a vote needs 3"):
        read_hospital(tmp_path)


@pytest.mark.long
def test_both_trainers_take_them(cli, hospital, tmp_path):
    folder = write_database(tmp_path / "db", "ab", seconds=20)
    (folder / "REFERENCE.csv").write_text("a,N\nb,O\n")
    for kind in ("beat-cnn", "verdict"):
        options = ["--findings", hospital, "--steps", 20, "--out", tmp_path / kind, "--json"]
        more = ["--no-validate"] * (kind == "verdict")
        outcome = cli("train", kind, "--data", folder, *options, *more)
        assert outcome.code == 0, outcome.err
        card = json.loads(outcome.out)
        assert f"--findings DATA/{hospital.name}" in card["command"]
        assert hospital.name in card["build"]["data"]

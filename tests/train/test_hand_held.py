"""Training material without beat labels or without signals."""

import json
from itertools import islice

import numpy as np
import pytest
import wfdb

from edgeecg.errors import EdgeEcgError
from edgeecg.train.beat_cnn.examples import cut_examples
from edgeecg.train.beat_cnn.excerpts import Material
from edgeecg.train.data.hand_held import draw_artefacts, read_verdict_records, study
from edgeecg.train.data.labelled_beats import ALLOWED, NOT_ECTOPIC
from edgeecg.train.data.patients import read_patients
from edgeecg.train.data.rhythm_steps import read_diaries, real_steps
from edgeecg.train.rhythm.beat_rows import af_rows
from edgeecg.train.wave_net.examples import cut_hand_held, model_labelled_rows
from tests.rhythm_signals import FS, irregular
from tests.signals import synthesize, write_database, write_record

BUMP = slice(10 * FS, 11 * FS)


@pytest.fixture(scope="module")
def verdicts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hand-held")
    for name in ("n", "o"):
        ecg = synthesize(25, FS, rhythm="N", person=1)
        ecg.signal[BUMP] += np.hanning(FS)
        write_record(folder, name, ecg, beats=None)
    write_record(folder, "a", irregular(0.5, 25, 25), beats=None)
    (folder / "REFERENCE.csv").write_text("n,N\no,O\na,A\n")
    return folder


@pytest.fixture(scope="module")
def intervals(tmp_path_factory):
    """A second apart with every tenth beat atrial, and then AF."""
    folder = tmp_path_factory.mktemp("intervals")
    (folder / "day.hea").write_text("day 0 128 0\n")
    symbols = [*"NNNNNNNNNA" * 20, "+", *"NNNA" * 50]
    notes = ["(AFIB" * (symbol == "+") for symbol in symbols]
    samples = 128 * np.cumsum([symbol != "+" for symbol in symbols]) + np.equal(symbols, "+")
    wfdb.wrann("day", "atr", samples, symbols, aux_note=notes, write_dir=str(folder))
    return folder


def test_an_artefact_is_the_recording_without_its_beats(verdicts):
    hand_held = study(read_verdict_records(verdicts), 0)
    assert sorted(record.verdict for record in hand_held.records) == ["af", "normal"]
    (artefact,) = hand_held.artefacts
    assert np.ptp(artefact.signal[BUMP]) > 0.5
    assert np.ptp(artefact.signal[12 * FS : 23 * FS]) < 0.25
    assert len(draw_artefacts(np.random.default_rng(0), [artefact], 30_000, 500)) == 30_000


def test_real_rhythms_keep_their_intervals_and_have_no_s_in_af(intervals):
    (diary,) = read_diaries([intervals])
    assert "".join(diary.kinds) == ("NNNNNNNNNS" * 20)[1:] + "f" * 200
    steps = list(islice(real_steps(np.random.default_rng(0), [diary]), 500))
    assert {step.interval_s for step in steps} == {1}


@pytest.mark.parametrize("read", [read_verdict_records, lambda folder: read_diaries([folder])])
def test_a_folder_without_such_material_is_named(read, tmp_path):
    with pytest.raises(EdgeEcgError, match=tmp_path.name):
        read(tmp_path)


def test_weak_labels_allow_no_s_and_a_normal_recording_no_v(verdicts, intervals, tmp_path):
    patients = read_patients([write_record(tmp_path, "p", synthesize(40, FS, rhythm="NNNNNNNV"))])
    hand_held = study(read_verdict_records(verdicts), 0)
    examples = cut_examples(patients, [], 0, Material(hand_held, read_diaries([intervals])))
    normal = 1 + [record.verdict for record in hand_held.records].index("normal")
    assert set(examples.labels[examples.patients == normal]) == {NOT_ECTOPIC}
    assert not ALLOWED[examples.labels[examples.patients > 0], 1].any()
    assert NOT_ECTOPIC in examples.labels[examples.patients == 0]  # paced


def test_p_waves_are_put_where_the_teacher_mostly_does(verdicts):
    def teacher(rows):
        shares = np.full((len(rows.inputs), 10), 0.5)
        shares[::5] = 0.1
        return shares

    rows = model_labelled_rows(cut_hand_held(verdicts), teacher)
    assert set(rows.present[:, 0]) == {0, 1}
    assert set(rows.limits_ms[rows.present[:, 0] == 1, :3].ravel()) == {-240}
    assert np.isnan(rows.limits_ms[:, 3:]).all()


def test_real_rhythms_add_to_the_af_examples(verdicts, intervals):
    records = read_verdict_records(verdicts) * 8
    plain, more = (af_rows(records, [], 1, 0, each) for each in ([], read_diaries([intervals])))
    assert len(more.labels) > len(plain.labels)


@pytest.mark.long
def test_the_cards_command_names_the_material(cli, verdicts, intervals, tmp_path):
    folder = write_database(tmp_path / "db", "ab", seconds=20, waves="q1c")
    for kind, more in (("beat-cnn", ["--intervals", intervals]), ("wave-net", [])):
        options = ["--verdicts", verdicts, *more, "--steps", 20, "--json"]
        outcome = cli("train", kind, "--data", folder, "--out", tmp_path / kind, *options)
        assert outcome.code == 0, outcome.err
        command = json.loads(outcome.out)["command"]
        assert all(f"DATA/{path.name}" in command for path in (verdicts, *more[1:]))

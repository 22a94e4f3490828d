"""Choosing, splitting and labelling the training records."""

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.io.database import Reference
from edgeecg.train.data.labelled_beats import UNKNOWN, Detections, detect
from edgeecg.train.data.patients import Selection, read_patients, record_name, split_records
from tests.rhythm_signals import FS, overloaded
from tests.signals import synthesize, write_database, write_record


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("records")
    return [write_database(root / "one", "abcde", 3), write_database(root / "two", "axy", 3)]


def names(folders, **options):
    parts = split_records(Selection(folders, **options))
    return [" ".join(map(record_name, part)) for part in parts]


@pytest.mark.parametrize(
    ("options", "training", "held_out"),
    [
        ({}, "one/a one/b one/c one/e two/a two/x", "one/d two/y"),
        ({"records": ["b,c"], "hold_out": ["x"]}, "one/b one/c two/a two/y", "two/x"),
        ({"records": ["a"]}, "one/a", "two/a"),
        ({"records": ["a"], "hold_out": ["none"]}, "one/a two/a", ""),
        ({"records": ["a"], "exclude": ["one/a"]}, "two/a", ""),
    ],
)
def test_the_split_is_by_record(folders, options, training, held_out):
    assert names(folders, **options) == [training, held_out]


def test_a_folder_given_twice_puts_no_record_on_both_sides(folders):
    assert names([folders[1], folders[1] / ".." / "two"]) == ["two/a two/x", "two/y"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"records": ["z"]}, "--records names record z"),
        ({"exclude": ["z"]}, "--exclude names record z"),
        ({"records": ["a"], "hold_out": ["b"]}, "--hold-out names record b"),
        ({"records": ["a"], "exclude": ["a"]}, "--exclude leaves no record"),
        ({"records": ["a"], "hold_out": ["a"]}, "--hold-out leaves no record"),
    ],
)
def test_a_wrong_choice_is_refused(folders, options, message):
    with pytest.raises(EdgeEcgError, match=message):
        names(folders, **options)


def test_every_ecg_lead_is_read_with_the_main_one_first(tmp_path):
    ecg = synthesize(5)
    record = write_record(tmp_path, "r", ecg, leads=("V1", "MLII", "ABP"))
    (every,), (named,) = (read_patients([record], lead, every_lead=True) for lead in (None, "V1"))
    assert np.allclose(every.leads, np.outer(ecg.signal, [-0.6, 1]), atol=1e-3)
    assert np.allclose(named.leads, ecg.signal[:, None], atol=1e-3)


def test_only_a_detection_between_annotations_is_known_to_be_false():
    labels = np.array(["N", "V", "S"])
    reference = Reference(np.array([200, 400, 900]), labels, labels, [(600, 800)], [])
    samples = np.array([50, 203, 300, 398, 700, 900, 1100])
    usable = samples != 900
    found = Detections(reference, 100, samples, usable, np.zeros((6, 4), np.int8))
    assert list(found.truth()) == [UNKNOWN, C.LABEL_N, C.LABEL_Q, C.LABEL_V, UNKNOWN, UNKNOWN]
    assert "".join(found.beats(lambda rows: np.zeros(len(rows), int))["label"]) == "NNNNNQN"


@pytest.mark.parametrize("slot", ["classify", "pvc"])
def test_each_usable_beat_beside_clipping_has_its_row_of_inputs(slot):
    nothing = np.array([], int)
    found = detect(overloaded(), FS, Reference(nothing, nothing, nothing, [], []), slot)
    assert len(found.inputs) == found.usable.sum() > 30

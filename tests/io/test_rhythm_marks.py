import runpy

import wfdb

from edgeecg.core.rhythm import Episode
from edgeecg.io.annotations import encode_beats, read_reference
from edgeecg.io.rhythm_marks import rhythm_marks
from tests.analyses import table

FS = 1000
BEATS = table("NNVVVNNN", [0, 800, 400, 400, 400, 9000, 800, 800])
EPISODES = [
    Episode("af", 0, 5, 0),
    Episode("vt", 1.2, 0.8, 3),
    Episode("run", 1.2, 0.8, 3),
    Episode("asystole", 7, 4, 0),
    Episode("vf", 12, 8, 0),
]
MARKS = [(0, "(AFIB"), (1200, "(VT"), (2001, "(AFIB"), (5001, "(N")]
MARKS += [(7000, "(ASYS"), (11001, "(N"), (12000, "(VF")]


def test_the_gravest_is_marked_and_nothing_past_the_end():
    assert rhythm_marks(EPISODES, FS, 20 * FS) == MARKS


def test_other_episodes_leave_the_file_as_it_is():
    marks = rhythm_marks([Episode("pause", 2, 9, 2)], FS, 20 * FS)
    assert encode_beats(BEATS, FS, marks) == encode_beats(BEATS, FS)


def test_marks_read_back_among_the_beats(tmp_path, independent_scorer):
    (tmp_path / "a.qrs").write_bytes(encode_beats(BEATS, FS, MARKS))
    notes = wfdb.rdann(str(tmp_path / "a"), "qrs")
    assert "".join(notes.symbol) == "+NN+VVV+++N+N+[N"
    assert [row for row in zip(notes.sample, notes.aux_note, strict=True) if row[1]] == MARKS
    beats, _ = runpy.run_path(str(independent_scorer))["read_beats"](tmp_path / "a", "qrs")
    assert beats == BEATS[["sample", "label"]].tolist()[:-1]  # the last lies in VF


def test_marks_need_no_beats(tmp_path):
    (tmp_path / "a.atr").write_bytes(encode_beats(BEATS[:0], FS, MARKS[4:6]))
    assert read_reference(tmp_path / "a").rhythm_spans[0] == (7000, 11001, "ASYS")


def written(tmp_path, beats, *episodes):
    marks = rhythm_marks(episodes, FS, 20 * FS)
    (tmp_path / "a.qrs").write_bytes(encode_beats(beats, FS, marks))
    return "".join(wfdb.rdann(str(tmp_path / "a"), "qrs").symbol)


def test_vf_stands_between_the_brackets_that_epicmp_reads(tmp_path):
    episodes = Episode("vt", 1, 2, 0), Episode("vf", 3, 2.5, 0), Episode("asystole", 5.5, 4, 0)
    assert written(tmp_path, BEATS[:0], *episodes) == "++[]++"
    assert read_reference(tmp_path / "a", "qrs").vf_spans == [(3000, 5501)]


def test_an_end_comes_after_the_episodes_last_beat(tmp_path):
    assert written(tmp_path, BEATS, Episode("vt", 1.2, 0.3, 3)) == "NN+VVV+NNN"
    assert written(tmp_path, BEATS, Episode("af", 0, 0.79, 2)) == "+NN+VVVNNN"

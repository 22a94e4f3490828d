"""The releases' command lines still run, and print every JSON key and CSV column."""

import copy
import re

import pytest

from tests.released import FIRST, RELEASES, SECOND, commands, expected, expected_of
from tests.released.training import (
    RHYTHM_TRAINING,
    TRAINING,
    training_command,
    write_rhythm_data,
    write_training_data,
)

LINES = [
    *commands.QUICK,
    *commands.SECOND_QUICK,
    *(pytest.param(line, marks=pytest.mark.long) for line in commands.LONG + commands.SECOND_LONG),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    commands.copy_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def printed(cli):
    def run(arguments):
        outcome = cli(*arguments)
        assert outcome.code == 0, outcome.out + outcome.err
        return outcome.out

    return run


def lost_keys(released, output):
    assert released
    return sorted(set(released) - set(commands.json_keys(output)))


def changed_tables(released, folder):
    """Those that are gone, or that do not start with the columns that they had."""
    written = commands.written_columns(folder)
    return [name for name, had in released.items() if written.get(name, [])[: len(had)] != had]


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_and_option_is_there(release):
    released = expected("options", release)
    assert list(commands.broken_options(released, commands.command_options())) == []


@pytest.mark.parametrize("line", LINES)
def test_a_command_line_runs_and_keeps_its_keys_and_columns(line, folder, printed, program):
    if "PORT" in line or (line.startswith("verify") and "--board" in line):
        program("qemu-system-arm")
    if ".keras" in line:
        pytest.importorskip("tensorflow")
    assert lost_keys(expected_of("json_keys", line), commands.output_of(line, printed)) == []
    assert changed_tables(expected("columns", SECOND).get(line, {}), folder) == []


@pytest.mark.long
@pytest.mark.parametrize("kind", TRAINING | RHYTHM_TRAINING)
def test_training_keeps_its_keys(kind, folder, printed):
    pytest.importorskip("tensorflow")
    (write_training_data if kind in TRAINING else write_rhythm_data)(folder)
    line = re.sub(r"--steps \d+", "--steps 2", training_command(kind))  # keys need no learning
    output = printed(line.split())
    assert lost_keys(expected_of("training_keys", kind), output) == []


@pytest.mark.long
def test_a_released_classifier_can_be_fine_tuned(folder, cli):
    pytest.importorskip("tensorflow")
    write_training_data(folder)
    line = "train beat-cnn --data beats --fine-tune bundles/beat-cnn --steps 1 --out tuned"
    assert cli(*line.split()).code == 0


def test_the_csv_columns_keep_their_order(folder, cli):
    assert cli("analyze", commands.ECTOPY).code == 0
    assert changed_tables(expected("columns", FIRST), folder) == []


def test_broken_options_are_caught():
    planted = copy.deepcopy(expected("options"))
    del planted["edgeecg train svm"], planted["edgeecg analyze"]["--lead"]
    planted["edgeecg export"] |= {"--gain": "one, required", "--a": "one, required", "--b": "one"}
    assert sorted(commands.broken_options(expected("options"), planted)) == [
        "edgeecg analyze --lead took one, and now: gone",
        "edgeecg export --gain took one, and now: one, required",
        "edgeecg export now requires --a",
        "edgeecg train svm is gone",
    ]


def test_a_renamed_key_of_either_release_is_caught(folder, printed):
    line = commands.QUICK[0]
    output = commands.output_of(line, printed)
    planted = output.replace('"start_s"', '"onset_s"').replace('"rhythm_reason"', '"reason"')
    lost = lost_keys(expected_of("json_keys", line), planted)
    assert lost == ["summary.episodes[].start_s", "summary.rhythm_reason"]


def test_a_moved_column_or_a_lost_table_is_caught(tmp_path):
    released = expected("columns", SECOND)[commands.SECOND_QUICK[0]]
    assert changed_tables(released, tmp_path) == ["answers.csv", "beats.csv"]
    (tmp_path / "a.beats.csv").write_text(",".join([*released["beats.csv"], "new"]))
    (tmp_path / "a.answers.csv").write_text(",".join(["new", *released["answers.csv"]]))
    assert changed_tables(released, tmp_path) == ["answers.csv"]

"""A batch goes on after any one failure."""

import os
import subprocess
import sys

import pytest

from edgeecg.cli import main
from edgeecg.core import summary
from tests.signals import synthesize, write_csv


@pytest.fixture
def batch(tmp_path):
    paths = [write_csv(tmp_path / f"{name}.csv", synthesize(10)) for name in "abc"]
    return ["analyze", *map(str, paths), "--out", str(tmp_path / "out")]


def errors_in(text):
    return [line for line in text.splitlines() if line.startswith(("error", "Traceback"))]


def test_running_out_of_memory_costs_one_file(batch, monkeypatch, capsys):
    turns, summarise = iter([False, True, False]), summary.summarise

    def greedy(analysis):
        if next(turns):
            raise MemoryError
        return summarise(analysis)

    monkeypatch.setattr(summary, "summarise", greedy)
    with pytest.raises(SystemExit, match="2"):
        main(batch)
    printed = capsys.readouterr()
    assert errors_in(printed.err) == [
        f"error: {batch[2]} needs more memory than there is. Split it."
    ]
    assert "\nc: " in printed.out


@pytest.mark.parametrize("errors_too", [False, True])
def test_a_closed_pipe_is_said_once_and_the_files_are_written(batch, tmp_path, errors_too):
    reader, writer = os.pipe()
    os.close(reader)
    stderr = writer if errors_too else subprocess.PIPE
    command = [sys.executable, "-m", "edgeecg", *batch]
    done = subprocess.run(command, stdout=writer, stderr=stderr, text=True, check=False)
    os.close(writer)
    assert done.returncode == 2
    assert {"b.qrs", "c.qrs"} <= {path.name for path in (tmp_path / "out").iterdir()}
    assert errors_too or ["was closed" in line for line in errors_in(done.stderr)] == [True]

"""`monitor --out`: files that are whole at every moment, in flat memory."""

import errno
import gc
import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import FunctionType, ModuleType, SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeecg
from edgeecg.constants import WAVES, C
from edgeecg.core.beats import BEAT, EVENT
from edgeecg.device.link.connection import connect
from edgeecg.device.link.messages import Message
from edgeecg.device.monitor import Monitor
from edgeecg.device.saving import SessionWriter, save_session
from edgeecg.device.saving import writer as writer_module
from edgeecg.device.saving.annotations import WaveAnnotations, header
from edgeecg.device.saving.growing_file import GrowingFile
from edgeecg.device.trace import Trace
from edgeecg.errors import WriteError
from edgeecg.io.annotations import encode_waves, read_reference, read_waves
from edgeecg.report.live import WebView
from edgeecg.report.live.server import Feed
from tests.analyses import episode_event, verdict_event
from tests.device.monitor.boards import MONITOR, CoreBoard, ScriptedBoard, on_socket
from tests.device.rigs import FS
from tests.file_faults import snapshot

SLOW_FS, STEP_S = 4, 30  # so that hours are cheap


def signal_file(folder):
    return min(folder.glob("session-*.csv"), key=lambda path: len(path.name))


def saved_beats(path, count=None):
    """The samples of the first beats, on which all three files must agree."""
    rows = path.with_suffix(".beats.csv").read_text().splitlines()[1:]
    samples = [int(row.split(",")[0]) for row in rows][:count]
    assert read_reference(path.with_suffix(""), "qrs").samples.tolist()[:count] == samples
    assert read_waves(path.with_suffix(""), "waves")["sample"].tolist()[:count] == samples
    return samples


def assert_starts(ecg, path, seconds):
    saved = edgeecg.read(path, quiet=True).signal
    assert len(saved) >= seconds * FS
    np.testing.assert_array_equal(saved, ecg.signal[: len(saved)])


@contextmanager
def disk_full_at(size):
    """The system writes what fits in a file, and then refuses, as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def busy_heart(start_s):
    """Beats and verdicts; AF for 20 of every 30 minutes, reported late; and VT every 7."""
    beats = np.zeros(STEP_S // 2, EVENT)
    beats["kind"], beats["sample"] = C.EVENT_BEAT, (start_s + np.arange(0, STEP_S, 2)) * SLOW_FS
    events = np.split(beats, len(beats))
    if start_s % 1800 in (120, 1290):
        began_s, ended = start_s // 1800 * 1800 + 61, start_s % 1800 > 120
        events.append(episode_event("af", began_s, start_s - 29, SLOW_FS, ended))
    if start_s % 420 == 90:
        events.append(episode_event("vt", start_s - 2, start_s + 6, SLOW_FS))
    return [*events, verdict_event("other", start_s + STEP_S, SLOW_FS)]


def test_after_any_step_the_files_are_whole_and_up_to_date(board, ecg, tmp_path):
    path, shown = tmp_path / "s.csv", []
    with connect("bench") as device, SessionWriter(monitor := Monitor(device), path) as writer:
        monitor.listeners.append(writer.write)
        for number, reports in enumerate(monitor.live(18)):
            shown += [report["sample"] for report in reports if report["event"] == "beat"]
            assert path.read_text().count("\n") > board.position - FS / 2
            if number % 20 == 19:
                assert saved_beats(path) == shown
                assert_starts(ecg, path, monitor.seconds)
    assert len(shown) > 12


def test_writing_as_it_runs_gives_the_files_of_writing_at_the_end(tmp_path):
    running, kept = (
        Monitor(ScriptedBoard(busy_heart, SLOW_FS, STEP_S), keep=keep) for keep in (False, True)
    )
    for name in "ab":
        (tmp_path / name).mkdir()
    with SessionWriter(running, tmp_path / "a/s.csv") as writer:
        running.listeners.append(writer.write)
        list(running.live(4000))
    list(kept.live(4000))
    paths = save_session(kept, tmp_path / "b/s.csv")
    assert [path.name for path in writer.paths] == [path.name for path in paths]
    for ours, theirs in zip(writer.paths[:-1], paths, strict=False):
        assert ours.read_bytes() == theirs.read_bytes(), ours.name
    rows, sorted_rows = (files[-1].read_text().splitlines() for files in (writer.paths, paths))
    assert sorted(rows) == sorted(sorted_rows)
    assert [r for r in rows if ",af," not in r] == [r for r in sorted_rows if ",af," not in r]
    marks = [name for *_, name in read_reference(tmp_path / "a/s", "qrs").rhythm_spans]
    assert (marks[:3], marks[-1], marks.count("N") > 3) == (["AFIB", "VT", "AFIB"], "AFIB", True)


def test_an_episode_heard_of_only_at_its_end_is_marked_as_far_back_as_can_be(tmp_path):
    def script(start_s):
        late = [episode_event("af", 10, 890, SLOW_FS)] * (start_s == 900)
        return [event for event in busy_heart(start_s) if event["kind"] == C.EVENT_BEAT] + late

    monitor = Monitor(ScriptedBoard(script, SLOW_FS, STEP_S))
    with SessionWriter(monitor, tmp_path / "s.csv") as writer:
        monitor.listeners.append(writer.write)
        list(monitor.live(1800))
    assert saved_beats(tmp_path / "s.csv") == list(range(0, 1800 * SLOW_FS, 2 * SLOW_FS))
    span = read_reference(tmp_path / "s", "qrs").rhythm_spans[0]
    assert span == (600 * SLOW_FS, 890 * SLOW_FS + 1, "AFIB")
    assert "10.000,880.000,episode,af" in (tmp_path / "s.findings.csv").read_text()


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.lists(st.integers(1, 4), min_size=1, max_size=6))
def test_waves_in_pieces_are_those_of_the_whole_even_where_they_overlap(seed, sizes):
    rng, beats = np.random.default_rng(seed), np.zeros(sum(sizes), BEAT)
    beats["sample"] = 200 + np.cumsum(rng.choice([40, 200, 5000], len(beats)))
    beats["label"] = rng.choice(list("NSV"), len(beats))
    for wave, offset in zip(WAVES, (-60, -45, -30, -10, 10, 40, 70, 100), strict=True):
        beats[wave] = np.where(rng.random(len(beats)) < 0.2, -1, beats["sample"] + offset)
    waves, content, done = WaveAnnotations(FS), header(FS), 0
    for size in sizes:
        settled, ending = waves.add(beats[done : done + size])
        content, done = content + settled, done + size
        assert content + ending == encode_waves(beats[:done], FS)


def held_bytes(*roots):
    """Of all that these objects reach, short of code."""
    seen, waiting, total = set(), list(roots), 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen.add(id(item))
            total += sys.getsizeof(item)
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


@pytest.mark.parametrize(("keep", "restarts"), [(False, False), (False, True), (True, False)])
def test_memory_stays_flat_unless_the_session_is_kept(keep, restarts, time, tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "SYNC_INTERVAL_S", np.inf)  # its thread would come midway
    board = ScriptedBoard(busy_heart, SLOW_FS, STEP_S)
    monitor, trace, sizes = Monitor(board, keep=keep), Trace(SLOW_FS), []
    page = WebView(monitor, trace, SimpleNamespace(feed=Feed()))
    with SessionWriter(monitor, tmp_path / "s.csv") as writer:
        monitor.listeners += [trace.add] if keep else [trace.add, writer.write]
        for number, reports in enumerate(monitor.live(2 * 3600), 1):
            page.show(reports)
            board.restarted |= restarts and number % 10 == 0
            if number % 60 == 0:
                sizes.append(held_bytes(monitor, writer, page))
    assert (monitor.faults.restarts > 20) == restarts
    assert (max(sizes[1:]) - sizes[0] > 3000) == keep, sizes


@pytest.mark.long
def test_kill_9_leaves_all_that_was_shown_and_analyze_opens_it(ecg, cli, tmp_path):
    with on_socket(CoreBoard(ecg.signal, lambda: 10)) as port:
        command = [*MONITOR, "--port", port, "--out", tmp_path / "a", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            beats = (r["sample"] for r in map(json.loads, process.stdout) if r["event"] == "beat")
            shown = [next(beats) for _ in range(8)]
            process.kill()
    assert process.returncode == -signal.SIGKILL
    path = signal_file(tmp_path / "a")
    assert saved_beats(path, 8) == shown
    assert_starts(ecg, path, shown[-1] / FS)
    code, out, _ = cli("analyze", path, "--out", tmp_path / "b", "--json")
    assert (code, json.loads(out)["beats"] >= 8) == (0, True)


def test_a_full_disk_stops_the_session_at_once_and_spoils_nothing(board, ecg, cli, tmp_path):
    with disk_full_at(30_000):
        code, out, err = cli("monitor", "--port", "bench", "--out", tmp_path, "--seconds", 18)
    path = signal_file(tmp_path)
    assert (code, f"saved {path}" in out) == (2, True)
    assert err.splitlines()[-1].startswith(f"error: cannot write {path}: ")
    assert "Free some space" in err
    assert 29_000 < path.stat().st_size <= 30_000
    assert path.read_text().endswith("\n")
    assert_starts(ecg, path, board.position / FS - 0.5)
    assert len(saved_beats(path)) > 4
    assert board.requests[-2:] == [Message.STOP, Message.LIVE]


def test_a_disk_that_is_full_from_the_start_is_left_as_it_was(board, cli, tmp_path):
    with disk_full_at(20):
        code, _, err = cli("monitor", "--port", "bench", "--out", tmp_path, "--seconds", 18)
    assert (code, "cannot write" in err, snapshot(tmp_path)) == (2, True, {})
    assert set(board.requests) == {Message.HELLO}


@pytest.mark.parametrize("room", range(7, 12))
def test_a_failed_write_leaves_the_old_ending(room, tmp_path):
    file = GrowingFile(tmp_path / "a")
    file.write(b"abc", b"-end")
    with disk_full_at(room), pytest.raises(WriteError):
        file.write(b"defg", b"-stop")
    assert file.path.read_bytes() == b"abc-end"
    file.write(b"d", b"!")
    file.close()
    assert file.path.read_bytes() == b"abcd!"


@pytest.mark.parametrize("number", [errno.EIO, errno.EINVAL])
def test_a_late_failure_of_the_disk_counts_unless_it_only_cannot_sync(
    number, board, cli, tmp_path, monkeypatch
):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", refuse)
    monkeypatch.setattr(writer_module, "SYNC_INTERVAL_S", 0)
    code, _, err = cli("monitor", "--port", "bench", "--out", tmp_path, "--seconds", 2)
    assert (code, "cannot write" in err) == ((2, True) if number == errno.EIO else (0, False))


def test_a_file_that_is_deleted_meanwhile_is_missed(board, cli, tmp_path, time):
    time.at(1, lambda: signal_file(tmp_path).unlink())
    code, _, err = cli("monitor", "--port", "bench", "--out", tmp_path, "--seconds", 2)
    assert (code, "was deleted" in err) == (2, True)


def test_a_signal_too_long_for_one_file_goes_on_in_another(board, ecg, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "PART_BYTES", 20_000)
    out = cli("monitor", "--port", "bench", "--out", tmp_path, "--seconds", 11, "--json").out
    first, *others = json.loads(out.splitlines()[-1])["saved"]
    parts = [first, *(path for path in others if ".part" in path[-12:])]
    whole = np.concatenate([edgeecg.read(path, quiet=True).signal for path in parts])
    assert len(parts) == 3
    np.testing.assert_array_equal(whole, ecg.signal[: board.position])

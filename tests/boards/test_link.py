"""Replay and `monitor`, against the firmware as a process."""

import json
import os
import pty
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.pipeline import MISSING, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.target.link import device as link
from edgeecg.target.link.frames import VERSION, Frame, FrameReader
from edgeecg.target.link.messages import Message
from edgeecg.target.monitor import Monitor
from edgeecg.target.recipe import Recipe
from edgeecg.target.replay import verify_on_port
from tests.boards.rigs import FS, HOST_INFO, Damage, cable, process_board, serving
from tests.signals import synthesize, write_csv

ECG = synthesize(32, FS, rhythm="N", bpm=75)
LEAD_OFF = slice(12 * FS, 15 * FS)
WITH_GAP = ECG.signal.copy()
WITH_GAP[LEAD_OFF] = WITH_GAP[29 * FS :] = np.nan  # so that the moment of stopping cuts no beat


@pytest.fixture
def adc(tmp_path):
    to_counts(WITH_GAP).tofile(tmp_path / "adc")
    return tmp_path / "adc"


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(link, "GIVE_UP_S", 0.3)


def reframed(change):
    """A cable that passes on `change(frame)`, or nothing for None."""
    reader = FrameReader()
    return lambda data: b"".join(f.encode() for f in map(change, reader.feed(data)) if f)


def lines_of(out, event):
    return [line for line in map(json.loads, out.splitlines()) if line["event"] == event]


def host_beats(signal_mv):
    return edgeecg.analyze(signal_mv, FS, profile="minimal").beats["sample"].tolist()


@pytest.mark.parametrize("fs", [100, 511.68, 2000])
def test_a_replay_with_a_gap_and_an_offset_is_bit_exact_at_any_rate(host_firmware, fs):
    signal_mv = synthesize(10, fs).signal + 300
    signal_mv[round(4 * fs) : round(5 * fs)] = np.nan
    with process_board(host_firmware.program) as url:
        result = verify_on_port(signal_mv, fs, url)
    assert result.ok
    assert result.beats >= 8
    assert result.status.position == len(signal_mv)


def test_the_devices_cycles_are_reported_and_judged(host_firmware):
    with process_board(host_firmware.program) as url:
        result = verify_on_port(ECG.signal, FS, url)
    pushes = len(ECG.signal) / 16
    assert 1000 * pushes <= result.status.cycles < 2000 * pushes
    assert result.as_dict()["cycles_per_second"] == round(result.status.cycles / 32)
    assert "% of 16 MHz" in dict(result.rows())["cycles"]
    assert not replace(result, info=replace(result.info, clock_hz=10_000)).ok


@pytest.mark.parametrize("events_arrive", [True, False])
def test_a_device_that_differs_fails_even_when_its_events_are_lost(host_firmware, events_arrive):
    faulty = host_firmware.with_fault("session.c", "= rate_millihz;", "= rate_millihz + 100;")
    to_host = reframed(lambda f: f if events_arrive or f.message != Message.EVENT else None)
    with process_board(faulty) as url, cable(url, to_host=to_host) as port:
        result = verify_on_port(ECG.signal, FS, port)
    assert not result.ok
    assert ("on the device and" if events_arrive else "checksum") in result.difference


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f._replace(version=VERSION + 1), "speaks protocol 2"),
        (lambda f: f._replace(payload=bytes(len(f.payload))), "unknown firmware"),
        (
            lambda f: f._replace(payload=replace(HOST_INFO, models={"pvc": "ab" * 8}).pack()),
            "--model",
        ),
        (lambda f: f._replace(payload=replace(HOST_INFO, gallery="ab" * 8).pack()), "--gallery"),
    ],
)
def test_a_device_that_cannot_be_compared_is_refused(host_firmware, change, message):
    with (
        process_board(host_firmware.program) as url,
        cable(url, to_host=reframed(change)) as port,
        pytest.raises(EdgeEcgError, match=message),
    ):
        verify_on_port(ECG.signal, FS, port)


def test_a_restart_during_a_replay_is_named(host_firmware):
    def reboot(frame):
        return Frame(Message.INFO, 0, HOST_INFO.pack()) if frame.message == Message.EVENT else frame

    with (
        process_board(host_firmware.program) as url,
        cable(url, to_host=reframed(reboot)) as port,
        pytest.raises(EdgeEcgError, match="restarted during the replay"),
    ):
        verify_on_port(ECG.signal, FS, port)


def test_monitor_shows_heart_rate_beats_and_lead_off(host_firmware, adc, cli):
    with process_board(host_firmware.program, adc) as url:
        code, out, err = cli("monitor", "--port", url, "--seconds", 30)
    assert code == 0
    assert HOST_INFO.build in err
    rates = [int(line.split()[-2]) for line in out.splitlines() if line.endswith("bpm")]
    assert len(rates) > 20
    assert all(70 <= rate <= 80 for rate in rates)
    assert "12.00 s  lead off" in out
    assert "signal good" in out
    assert f"{len(host_beats(WITH_GAP))} beats in 3" in out
    assert "lost" not in out


def test_a_saved_session_holds_the_signal_and_its_beats(host_firmware, adc, cli, tmp_path):
    with process_board(host_firmware.program, adc) as url:
        out = cli("monitor", "--port", url, "--seconds", 30, "--out", tmp_path / "a", "--json").out
    signal_path, annotations, _, table = lines_of(out, "end")[0]["saved"]
    recording = edgeecg.read(signal_path)
    kept = len(recording.signal)
    assert recording.fs == FS
    assert kept >= 29 * FS
    assert np.array_equal(to_counts(recording.signal), to_counts(WITH_GAP[:kept]))
    saved_beats = np.loadtxt(table, int, delimiter=",", skiprows=1, usecols=0).tolist()
    assert saved_beats == [beat["sample"] for beat in lines_of(out, "beat")]
    assert saved_beats == host_beats(recording.signal)
    assert annotations.endswith(".qrs")


def test_damage_is_counted_and_no_wrong_beat_is_shown(host_firmware, adc, cli, tmp_path):
    with (
        process_board(host_firmware.program, adc) as url,
        cable(url, to_host=Damage(400, 1)) as port,
    ):
        code, out, _ = cli("monitor", "--port", port, "--seconds", 30, "--out", tmp_path, "--json")
    shown, true = [beat["sample"] for beat in lines_of(out, "beat")], host_beats(WITH_GAP)
    faults = lines_of(out, "end")[0]["link"]
    assert code == 0
    assert set(shown) < set(true)
    assert 0 < len(true) - len(shown) <= faults["lost_events"] < faults["damaged_frames"]
    saved = to_counts(edgeecg.read(lines_of(out, "end")[0]["saved"][0]).signal)
    wrong = saved != to_counts(WITH_GAP)[: len(saved)]
    assert 0 < np.count_nonzero(wrong) <= faults["lost_samples"]
    assert (saved[wrong] == MISSING).all()


def test_an_overrun_is_reported_and_becomes_a_gap_of_the_right_length(host_firmware, tmp_path):
    counts = to_counts(ECG.signal)
    counts.tofile(tmp_path / "adc")
    with (
        process_board(host_firmware.program, tmp_path / "adc", burst=1000) as url,
        link.connect(url) as device,
    ):
        monitor = Monitor(device, keep=True)
        reports = [report for step in monitor.live(24) for report in step] + monitor.finish()
    taken = np.concatenate(monitor.kept_signal)
    lost = taken == MISSING
    assert np.array_equal(taken[~lost], counts[: len(taken)][~lost])
    assert 0 < np.count_nonzero(lost) <= monitor.faults.sample_overruns
    assert not lost[:128].any()
    assert any(report.get("quality") == "gap" for report in reports)


def test_monitor_goes_on_after_a_reset(host_firmware, adc, cli, tmp_path):
    reset = []

    def reboot_once(frame):
        if frame.message == Message.EVENT and frame.tag and not reset and frame.payload[0] == 30:
            reset.append(frame.tag)
            return Frame(Message.INFO, 0, HOST_INFO.pack())
        return frame

    with (
        process_board(host_firmware.program, adc) as url,
        cable(url, to_host=reframed(reboot_once)) as port,
    ):
        out = cli("monitor", "--port", port, "--seconds", 40, "--out", tmp_path, "--json").out
    samples, end = [beat["sample"] for beat in lines_of(out, "beat")], lines_of(out, "end")[0]
    assert end["link"]["restarts"] == 1
    assert len(samples) > len(host_beats(WITH_GAP))
    assert (np.diff(samples) > 0).all()
    assert (edgeecg.read(end["saved"][0]).signal[samples] > 0.5).all()


def test_monitor_replays_a_recording(host_firmware, cli, tmp_path):
    write_csv(tmp_path / "ecg.csv", ECG)
    with process_board(host_firmware.program) as url:
        out = cli("monitor", "--port", url, "--replay", tmp_path / "ecg.csv", "--json").out
    expected = Recipe(FS, profile="minimal").host_events(to_counts(ECG.signal))
    beats = expected["sample"][expected["kind"] == C.EVENT_BEAT]
    assert [beat["sample"] for beat in lines_of(out, "beat")] == beats.tolist()


def test_on_a_terminal_ctrl_c_saves_the_session(host_firmware, adc, tmp_path):
    screen, terminal = pty.openpty()
    with process_board(host_firmware.program, adc) as url:
        command = [
            sys.executable,
            "-m",
            "edgeecg",
            "monitor",
            "--port",
            url,
            "--out",
            tmp_path / "a",
        ]
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
        with subprocess.Popen(command, stdout=terminal, env=environment) as process:
            os.close(terminal)
            shown = b""
            while b"link: " not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b".beats.csv" not in shown:
                shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 0
    assert len(list((tmp_path / "a").iterdir())) == 4


def test_a_lost_port_still_saves_the_session(host_firmware, adc, cli, tmp_path):
    passed = bytearray()

    def unplug(data):
        if len(passed) > 3000:
            raise ConnectionError
        passed.extend(data)
        return data

    with (
        process_board(host_firmware.program, adc) as url,
        cable(url, to_host=unplug) as port,
    ):
        code, out, err = cli("monitor", "--port", port, "--out", tmp_path / "a", "--json")
    assert code == 2
    assert "was lost" in err
    saved = to_counts(edgeecg.read(lines_of(out, "end")[0]["saved"][0]).signal)
    assert 2 * FS < len(saved) < 29 * FS
    assert np.array_equal(saved, to_counts(WITH_GAP)[: len(saved)])


@pytest.mark.parametrize("chatter", [b"", b"hello from another sketch\r\n\0"])
def test_a_port_with_no_firmware_gives_up(cli, impatient, chatter):
    def handle(connection):
        while connection.recv(100):
            connection.sendall(chatter)

    with serving(handle) as address:
        code, _, err = cli("monitor", "--port", f"socket://{address}")
    assert code == 2
    assert "no answer from the device" in err
    assert ("damaged frames" in err) == bool(chatter)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "missing"], "cannot open the port missing"),
        (["--port", "nonsense://x"], "cannot open the port"),
        (["--port", "socket://127.0.0.1"], "cannot open the port"),
        (["--port", "loop://"], "no answer"),
        (["--port", "loop://", "--seconds", "nan"], "--seconds"),
        (["--port", "loop://", "--fs", "250"], "--replay"),
    ],
)
def test_bad_monitor_options(cli, impatient, arguments, message):
    code, _, err = cli("monitor", *arguments)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err

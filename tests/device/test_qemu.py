"""The very images that `build` writes, booted in QEMU."""

import itertools
import json
import os
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import MISSING, RHYTHM_SLOTS, to_counts
from edgeecg.device.boards import load_board
from edgeecg.device.firmware import build_firmware
from edgeecg.device.link import connection as link
from edgeecg.device.link.clock import clock_of
from edgeecg.device.link.connection import LinkLost, connect
from edgeecg.device.qemu import QEMU, emulate, emulate_with_servers
from edgeecg.device.replay import verify_on_board, verify_on_port
from edgeecg.errors import EdgeEcgError
from edgeecg.target.recipe import Recipe
from tests.conftest import HANG_S
from tests.device.rigs import FS, FrameDamage, cable, run_gdb
from tests.signals import synthesize, write_csv

ECG = synthesize(20, FS)
# The board's time is its count of instructions, so the host's speed changes no sample.
AS_SLOW_AS_A_MICROBIT = ("-icount", "shift=7,sleep=off")  # 128 ns, two cycles, an instruction


@pytest.fixture(autouse=True)
def _qemu_is_there_and_then_gone(program):
    program(QEMU)
    yield
    assert not emulators()


def emulators():
    return [child for child in psutil.Process().children() if "qemu" in child.name()]


@contextmanager
def with_gdb_server(board, elf=None):
    """Yield the UART's URL and the GDB server's address. An empty chip waits, halted."""
    options = ["-gdb", "tcp:127.0.0.1:0", *["-S"] * (not elf)]
    with emulate_with_servers(load_board(board), elf, options) as (port, addresses):
        yield port, addresses["gdb"]


@pytest.mark.parametrize("board", [pytest.param("microbit", marks=pytest.mark.long), "stm32f405"])
def test_built_flashed_and_fed_a_real_record_it_gives_the_hosts_beats(
    board, data, built, cli, program, tmp_path
):
    record, elf = data / "mitdb" / "119", tmp_path / f"edgeecg-{board}.elf"
    assert cli("build", "--board", board, "--fs", FS, "--out", tmp_path).code == 0
    with with_gdb_server(board) as (port, address):
        assert cli("flash", elf, "--gdb", address).code == 0
        code, out, _ = cli("verify", record, "--port", port, "--seconds", 60, "--json")
        compared = run_gdb(program("gdb-multiarch"), address, elf, "compare-sections -r", "detach")
    result, recording = json.loads(out), edgeecg.read(record)
    minute = recording.signal[: round(60 * recording.fs)]
    assert (code, result["bit_exact"], result["seconds"]) == (0, True, 60), result["difference"]
    assert result["beats"] == len(edgeecg.analyze(minute, recording.fs).beats) > 60
    assert result["link"]["lost_events"] == 0
    assert result["profile"] == "full"
    assert result["models"].keys() == {"confirm", "classify", "delineate", *RHYTHM_SLOTS}
    assert result["stack_bytes"] < 0.75 * built(board, "full").stack_bytes
    assert ": matched." in compared
    assert "MIS-MATCHED" not in compared


def test_flashing_replaces_a_running_image_and_refuses_another_boards(built, saved, cli):
    with with_gdb_server("microbit", built("microbit", "full").elf) as (port, address):
        code, _, err = cli("flash", saved("stm32f405")["hex"], "--gdb", address)
        assert code == 2
        assert "built for stm32f405, and the connected board is microbit" in err
        with connect(port) as device:
            assert device.info == built("microbit", "full").info
        assert cli("flash", saved("microbit")["bin"], "--gdb", address).code == 0
        with connect(port) as device:
            assert device.info == built("microbit").info


def test_an_image_for_the_same_core_on_another_chip_is_refused(saved, cli):
    with with_gdb_server("stm32f405") as (_, address):
        code, _, err = cli("flash", saved("nrf52840dk")["elf"], "--gdb", address)
    assert code == 2
    assert "built for nrf52840dk, and the connected board is stm32f405" in err


@pytest.mark.parametrize("board", ["microbit", "stm32f405"])
@pytest.mark.long
def test_the_device_goes_on_through_damage_both_ways(board, built):
    to_device, to_host = FrameDamage(12, seed=1), FrameDamage(12, seed=2)
    with (
        emulate(load_board(board), built(board, "full").elf) as url,
        cable(url, to_device, to_host) as port,
    ):
        result = verify_on_port(ECG.signal, FS, port)
    faults = result.faults
    assert result.bit_exact, result.difference
    assert 0 < faults.rejected_frames <= 2 * to_device.count
    assert 0 < faults.damaged_frames <= 2 * to_host.count
    assert faults.lost_events
    assert faults.repeated_requests


@pytest.mark.long
def test_zig_builds_it_too():
    result = verify_on_board(ECG.signal, FS, "microbit", profile="minimal", toolchain="zig")
    assert result.ok
    assert result.beats == len(ECG.samples)
    assert result.as_dict()["emulated"]
    assert result.cycles_per_second is None


def test_a_board_that_qemu_lacks_is_refused():
    with pytest.raises(EdgeEcgError, match="QEMU does not emulate nrf52840dk"):
        verify_on_board(ECG.signal, FS, "nrf52840dk")


def test_qemus_own_complaint_is_passed_on(own_board):
    board = load_board(own_board(("board.toml", '= "microbit"', '= "nothing"')))
    with pytest.raises(EdgeEcgError, match="unsupported machine"), emulate(board, None):
        pass


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux tells why a process is not running")
def test_a_qemu_that_gets_no_processor_is_waited_for(built, monkeypatch):
    reads, read_some = itertools.count(), link.read_some

    def read_and_resume_late(port):
        if next(reads) == 10:  # by the wall clock, long after giving up
            qemu.resume()
            monkeypatch.undo()
        return read_some(port)

    with emulate(load_board("microbit"), built("microbit").elf) as port:
        (qemu,) = emulators()
        qemu.suspend()
        os.waitpid(qemu.pid, os.WUNTRACED)
        clock_of(port)()  # takes up the time before the stop
        monkeypatch.setattr(link, "GIVE_UP_S", 0.1)
        monkeypatch.setattr(link, "read_some", read_and_resume_late)
        with connect(port) as device:
            assert device.info == built("microbit").info


@pytest.mark.parametrize("halted", [True, False])
def test_firmware_that_never_answers_is_given_up(own_board, monkeypatch, halted):
    spinning = own_board(("board.c", "    nrf5_start_clock();", "for (;;) {}"))
    firmware = build_firmware(spinning, FS, profile="minimal")
    monkeypatch.setattr(link, "GIVE_UP_S", 0.1)
    with (
        emulate(firmware.board, firmware.elf, ["-S"] * halted) as port,
        pytest.raises(LinkLost, match="no answer"),
        connect(port),
    ):
        pass


def sample_live(port, count):
    with connect(port) as device:
        session, deadline = device.start_live(with_signal=True), time.monotonic() + HANG_S
        while session.samples_sent < count:
            assert time.monotonic() < deadline
            device.listen(0.05)
        device.stop()
    return session, np.concatenate(session.take_signal()), session.take_events()[1]


def test_the_stm32s_timer_samples_its_adc(built):
    with emulate(load_board("stm32f405"), built("stm32f405").elf, AS_SLOW_AS_A_MICROBIT) as port:
        _, counts, _ = sample_live(port, FS)
    assert len(counts) >= FS
    assert set(np.diff(counts[1:]) % 4096) == {7}  # QEMU's ADC gives this ramp


@pytest.mark.long
def test_an_stm32_without_its_front_end_says_so_and_still_replays(capsys):
    firmware = build_firmware("stm32f405", FS, profile="minimal", front_end="max30003")
    with emulate(firmware.board, firmware.elf, AS_SLOW_AS_A_MICROBIT) as port:
        session, counts, _ = sample_live(port, FS)
        assert verify_on_port(ECG.signal[: 5 * FS], FS, port).ok
    assert (session.status.front_end_error, set(counts)) == (C.FRONT_END_ID, {MISSING})
    assert "warning: the front end" in capsys.readouterr().err


def with_adc_values(own_board, counts, rounds=1):
    """A micro:bit whose ADC gives `counts` round and round, with MISSING as lead-off.

    It stops a block after the last round. Otherwise it would run ahead of a slow host until the
    socket is full, and then lose samples.
    """
    stop = f"if (at == {rounds * len(counts)} + SAMPLER_BLOCK) {{ board_stop_sampling(); }}"
    values = ",".join(map(str, np.maximum(counts, -32768)))
    table = f"static const int16_t ecg[] = {{{values}}}; static uint32_t at;"
    return own_board(
        ("board.c", "/* Each tick", f"{table}\n/* Each tick"),
        ("board.c", "(int32_t)ADC_RESULT", f"ecg[at++ % {len(counts)}]"),
        ("board.c", "if (GPIO_IN", f"{stop} if (counts == -32768 || GPIO_IN"),
        ("board.c", "    nrf5_start_timer();", "at = 0; nrf5_start_timer();"),
    )


@pytest.mark.long
def test_no_sample_is_lost_while_networks_run_on_a_slow_microbit(own_board):
    fs = 2000
    table = to_counts(synthesize(5, fs, rhythm="NNVN", bpm=120, noise_mv=0.05).signal)
    firmware = build_firmware(with_adc_values(own_board, table, rounds=2), fs, gain=1000)
    with emulate(firmware.board, firmware.elf, AS_SLOW_AS_A_MICROBIT) as port:
        session, counts, events = sample_live(port, 2 * len(table))
    assert session.status.sample_overruns == 0
    assert np.array_equal(counts, np.resize(table, max(len(counts), 2 * len(table))))
    assert len(events) > 30
    assert events.tobytes() == Recipe(fs).host_events(counts).tobytes()


@pytest.mark.long
def test_an_image_with_a_gallery_is_private_and_bit_exact(gallery, cli, tmp_path):
    options = ("--board", "stm32f405", "--profile", "identity", "--gallery", gallery)
    assert "biometric" in cli("build", *options, "--out", tmp_path / "out").err
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "out").iterdir()} == {0o600}
    recording = write_csv(tmp_path / "probe.csv", synthesize(15, FS, rhythm="N", person=2, seed=1))
    code, out, _ = cli("verify", recording, *options)
    assert code == 0
    assert "every bit" in out
    assert "emulated" in out


@pytest.mark.long
def test_after_lead_off_the_next_wearer_is_recognised_afresh(own_board, gallery):
    wearers = [synthesize(12, FS, rhythm="N", person=person, seed=1).signal for person in (1, 2)]
    lead_off = np.full(FS, np.nan)
    table = to_counts(np.concatenate([wearers[0], lead_off, wearers[1], lead_off]))
    board = with_adc_values(own_board, table)
    firmware = build_firmware(board, FS, gain=1000, profile="identity", gallery=gallery)
    with emulate(firmware.board, firmware.elf, AS_SLOW_AS_A_MICROBIT) as port:
        session, _, events = sample_live(port, len(table))
    matches = events_of(events, C.EVENT_IDENTITY)
    second = matches["sample"] % len(table) > 12 * FS
    assert set(matches["person"][~second]) == {0}
    assert set(matches["person"][second]) == {1}
    assert matches["identity_beats"].max() < 15
    assert session.status.stack_bytes < 0.75 * firmware.stack_bytes

"""The very images that `build` writes, booted in QEMU."""

import json
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.target.boards import load_board
from edgeecg.target.firmware import build_firmware
from edgeecg.target.link.device import connect
from edgeecg.target.qemu import QEMU, emulate, free_port
from edgeecg.target.recipe import Recipe
from edgeecg.target.replay import verify_on_board, verify_on_port
from tests.boards.rigs import FS, Damage, cable, run
from tests.signals import synthesize, write_csv

ECG = synthesize(20, FS)
AS_SLOW_AS_A_MICROBIT = ("-icount", "shift=7,sleep=off")  # 128 ns, two cycles, an instruction


@pytest.fixture(autouse=True)
def _qemu_is_there_and_then_gone(program):
    program(QEMU)
    yield
    assert not [child for child in psutil.Process().children() if "qemu" in child.name()]


@contextmanager
def with_gdb_server(board, elf=None):
    """Yield the UART's URL and the GDB server's address. An empty chip waits, halted."""
    address = f"127.0.0.1:{free_port()}"
    with emulate(load_board(board), elf, ["-gdb", f"tcp:{address}", *["-S"] * (not elf)]) as port:
        yield port, address


@pytest.mark.parametrize("board", ["microbit", "stm32f405"])
def test_built_flashed_and_fed_a_real_record_it_gives_the_hosts_beats(
    board, data, built, cli, program, tmp_path
):
    record, elf = data / "mitdb" / "119", tmp_path / f"edgeecg-{board}.elf"
    assert cli("build", "--board", board, "--fs", FS, "--out", tmp_path).code == 0
    with with_gdb_server(board) as (port, address):
        assert cli("flash", elf, "--gdb", address).code == 0
        code, out, _ = cli("verify", record, "--port", port, "--seconds", 60, "--json")
        commands = ("-ex", f"target remote {address}", "-ex", "compare-sections -r")
        compared = run(program("gdb-multiarch"), "-nx", "-batch", *commands, "-ex", "detach", elf)
    result, recording = json.loads(out), edgeecg.read(record)
    minute = recording.signal[: round(60 * recording.fs)]
    assert (code, result["bit_exact"], result["seconds"]) == (0, True, 60), result["difference"]
    assert result["beats"] == len(edgeecg.analyze(minute, recording.fs).beats) > 60
    assert result["link"]["lost_events"] == 0
    assert result["profile"] == "full"
    assert result["models"].keys() == {"confirm", "classify", "delineate"}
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
def test_the_device_goes_on_through_damage_both_ways(board, built):
    to_device, to_host = Damage(1000, seed=1), Damage(500, seed=2)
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


def sample_live(port, count):
    with connect(port) as device:
        session = device.start_live(with_signal=True)
        for _ in range(1200):
            if session.samples_sent < count:
                device.listen(0.1)
        device.stop()
    return session, np.concatenate(session.take_signal()), session.take_events()[1]


def test_the_stm32s_timer_samples_its_adc(built):
    with emulate(load_board("stm32f405"), built("stm32f405").elf) as port:
        _, counts, _ = sample_live(port, FS)
    assert len(counts) >= FS
    assert set(np.diff(counts[1:]) % 4096) == {7}  # QEMU's ADC gives this ramp


def with_adc_values(own_board, counts):
    """A micro:bit whose ADC gives `counts` round and round, with MISSING as lead-off."""
    values = ",".join(map(str, np.maximum(counts, -32768)))
    table = f"static const int16_t ecg[] = {{{values}}}; static uint32_t at;"
    return own_board(
        ("board.c", "/* Each tick", f"{table}\n/* Each tick"),
        ("board.c", "(int32_t)ADC_RESULT", f"ecg[at++ % {len(counts)}]"),
        ("board.c", "if (GPIO_IN", "if (counts == -32768 || GPIO_IN"),
        ("board.c", "    nrf5_start_timer();", "at = 0; nrf5_start_timer();"),
    )


def test_no_sample_is_lost_while_networks_run_on_a_slow_microbit(own_board):
    fs = 2000
    table = to_counts(synthesize(5, fs, rhythm="NNVN", bpm=120, noise_mv=0.05).signal)
    firmware = build_firmware(with_adc_values(own_board, table), fs, gain=1000)
    with emulate(firmware.board, firmware.elf, AS_SLOW_AS_A_MICROBIT) as port:
        session, counts, events = sample_live(port, 2 * len(table))
    assert session.status.sample_overruns == 0
    assert np.array_equal(counts, np.resize(table, max(len(counts), 2 * len(table))))
    assert len(events) > 30
    assert events.tobytes() == Recipe(fs).host_events(counts).tobytes()


def test_an_image_with_a_gallery_is_private_and_bit_exact(gallery, cli, tmp_path):
    options = ("--board", "stm32f405", "--profile", "identity", "--gallery", gallery)
    assert "biometric" in cli("build", *options, "--out", tmp_path / "out").err
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "out").iterdir()} == {0o600}
    recording = write_csv(tmp_path / "probe.csv", synthesize(15, FS, rhythm="N", person=2, seed=1))
    code, out, _ = cli("verify", recording, *options)
    assert code == 0
    assert "every bit" in out
    assert "emulated" in out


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

"""The very images that `build` writes for the Pico, booted from the ROM in rp2040py."""

import json
import shutil
import socket
import struct
import sys
from functools import cache

import numpy as np
import pytest
from rp2040py import BasePeripheral, GPIOPinState
from rp2040py.device.load_flash import load_uf2
from rp2040py.peripherals.uart import RPUART

import edgeecg
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import MISSING
from edgeecg.device import rp2040_emulator
from edgeecg.device.boards import SHIPPED
from edgeecg.device.firmware import build_firmware
from edgeecg.device.firmware_image import Image
from edgeecg.device.link import connection as link
from edgeecg.device.link.connection import Device, LinkLost, connect
from edgeecg.device.replay import verify_on_board
from edgeecg.device.rp2040_emulator import Chip
from edgeecg.errors import EdgeEcgError
from edgeecg.target.recipe import Recipe
from tests.csrc.front_ends.models import MODELS
from tests.device.rigs import FS, VirtualPort
from tests.own_networks import imported
from tests.signals import synthesize

ECG = synthesize(8, FS, rhythm="N")
SSI, PLL_SYS, PLL_USB = 0x18000000, 0x40028, 0x4002C
LEAD_OFF_PIN, SELECT_PIN, DATA_READY_PIN = 21, 17, 20
UART, SPI = 2, 1  # functions of a pin


def ecg_at(seconds):
    return float(ECG.signal[round(seconds * FS)])


def plugged(chip, time):
    """The host's end of a chip that keeps step with virtual time."""
    return Device(
        VirtualPort(time, lambda data: chip.run(time.monotonic() - chip.seconds, data)), ""
    )


def live(chip, time, seconds):
    device = plugged(chip, time)
    session = device.start_live(with_signal=True)
    device.listen(seconds)
    device.stop()
    return session, np.concatenate(session.take_signal()), session.take_events()[1]


class Pll(BasePeripheral):
    """rp2040py has none. This one locks when it is powered within the data sheet's limits."""

    def __init__(self, mcu):
        super().__init__(mcu, "PLL")
        self.registers = {0x0: 1, 0x4: 0x2D, 0x8: 0, 0xC: 0x77000}

    @property
    def vco_hz(self):
        return 0 if self.registers[4] & 0x21 else 12e6 / self.registers[0] * self.registers[8]

    @property
    def hz(self):
        dividers = self.registers[0xC]
        return 0 if self.registers[4] & 8 else self.vco_hz / (dividers >> 16) / (dividers >> 12 & 7)

    def read_uint32(self, offset):
        return self.registers[offset] | (not offset and 750e6 <= self.vco_hz <= 1600e6) << 31

    def write_uint32(self, offset, value):
        self.registers[offset] = value


def test_the_uf2_boots_and_sets_the_chip_up_as_its_data_sheet_asks(built, saved, time):
    chip = Chip(b"")
    mcu = chip.mcu
    load_uf2(saved("pico")["uf2"], mcu)
    plls = {address: Pll(mcu) for address in (PLL_SYS, PLL_USB)}
    mcu.peripherals.update(plls)
    assert plugged(chip, time).info == built("pico").info

    assert (plls[PLL_SYS].hz, plls[PLL_USB].hz) == (built("pico").info.clock_hz, 48e6)
    clocks = mcu.clocks
    assert (clocks.ref_ctrl, clocks.sys_ctrl, clocks.sys_div) == (2, 1, 0x100)
    assert clocks.peri_ctrl == clocks.adc_ctrl == 0x800
    assert mcu.read_uint32(0x4000C000) == 0  # nothing is left in reset
    assert mcu.uart[0].baud_rate == pytest.approx(115200, rel=0.001)
    assert mcu.uart[0].word_length == 8
    assert [pin.function_select for pin in mcu.gpio[:2]] == [UART, UART]
    assert mcu.gpio[1].input_enable
    # The emulator maps the flash whatever the loader does. These are the SDK's values for 03h.
    settings = [mcu.read_uint32(SSI + offset) for offset in (0x00, 0x04, 0x08, 0x14, 0xF4)]
    assert settings == [0x001F0300, 0, 1, 4, 0x03000218]


def test_the_rom_refuses_a_loader_with_a_wrong_checksum(built):
    data = built("pico").image.data
    assert Chip(data).run(0.002)
    assert not Chip(data[:252] + bytes([data[252] ^ 1]) + data[253:]).run(0.002)


def test_each_block_of_the_uf2_is_one_that_the_rom_takes(built, saved):
    blocks = list(struct.iter_unpack("<8I476xI", saved("pico")["uf2"].read_bytes()))
    count = -(-built("pico").info.flash_bytes // 256)
    start, end = (0x0A324655, 0x9E5D5157, 0x2000), (count, 0xE48BFF56, 0x0AB16F30)
    assert blocks == [(*start, 0x10000000 + 256 * at, 256, at, *end) for at in range(count)]


def test_its_adc_and_lead_off_pins_give_the_beats(built, time, monkeypatch):
    flags, reads = RPUART.flags.fget, iter(range(10**9))
    # The emulator's UART is never full by itself.
    monkeypatch.setattr(RPUART, "flags", property(lambda u: flags(u) | (next(reads) % 9 == 0) << 5))
    chip = Chip(built("pico").image.data)
    began = []

    def convert(channel):
        assert channel == 0
        began.append(chip.seconds)
        chip.mcu.adc.complete_adc_read(round(2048 + 1365 * ecg_at(chip.seconds)), False)

    chip.mcu.adc.on_adc_read = convert
    time.at(5, lambda: chip.mcu.gpio[LEAD_OFF_PIN].set_input_value(True))
    session, counts, events = live(chip, time, 6)
    assert np.mean(np.diff(began[-1000:])) == pytest.approx(1 / FS, rel=1e-4)
    assert np.count_nonzero(counts == MISSING) == pytest.approx(1.1 * FS, abs=0.15 * FS)
    assert len(events_of(events, C.EVENT_BEAT)) >= 4
    assert events.tobytes() == Recipe(FS, 1365, "minimal").host_events(counts).tobytes()
    assert not session.status.sample_overruns


@pytest.mark.parametrize("zero", [0, 2048])
@pytest.mark.long
def test_mid_scale_is_subtracted_only_for_a_users_own_network(zero, time, tmp_path):
    model = imported(tmp_path, scale="mv") if zero else None
    chip = Chip(build_firmware("pico", FS, profile="minimal", model=model).image.data)
    chip.mcu.adc.channel_values[0] = 2000
    assert set(live(chip, time, 0.4)[1]) == {2000 - zero}


@cache
def with_front_end(name):
    return build_firmware("pico", FS, profile="minimal", front_end=name)


def wire(chip, model):
    """Puts the model on SPI0, and holds the firmware to the model's mode and timing."""
    mcu, last_byte = chip.mcu, [0.0]
    spi, select = mcu.spi[0], mcu.gpio[SELECT_PIN]

    def follow():
        model.advance(chip.seconds)
        mcu.gpio[DATA_READY_PIN].set_input_value(not model.data_ready)

    def on_byte(byte):
        assert select.value == GPIOPinState.LOW
        assert (spi.enabled, spi.spi_mode, spi.data_bits) == (True, model.spi_mode, 8)
        assert 500e3 <= spi.clock_frequency <= model.fastest_spi_hz
        assert [mcu.gpio[pin].function_select for pin in (16, 18, 19)] == [SPI] * 3
        last_byte[0] = mcu.core.cycles
        spi.complete_transmit(model.exchange(byte))

    def on_select(state, earlier):
        if earlier == GPIOPinState.LOW:
            assert mcu.core.cycles - last_byte[0] >= 125e6 * model.select_hold_s
            model.deselect()
        follow()

    def on_alarm():
        follow()
        alarm.schedule(max(1, 1e9 * min(model.next_sample - chip.seconds, 0.004)))

    spi.on_transmit, alarm = on_byte, mcu.clock.create_alarm(on_alarm)
    select.add_listener(on_select)
    on_alarm()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.long
def test_a_front_end_on_its_spi_bus_gives_the_beats_around_a_lead_off(name, time, capsys):
    firmware = with_front_end(name)
    chip, model = Chip(firmware.image.data), MODELS[name](ecg_at, lead_off=(5.5, 6))
    wire(chip, model)
    session, counts, events = live(chip, time, 6.5)
    millivolts = np.where(
        counts == MISSING, np.nan, counts * firmware.info.nanovolts_per_count / 1e6
    )
    assert len(counts) == pytest.approx(6.5 * FS, abs=0.15 * FS)
    assert np.nanmax(millivolts) == pytest.approx(ECG.signal[: 6 * FS].max(), rel=0.05)
    edges = np.flatnonzero(np.diff(np.isnan(millivolts), prepend=True)) / FS
    beats = events_of(events, C.EVENT_BEAT)["sample"]
    began_s = (ECG.samples[ECG.samples > beats[2]][0] - beats[2]) / FS  # after the chip did
    assert began_s + edges[1:] == pytest.approx([5.5, 6], abs=0.15)
    expected = ECG.samples[(ECG.samples > 0.5 * FS) & (ECG.samples < 5.3 * FS)]
    assert np.diff(beats[beats < 5.2 * FS])[-3:] == pytest.approx(np.diff(expected)[-3:], abs=2)
    assert (session.status.front_end_error, capsys.readouterr().err) == (0, "")


def test_without_its_front_end_it_says_so_once_and_keeps_time(time, capsys):
    session, counts, _ = live(Chip(with_front_end("max30003").image.data), time, 1.5)
    assert set(counts) == {MISSING}
    assert len(counts) == pytest.approx(1.5 * FS, abs=0.2 * FS)
    assert session.status.front_end_error == C.FRONT_END_ID
    assert capsys.readouterr().err.count("warning: the front end is not the chip") == 1


@pytest.mark.long
def test_verify_gives_the_hosts_events_for_a_real_record(data, cli):
    record = data / "mitdb" / "119"
    code, out, _ = cli("verify", record, "--board", "pico", "--seconds", 15, "--json")
    result, recording = json.loads(out), edgeecg.read(record)
    assert (code, result["bit_exact"], result["emulated"]) == (0, True, True), result["difference"]
    assert result["beats"] == len(edgeecg.analyze(recording.signal[: 15 * 360], 360).beats) > 12
    assert (result["profile"], any(result["link"].values())) == ("full", False)


@pytest.mark.parametrize("toolchain", ["auto", pytest.param("zig", marks=pytest.mark.long)])
def test_verify_connects_only_to_its_own_emulator(toolchain, monkeypatch):
    hosts, resolve = [], socket.getaddrinfo

    def only_loopback(host, *arguments):
        hosts.append(host)
        assert host == "127.0.0.1"
        return resolve(host, *arguments)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    signal = ECG.signal[: 4 * FS]
    result = verify_on_board(signal, FS, "pico", profile="minimal", toolchain=toolchain)
    assert (result.ok, hosts) == (True, ["127.0.0.1"])
    assert result.beats >= 3
    assert ("board", "pico, emulated by rp2040py") in result.rows()


def test_firmware_that_never_answers_is_given_up(built, monkeypatch):
    monkeypatch.setattr(link, "GIVE_UP_S", 0.01)
    monkeypatch.setattr(link, "FIRST_WAIT_S", 0.01)
    blank = Image(b"\xff" * 256, built("pico").info)
    with rp2040_emulator.emulate(blank) as port, pytest.raises(LinkLost), connect(port):
        pass


def test_a_failure_of_the_emulator_is_passed_on(built, monkeypatch):
    monkeypatch.setattr(Chip, "_execute", lambda chip: chip.mcu.logger.error("core", "planted"))
    with (
        pytest.raises(EdgeEcgError, match=r"rp2040py failed: .*planted"),
        rp2040_emulator.emulate(built("pico").image) as port,
        connect(port),
    ):
        pass


def test_without_the_emulator_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rp2040py", None)
    with pytest.raises(EdgeEcgError, match=r"pip install .*rp2040py"):
        verify_on_board(ECG.signal, FS, "pico")


def test_a_board_of_ones_own_must_keep_its_loader(tmp_path):
    folder = shutil.copytree(SHIPPED / "pico", tmp_path / "my-pico")
    (folder / "boot2.S").unlink()
    with pytest.raises(EdgeEcgError, match=r"0 bytes before its VECTOR_TABLE, not 256"):
        build_firmware(folder, FS, profile="minimal")

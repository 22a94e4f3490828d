import io
import json
import re
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile
from intelhex import IntelHex

from edgeecg.device.boards import load_board, shipped_names
from edgeecg.device.firmware import build_firmware
from edgeecg.device.firmware_image import load_image
from edgeecg.errors import EdgeEcgError
from edgeecg.models import select_models
from tests.device.rigs import FS, run


@pytest.mark.parametrize("board", shipped_names())
def test_the_three_files_hold_one_image_that_fits(board, cli, program, tmp_path):
    code, out, _ = cli("build", "--board", board, "--fs", FS, "--out", tmp_path, "--json")
    result = json.loads(out)
    binary = (tmp_path / f"edgeecg-{board}.bin").read_bytes()
    assert code == 0
    assert len(binary) == result["flash_bytes"] <= result["flash_limit_bytes"]
    assert result["ram_bytes"] <= result["ram_limit_bytes"]
    assert result["models"] == {slot: b.sha256[:16] for slot, b in select_models().items()}
    assert IntelHex(result["hex"]).minaddr() == result["flash_origin"]
    assert IntelHex(result["hex"]).tobinstr() == binary
    run(program("arm-none-eabi-objcopy"), "-O", "binary", result["elf"], tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == binary
    assert load_image(tmp_path).data == binary


def test_the_summary_gives_the_sizes(built, cli, tmp_path):
    code, out, err = cli("build", "--board", "microbit", "--profile", "minimal", "--out", tmp_path)
    info = built("microbit").info
    assert code == 0
    assert all(f"{size:,}" in out for size in (info.flash_bytes, info.ram_bytes, 16384))
    assert "edgeecg flash" in err


def test_the_same_inputs_give_the_same_bytes(built, monkeypatch, tmp_path):
    first = built("microbit")
    monkeypatch.setenv("EDGEECG_CACHE", str(tmp_path / "empty cache"))
    monkeypatch.chdir(tmp_path)
    second = build_firmware("microbit", FS, profile="minimal")
    assert (second.elf, second.image) == (first.elf, first.image)
    assert (tmp_path / "empty cache" / "builds").is_dir()


def test_rate_and_gain_reach_the_image(built):
    info = build_firmware("microbit", 511.68, profile="minimal", gain=200).info
    assert (info.rate_millihz, info.nanovolts_per_count) == (511_680, 5000)
    assert info.build != built("microbit").info.build


def test_the_image_says_whether_beats_repeat(built):
    info = built("microbit").info
    thorough = build_firmware("microbit", FS, profile="minimal", every_beat=True).info
    assert (info.repeats, thorough.repeats) == (True, False)
    assert [type(one).unpack(one.pack()) for one in (info, thorough)] == [info, thorough]


@pytest.mark.parametrize(("old", "new"), [("256K", "4K"), ("16K", "3K")])
def test_what_does_not_fit_is_refused_with_the_sizes(old, new, built, own_board, cli, tmp_path):
    board, info = own_board(("memory.ld", old, new)), built("microbit").info
    code, _, err = cli("build", "--board", board, "--profile", "minimal", "--out", tmp_path / "out")
    assert code == 2
    assert f"{info.flash_bytes:,} of " in err
    assert f"{info.ram_bytes:,} of " in err
    assert f" of {int(new[:-1]) * 1024:,} bytes" in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--board", "uno", "microbit, microbit-v2, nrf52840dk, pico, stm32f405"),
        ("--fs", "50", "100 to 2000"),
        ("--fs", "nan", "100 to 2000"),
        ("--gain", "0", "counts per millivolt"),
        ("--gain", "inf", "counts per millivolt"),
        ("--profile", "huge", "minimal, full, identity"),
        ("--optimize", "fast", "speed or size"),
        ("--toolchain", "iar", "auto, gcc, zig"),
        ("--front-end", "ads1298", "ad8232, max30003, ads1292r"),
        ("--front-end", "max30003", "Choose from: microbit-v2, nrf52840dk, pico, stm32f405"),
        ("--amplifier", "20", "--amplifier is for --front-end"),
        ("--gallery", "people", "--profile identity"),
    ],
)
def test_bad_options(option, value, message, cli, tmp_path):
    code, _, err = cli("build", "--board", "microbit", "--out", tmp_path / "out", option, value)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def drivers_in(elf):
    symbols = ELFFile(io.BytesIO(elf)).get_section_by_name(".symtab").iter_symbols()
    return {s.name for s in symbols if re.match("edgeecg_(max|ads|front)", s.name)}


@pytest.mark.parametrize("board", ["pico", "microbit-v2", "nrf52840dk", "stm32f405"])
@pytest.mark.parametrize(("front_end", "nanovolts"), [("max30003", 381), ("ads1292r", 48)])
@pytest.mark.long
def test_an_image_holds_its_own_driver_and_no_other(
    board, front_end, nanovolts, built, cli, tmp_path
):
    options = ("--board", board, "--front-end", front_end, "--profile", "minimal", "--json")
    result = json.loads(cli("build", *options, "--out", tmp_path).out)
    assert (result["front_end"], result["nanovolts_per_count"]) == (front_end, nanovolts)
    expected = {f"edgeecg_{name}" for name in (front_end, "front_end_start", "front_end_poll")}
    assert drivers_in(Path(result["elf"]).read_bytes()) == expected
    assert not drivers_in(built(board).elf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("max30003", "--fs", 360), "--fs 125, 128, 200, 250, 256, 500 or 512"),
        (("ads1292r", "--fs", 256), "--fs 125, 250, 500, 1000 or 2000"),
        (("ads1292r", "--amplifier", 0), "--amplifier 1, 2, 3, 4, 6, 8 or 12"),
        (("MAX30003", "--gain", 80), "Leave out --gain, or give --amplifier 20, 40, 80 or 160"),
    ],
)
def test_what_a_front_end_cannot_do_is_refused(options, message, cli, tmp_path):
    code, _, err = cli("build", "--board", "pico", "--out", tmp_path, "--front-end", *options)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("board.toml", "clock_hz", "clock"), "'clock_hz' is missing"),
        (("board.toml", "gain = 341", "gain = '341'"), "wrong type"),
        (("board.toml", "qemu_machine", "qemu"), "unknown key 'qemu'"),
        (("board.toml", "value = 256", "valeu = 256"), "'value' is missing"),
        (("board.toml", '"cortex-m0plus"', '"rv32imc"'), "cortex-m target"),
        (("board.toml", "chip = [", "chip = "), "board.toml"),
        (("board.toml", "zero = 512", "zero = 20_000_000"), "'zero' is out of range"),
        (("memory.ld", "ram_bytes", "ram_size"), "sets no ram_bytes"),
        (("board.c", "void board_wake_uart", "void wake_uart"), "board_wake_uart"),
        (("board.c", "VECTOR_TABLE", "const vector_t table[]"), "no VECTOR_TABLE"),
    ],
)
def test_a_mistake_in_a_board_is_named(change, message, own_board):
    with pytest.raises(EdgeEcgError, match=message):
        build_firmware(own_board(change), FS, profile="minimal")


def test_a_boards_name_must_fit_its_image(own_board, tmp_path):
    with pytest.raises(EdgeEcgError, match="Rename the folder"):
        load_board(own_board().rename(tmp_path / ("b" * 33)))

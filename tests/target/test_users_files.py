"""`verify --library` and `--elf` prove the user's own folder and linked firmware."""

import json
import re
import shutil
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeecg.errors import EdgeEcgError
from edgeecg.models import choose_profile
from edgeecg.sources import FIRMWARE
from edgeecg.target.export import export_library
from edgeecg.target.exported import MANIFEST, open_export
from edgeecg.target.library import network_tables
from edgeecg.target.recipe import Recipe
from edgeecg.target.verify import stress
from edgeecg.target.verify.linked import ENTRY_POINTS, load_firmware
from edgeecg.target.verify.weights import check_weights
from tests.device.rigs import run
from tests.own_networks import imported
from tests.signals import synthesize, write_csv
from tests.target.libraries import enrolled_gallery

ARM = ("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
M0 = ("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m0plus")
M55 = ("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m55", "-mfloat-abi=hard")
RISCV = ("riscv64-unknown-elf-gcc", "-march=rv32imc", "-mabi=ilp32")
KEEP = "-Wl," + ",".join(f"--undefined={name}" for name in ENTRY_POINTS)


@pytest.fixture(autouse=True)
def short_stress(monkeypatch):
    monkeypatch.setattr(stress, "SECONDS", 2)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("ecg") / "walk.csv"
    write_csv(path, synthesize(14, 250))
    return path


def exported(folder, *options, **named):
    export_library(Recipe(*options, **named), folder)
    return folder


@pytest.fixture(scope="module")
def minimal(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("minimal") / "library", 128, 341, "minimal")


@pytest.fixture(scope="module")
def af(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("af") / "library", 360, 200, choose_profile(None, "af"))


@pytest.fixture(scope="module")
def link(program, tmp_path_factory):
    def firmware(library, *flags, compiler=ARM, flash="0x08000000", ram="0x30000000"):
        elf = tmp_path_factory.mktemp("firmware") / "wearable.elf"
        sources = [Path(__file__).parent / "wearable.c", *(library / "src").rglob("*.c")]
        run(program(compiler[0]), *compiler[1:], "-Os", "-ffreestanding", "-nostdlib",
            "-ffunction-sections", "-fdata-sections", f"-I{library / 'src'}", *flags, *sources,
            FIRMWARE / "emulator/memory.c", "-lgcc", "-Wl,--gc-sections,--entry=reset",
            f"-Wl,-Ttext={flash},-Tdata={ram}", "-o", elf)  # fmt: skip
        return elf

    return firmware


@pytest.fixture(scope="module")
def af_firmware(link, af):
    return link(af)


@pytest.fixture(scope="module")
def minimal_firmware(link, minimal):
    return link(minimal, compiler=M0, flash="0")


@pytest.fixture
def verify(cli, record):
    def result(library, *options, code=0):
        outcome = cli("verify", record, "--library", library, *options, "--json")
        assert outcome.code == code, outcome
        return outcome.err.splitlines()[-1] if code == 2 else json.loads(outcome.out)

    return result


def failed(result):
    return {check["name"]: check["detail"] for check in result["checks"] if not check["ok"]}


def edited(library, folder, path, pattern, replacement):
    file = shutil.copytree(library, folder / "edited") / "src" / path
    text, count = re.subn(pattern, replacement, file.read_text(), count=1)
    assert count
    file.write_text(text)
    return folder / "edited"


def test_a_folder_and_its_firmware_pass_at_their_own_rate_and_gain(verify, af, af_firmware):
    folder, linked = verify(af), verify(af, "--elf", af_firmware)
    for result in (folder, linked):
        assert (result["fs"], result["gain"], result["beats"]) == (360, 200, 16)
        assert (result["ok"], result["bit_exact"], result["library"]) == (True, True, str(af))
    assert (linked["elf"], linked["target"]) == (str(af_firmware), "cortex-m4")
    assert linked["median_delay_ms"] == folder["median_delay_ms"]
    assert 1 < linked["instructions_per_second"] / folder["instructions_per_second"] < 1.5


@pytest.mark.long
def test_firmware_at_address_0_says_which_processor_it_is_for(verify, minimal, minimal_firmware):
    result = verify(minimal, "--elf", minimal_firmware)
    assert result["target"] == "cortex-m0plus"
    assert result["median_delay_ms"] == verify(minimal)["median_delay_ms"]
    assert "Leave out --target" in verify(
        minimal, "--elf", minimal_firmware, "--target", "cortex-m4", code=2
    )


@pytest.mark.long
def test_so_does_firmware_for_risc_v(verify, link, af):
    elf = link(af, compiler=RISCV, flash="0x80000000", ram="0x80020000")
    assert verify(af, "--elf", elf)["target"] == "rv32imc"


@pytest.mark.long
def test_so_does_firmware_with_helium_whose_tables_are_its_own(
    verify, link, af, program_for, tmp_path
):
    target = program_for("cortex-m55")
    elf = link(af, compiler=M55, flash="0x10000000")
    result = verify(af, "--elf", elf)
    assert (result["target"], result["beats"]) == (target, 16)
    flipped = with_flipped_byte(elf, "edgeecg_af_network_layer0_filters", 1, tmp_path)
    assert "target = host: weights" in failed(verify(af, "--elf", flipped, code=1))
    assert verify(af, "--elf", link(af, "-DEDGEECG_PORTABLE", compiler=M55, flash="0"))["ok"]
    assert "no memory at 0x8000000" in verify(af, "--elf", link(af, compiler=M55), code=2)


def test_an_edit_fails_in_the_folder_and_in_its_firmware(verify, link, minimal, tmp_path):
    library = edited(minimal, tmp_path, "core/signal/condition.h", "LOWPASS_1 63", "LOWPASS_1 33")
    assert "conditioned[" in failed(verify(library, code=1))["target = host: stages"]
    assert "target = host: events" in failed(verify(library, "--elf", link(library), code=1))


def test_one_weight_with_the_wrong_sign_fails_in_the_folder(verify, af, tmp_path):
    library = edited(af, tmp_path, "core/networks.c", r"(_weights\[\d+\].* = \{[^-]*)-", r"\1")
    assert (
        "_weights is not the model's" in failed(verify(library, code=1))["target = host: weights"]
    )


def with_flipped_byte(elf, name, at, folder):
    content = bytearray(elf.read_bytes())
    with elf.open("rb") as file:
        parsed = ELFFile(file)
        (symbol,) = parsed.get_section_by_name(".symtab").get_symbol_by_name(name)
        (offset,) = parsed.address_offsets(symbol["st_value"] + at)
    content[offset] ^= 1
    (folder / "flipped.elf").write_bytes(content)
    return folder / "flipped.elf"


def test_a_byte_of_any_table_fails_in_firmware(verify, af, af_firmware, program, tmp_path):
    export = open_export(af)
    tables = network_tables(export.recipe.contents, "speed")

    def passes(elf):
        return check_weights(load_firmware(elf, af, export.name, None), tables).ok

    for name, table in tables.items():
        flipped = with_flipped_byte(af_firmware, name, table.nbytes - 1, tmp_path)
        assert not passes(flipped), name
    assert "target = host: weights" in failed(verify(af, "--elf", flipped, code=1))

    flipped = with_flipped_byte(
        af_firmware, max(tables, key=lambda n: tables[n].nbytes), 9, tmp_path
    )
    for elf in (af_firmware, flipped):
        run(program("arm-none-eabi-strip"), "--discard-all", elf, "-o", tmp_path / "bare.elf")
        assert passes(tmp_path / "bare.elf") == (elf is af_firmware)


def test_firmware_of_another_export_is_refused_by_name(verify, af, minimal_firmware):
    error = verify(af, "--elf", minimal_firmware, code=2)
    assert re.search(r"wearable.elf .* edgeecg_export_minimal_128hz_\w+, .*_custom_360hz_", error)


@pytest.mark.long
def test_hidden_entry_points_get_advice_that_works(verify, link, minimal):
    assert KEEP in verify(minimal, "--elf", link(minimal, "-flto"), code=2)
    assert verify(minimal, "--elf", link(minimal, "-flto", KEEP))["bit_exact"]


def test_files_that_are_no_firmware_are_refused(
    verify, minimal, minimal_firmware, program, tmp_path
):
    run(program("arm-none-eabi-strip"), minimal_firmware, "-o", tmp_path / "stripped.elf")
    for file, words in [
        (tmp_path / "stripped.elf", "link without -s"),
        (minimal / MANIFEST, "no ELF file"),
        (tmp_path / "absent.elf", "absent.elf"),
    ]:
        assert words in verify(minimal, "--elf", file, code=2)


@settings(max_examples=150)
@given(st.data())
def test_damaged_firmware_loads_or_is_refused(minimal, minimal_firmware, tmp_path_factory, data):
    content = bytearray(minimal_firmware.read_bytes())
    headers = st.integers(0, 51) | st.integers(len(content) - 600, len(content) - 1)
    for at, byte in data.draw(st.lists(st.tuples(headers, st.integers(0, 255)), max_size=3)):
        content[at] = byte
    path = tmp_path_factory.getbasetemp() / "damaged.elf"
    path.write_bytes(content[: data.draw(st.sampled_from([None, None, 40, 5000, -100]))])
    try:
        assert load_firmware(path, minimal, open_export(minimal).name, None).sections
    except EdgeEcgError as error:
        assert "damaged.elf" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--profile", "full"), "--profile does not apply with --library"),
        (("--gain", 200), "--gain does not apply with --library"),
        (("--elf", "a.elf", "--cflags=-O1"), "--cflags does not apply with --elf"),
        (("--board", "microbit"), "--library does not apply with --board"),
    ],
)
def test_options_without_effect_are_refused(verify, minimal, options, words):
    assert words in verify(minimal, *options, code=2)


def test_a_folder_that_does_not_say_what_it_holds_is_refused(verify, cli, record, tmp_path):
    assert "Give the folder that export wrote" in verify(tmp_path, code=2)
    for text in ("{", '{"files": {}}', '{"name": 1, "recipe": []}'):
        (tmp_path / MANIFEST).write_text(text)
        assert "Export it again" in verify(tmp_path, code=2)
    assert "--elf needs --library" in cli("verify", record, "--elf", "a.elf").err


def test_models_and_galleries_are_found_again_or_asked_for(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    bundle, gallery = imported(home), enrolled_gallery(home)
    library = exported(home / "library", 250, profile="identity", model=bundle, gallery=gallery)
    assert str(tmp_path) not in (library / MANIFEST).read_text()
    assert open_export(library).recipe.model_hashes["own"] in bundle.fingerprint
    moved = shutil.copytree(library, tmp_path / "moved")
    with pytest.raises(EdgeEcgError, match="Give the --gallery"):
        open_export(moved, bundle)
    with pytest.raises(EdgeEcgError, match=r"the own model of .* Give the --model"):
        open_export(moved, gallery=gallery)
    with pytest.raises(EdgeEcgError, match="Give the --model"):
        open_export(library, "pvc-mlp")
    with pytest.raises(EdgeEcgError, match="no-such-model"):
        open_export(library, "no-such-model")
    with pytest.raises(EdgeEcgError, match="do the same job"):
        open_export(library, [bundle, bundle])
    assert open_export(moved, bundle, gallery).recipe.contents.gallery.people

"""The exported folder: built with CMake, and checked against the other specifications."""

import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

from edgeecg import __version__
from edgeecg.models import select_models
from edgeecg.target.emulator import Machine
from edgeecg.target.export import MANIFEST, export_files, export_library
from edgeecg.target.program import build_program
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import LIBRARY_FLAGS, find_toolchain
from tests.device.rigs import run, write_tree

HERE = Path(__file__).parent
RECIPE = Recipe(511.68, gain=341)
WARNINGS = "-Wall -Wextra -Wconversion -Wpedantic -Wshadow -Werror"
CORTEX_M4 = "-mcpu=cortex-m4 -mthumb -ffreestanding"
COMPILERS = {
    "gcc": ("gcc", "g++", ""),
    "clang": ("clang", "clang++", ""),
    "cortex-m0plus gcc": ("arm-none-eabi-gcc", "arm-none-eabi-g++", "-mcpu=cortex-m0plus -mthumb"),
    "cortex-m4 gcc": ("arm-none-eabi-gcc", "arm-none-eabi-g++", CORTEX_M4),
    "cortex-m4 clang": ("clang", "clang++", f"--target=arm-none-eabi {CORTEX_M4}"),
}
USERS_PROJECT = {
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.13)
project(wearable C CXX)
add_subdirectory("${EXPORTED}" edgeecg)
if(CMAKE_CROSSCOMPILING)
  add_library(wearable STATIC main.cpp)
else()
  add_executable(wearable main.cpp)
endif()
target_link_libraries(wearable PRIVATE edgeecg::edgeecg)
""",
    "main.cpp": """#include <edgeecg_self_test.h>
static edgeecg_t ecg;
int main() { return edgeecg_self_test(&ecg) ? 0 : 1; }
""",
}
ZEPHYR_STAND_IN = """cmake_minimum_required(VERSION 3.20)
project(zephyr NONE)
foreach(command include_directories library_named library_sources)
  function(zephyr_${command})
    message("${CMAKE_CURRENT_FUNCTION}=${ARGV}")
  endfunction()
endforeach()
add_subdirectory("${MODULE}" edgeecg)
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "my library"
    export_library(RECIPE, folder)
    return folder


@pytest.fixture(scope="module")
def host_build(exported, program, tmp_path_factory):
    """The folder as a project of its own, with no build type."""
    build = tmp_path_factory.mktemp("build")
    run(program("cmake"), "-S", exported, "-B", build, f"-DCMAKE_C_FLAGS={WARNINGS}",
        f"-DCMAKE_C_COMPILER={program('gcc')}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=1")  # fmt: skip
    assert "warning" not in run("cmake", "--build", build)
    return build


def test_cmake_gives_the_flags_that_verify_does(host_build):
    units = json.loads((host_build / "compile_commands.json").read_text())
    library = [unit["command"].split() for unit in units if "examples" not in unit["file"]]
    assert len(library) > 20
    assert all({*LIBRARY_FLAGS, "-O2"} <= set(command) for command in library)


def test_the_plain_example_runs(host_build):
    out = run(host_build / "edgeecg_example")
    assert out.startswith("self-test passed\n")
    assert out.count("beat ") == 14
    assert 65 <= int(re.findall(r"heart rate (\d+)", out)[-1]) <= 80
    assert out.count("verdict: ") == 1


@pytest.mark.parametrize("compilers", COMPILERS)
@pytest.mark.long
def test_a_cpp_project_builds_it_without_warnings(compilers, exported, program, tmp_path):
    c, cxx, machine = COMPILERS[compilers]
    write_tree(tmp_path, USERS_PROJECT)
    settings = {
        "C_COMPILER": program(c),
        "CXX_COMPILER": program(cxx),
        "C_FLAGS": f"{WARNINGS} {machine} -std=c99",
        "CXX_FLAGS": f"{WARNINGS} {machine} -std=c++11",
        "BUILD_TYPE": "MinSizeRel" if machine else "Debug",
        "TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        **({"SYSTEM_NAME": "Generic"} if machine else {}),
    }
    options = [f"-DCMAKE_{name}={value}" for name, value in settings.items()]
    run(program("cmake"), "-S", tmp_path, "-B", tmp_path / "b", f"-DEXPORTED={exported}", *options)
    assert "warning" not in run("cmake", "--build", tmp_path / "b")
    if not machine:
        run(tmp_path / "b" / "wearable")


def self_test_on(target, files):
    sources = {path[4:]: text for path, text in files.items() if path.startswith("src/")}
    program = build_program(find_toolchain(target), sources, roots=["edgeecg_self_test"])
    machine = Machine(program)
    return machine.call("edgeecg_self_test", machine.allocate(32_768))[0]


@pytest.mark.parametrize(
    ("target", "recipe"),
    [("cortex-m4", RECIPE), ("cortex-m0plus", Recipe(2000, gain=250_000, profile="minimal"))],
)
def test_the_self_test_passes_on_an_emulated_chip(target, recipe):
    assert self_test_on(target, export_files(recipe)) == 1


@pytest.mark.parametrize(
    ("path", "right", "wrong"),
    [
        ("src/edgeecg_setup.c", "EDGEECG_SETUP_NANOVOLTS_PER_COUNT", "2800"),
        ("src/edgeecg_setup.c", r"(confirm = )&\w+", r"\g<1>0"),
    ],
)
@pytest.mark.long
def test_the_self_test_fails_on_a_planted_fault(path, right, wrong):
    files = export_files(RECIPE)
    files[path], planted = re.subn(right, wrong, files[path])
    assert planted
    assert self_test_on("cortex-m4", files) == 0


def test_the_sketch_gives_a_heart_rate_and_notices_lead_off(
    exported, host_build, program, tmp_path
):
    """On a board with an ESP32's 12 bits, and a `Serial` that needs Adafruit's header."""
    (tmp_path / "Adafruit_TinyUSB.h").write_text('#pragma message "has Serial"')
    said = run(
        *(program("g++"), *WARNINGS.split(), "-std=gnu++11", "-I", exported / "src"),
        *("-DESP32", "-DUSE_TINYUSB", "-I", tmp_path),
        *("-include", HERE / "arduino" / "Arduino.h", "-x", "c++"),
        *(exported / "examples/AD8232/AD8232.ino", "-x", "none", host_build / "libedgeecg.a"),
        *("-o", tmp_path / "sketch"),
    )
    out = run(tmp_path / "sketch")
    assert out.startswith("self-test passed\n")
    assert out.count("beat ") == 14
    assert 65 <= int(re.findall(r"(\d+) bpm", out)[-1]) <= 80
    assert "verdict: " in out
    assert out.endswith("signal missing\n10 bits\n")
    assert "has Serial" in said


def test_it_is_an_arduino_library(exported):
    lines = (exported / "library.properties").read_text().splitlines()
    fields = dict(line.split("=", 1) for line in lines)
    required = "name version author maintainer sentence paragraph category url architectures"
    assert all(fields[name] for name in required.split())
    assert re.fullmatch(r"[A-Za-z][\w .-]{,62}", fields["name"])
    assert re.fullmatch(r"\d+\.\d+\.\d+", fields["version"])
    assert re.fullmatch(r"https://[\w.-]+\.[a-z]+/\S*", fields["url"])  # or PlatformIO refuses
    assert (exported / "src" / fields["includes"]).is_file()
    assert [sketch.parent.name for sketch in exported.rglob("*.ino")] == ["AD8232"]
    names = [path.name for path in (exported / "src").rglob("*.c")]
    assert len(set(names)) == len(names)  # an archive keeps one object of each name


def test_it_is_a_platformio_library(exported):
    manifest = json.loads((exported / "library.json").read_text())
    assert (manifest["name"], manifest["version"]) == ("edgeecg", __version__)
    assert 0 < len(manifest["description"]) <= 255
    assert all(re.fullmatch(r"[a-z\d][a-z\d -]*", word) for word in manifest["keywords"])
    include = exported / manifest["build"]["includeDir"]
    assert all((include / header).is_file() for header in manifest["headers"])


@pytest.mark.parametrize("enabled", ["y", ""])
def test_it_is_a_zephyr_module(enabled, exported, program, tmp_path):
    build = yaml.safe_load((exported / "zephyr/module.yml").read_text())["build"]
    assert (exported / build["kconfig"]).read_text().startswith("config EDGEECG\n\tbool ")
    (tmp_path / "CMakeLists.txt").write_text(ZEPHYR_STAND_IN)
    options = (f"-DMODULE={exported / build['cmake']}", f"-DCONFIG_EDGEECG={enabled}")
    out = run(program("cmake"), "-S", tmp_path, "-B", tmp_path / "b", *options)
    calls = {name: value.split(";") for name, value in re.findall(r"zephyr_(\w+)=(.*)", out)}
    assert bool(calls) == bool(enabled)
    if enabled:
        assert Path(calls["include_directories"][0]).resolve() == exported / "src"
        sources = {Path(source).resolve() for source in calls["library_sources"]}
        assert sources == set((exported / "src").rglob("*.c"))


def test_the_licence_and_the_datas_credits_go_with_it(exported):
    credits = [credit for bundle in select_models().values() for credit in bundle.card["credits"]]
    assert credits
    assert all(credit in (exported / "README.md").read_text() for credit in credits)
    assert (exported / "LICENSE").read_text() == (HERE.parents[1] / "LICENSE").read_text()


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_exporting_again_replaces_only_its_own_files(exported, cli, tmp_path):
    again = shutil.copytree(exported, tmp_path / "again")
    (again / "notes.txt").write_text("mine")
    for folder in (again, tmp_path / "fresh"):
        assert cli("export", "--fs", 250, "--profile", "minimal", "--out", folder).code == 0
    assert contents(again) == contents(tmp_path / "fresh") | {Path("notes.txt"): b"mine"}


@pytest.mark.parametrize(
    ("path", "text", "message"),
    [
        ("examples/AD8232/AD8232.ino", "// my pins", "was edited"),
        (MANIFEST, "{", "is damaged"),
        (MANIFEST, '{"files": {"../mine": "0"}}', "is damaged"),
        (MANIFEST, '{"files": {}}', "is in the way"),
    ],
)
def test_nothing_of_the_users_is_overwritten(path, text, message, exported, cli, tmp_path):
    folder = shutil.copytree(exported, tmp_path / "copy")
    (folder / path).write_text(text)
    before = contents(folder)
    code, _, err = cli("export", "--fs", 250, "--out", folder)
    assert code == 2
    assert message in err
    assert contents(folder) == before


@pytest.mark.long
def test_a_gallery_goes_in_privately_and_leaves_with_the_next_export(enrolled, cli, tmp_path):
    export = ("export", "--fs", 250, "--out", tmp_path / "lib")
    assert "biometric" in cli(*export, "--profile", "identity", "--gallery", enrolled).err
    files = {path.as_posix(): data.decode() for path, data in contents(tmp_path / "lib").items()}
    holder = tmp_path / "lib" / "src" / "edgeecg_gallery.c"
    assert holder.stat().st_mode & 0o777 == 0o600
    assert self_test_on("cortex-m4", files) == 1
    assert cli(*export, "--profile", "minimal").code == 0
    assert not holder.exists()


def test_a_refused_export_writes_nothing(cli, tmp_path):
    assert cli("export", "--fs", 250, "--gain", -1, "--out", tmp_path / "out").code == 2
    assert not list(tmp_path.iterdir())

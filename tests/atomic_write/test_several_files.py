"""An export, a compiled model and a set of results, stopped at every step."""

import json
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import pytest

from edgeecg.atomic_write import staged, write_atomically, write_draft, write_together
from edgeecg.compiler.folder import write_files
from edgeecg.errors import EdgeEcgError
from edgeecg.target import export
from edgeecg.target.recipe import Recipe
from tests.file_faults import FAULTS, fill_disk, kill, snapshot, stopped_at

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")

SHARED = ("src/edgeecg.h", "sources.cmake", "src/core/config.h")
LIBRARIES = {
    Recipe(100): [*SHARED, "src/core/old/deep/a.c"],
    Recipe(200): [*SHARED, "src/core/new/a.c"],
    Recipe(300): SHARED,
}
OLD, NEW, THIRD = LIBRARIES


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def small_libraries(monkeypatch):
    def files(recipe):
        return dict.fromkeys(LIBRARIES[recipe], f"/* {recipe.fs} */\n")

    monkeypatch.setattr(export, "export_files", files)


def users_folder(folder, recipe):
    shutil.rmtree(folder, ignore_errors=True)
    export.export_library(recipe, folder)
    for path in (".git/HEAD", "build/a.o", "src/mine.c"):
        write_atomically(folder / path, "mine")
    (folder / "empty").mkdir()
    (folder / "link").symlink_to("build")
    (folder / "src/core/config.h").chmod(0o664)
    return snapshot(folder)


@pytest.mark.long
@FAULTS
def test_an_export_is_old_or_new_or_says_that_it_is_neither(fault, small_libraries, tmp_path):
    folder, seen = tmp_path / "lib", set()
    new, third = users_folder(folder, NEW), users_folder(folder, THIRD)
    for step in count():
        old = users_folder(folder, OLD)
        stopped = stopped_at(step, fault, partial(export.export_library, NEW, folder))
        left = snapshot(folder, leftovers=False)
        seen.add(state := "old" if left == old else "new" if left == new else "neither")
        if state == "neither":
            assert (folder / "src/edgeecg.h").read_text().startswith('#error "edgeecg export was')
        export.export_library(THIRD, folder)
        assert snapshot(folder) == third, step
        if not stopped:
            break
    assert seen == ({"old", "new", "neither"} if fault is kill else {"old", "new"})


@pytest.mark.long
@FAULTS
def test_a_first_export_appears_whole_or_not_at_all(fault, small_libraries, tmp_path):
    folder = tmp_path / "lib"
    export.export_library(NEW, folder)
    whole = snapshot(tmp_path)
    for step in count():
        shutil.rmtree(folder)
        if not stopped_at(step, fault, partial(export.export_library, NEW, folder)):
            break
        assert snapshot(tmp_path, leftovers=False) in ({}, whole)
        export.export_library(NEW, folder)
        assert snapshot(tmp_path) == whole


def test_exporting_into_the_current_folder_keeps_links(small_libraries, tmp_path, monkeypatch):
    users_folder(tmp_path / "lib", OLD)
    (tmp_path / "lib/src").rename(tmp_path / "elsewhere")
    (tmp_path / "lib/src").symlink_to(tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path / "lib")
    export.export_library(NEW, Path())
    assert Path("src").is_symlink()
    assert {path.name for path in Path("src/core").iterdir()} == {"config.h", "new"}


def test_exports_at_the_same_time_do_not_mix(small_libraries, tmp_path):
    whole = [users_folder(tmp_path / "lib", recipe) for recipe in LIBRARIES]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(partial(export.export_library, folder=tmp_path / "lib"), [*LIBRARIES] * 4))
    assert snapshot(tmp_path / "lib") in whole


@pytest.mark.long
def test_a_killed_export_stops_the_compiler_and_cmake(program, tmp_path):
    def killed_among_the_sources():
        replace = os.replace
        os.replace = lambda a, b: kill() if Path(b).name == "edgeecg_setup.h" else replace(a, b)
        export.export_library(Recipe(360, profile="minimal"), tmp_path)

    export.export_library(Recipe(250, profile="minimal"), tmp_path)
    assert stopped_at(-1, kill, killed_among_the_sources)
    for command in (
        [program("gcc"), "-fsyntax-only", "src/edgeecg_setup.c"],
        [program("cmake"), "-S.", "-Bbuild"],
    ):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode
        assert "export was interrupted" in done.stderr


FIRST_RELEASE = (
    "src/core/announce.c", "src/core/config.h", "src/core/stream.c", "src/edgeecg.h",
    "src/edgeecg_gallery.c", "src/edgeecg_setup.c", "src/core/crc32.h", "CMakeLists.txt",
)  # fmt: skip


def as_first_released(folder, paths, option, at):
    for number, path in enumerate(paths):
        varies = any(word in path for word in ("config", "setup", "gallery"))
        write_atomically(folder / path, f"/* Generated by edgeecg {option if varies else ''} */")
        os.utime(folder / path, (at + number / 100,) * 2)


@pytest.fixture
def first_release(tmp_path):
    paths = [path for path in FIRST_RELEASE if "gallery" not in path]
    as_first_released(tmp_path, paths, "a", at=1000)
    hashes = {path: export._hash((tmp_path / path).read_bytes()) for path in paths}
    write_atomically(tmp_path / export.MANIFEST, json.dumps({"files": hashes}))
    os.utime(tmp_path / export.MANIFEST, (1001, 1001))
    return tmp_path


@pytest.mark.parametrize("written", range(len(FIRST_RELEASE) + 1))
def test_what_the_first_release_left_mixed_is_mended(written, first_release, small_libraries):
    as_first_released(first_release, FIRST_RELEASE[:written], "b", at=2000)
    listed = export.export_library(NEW, first_release)
    assert {path for path, (_, data) in snapshot(first_release).items() if data} == set(listed)


def test_a_first_export_that_never_got_its_manifest_is_mended(small_libraries, tmp_path):
    as_first_released(tmp_path, FIRST_RELEASE[:-1], "a", at=1000)
    listed = export.export_library(NEW, tmp_path)
    assert {path for path, (_, data) in snapshot(tmp_path).items() if data} == set(listed)


@pytest.mark.parametrize(("written", "edited_at"), [(0, 3000), (2, 3000), (3, 2001)])
def test_an_edit_is_not_taken_for_a_mix(written, edited_at, first_release, small_libraries):
    as_first_released(first_release, FIRST_RELEASE[:written], "b", at=2000)
    as_first_released(first_release, ["src/core/config.h"], "mine", at=edited_at)
    with pytest.raises(EdgeEcgError, match=r"config\.h was edited"):
        export.export_library(NEW, first_release)


def model(name, version):
    paths = (f"{name}.c", f"{name}.h", "nn/model.h", "nn/dense.h")
    return dict.fromkeys(paths, f"/* Generated by edgeecg {version} */")


@pytest.mark.long
@FAULTS
def test_a_compiled_model_is_never_mixed_unawares(fault, tmp_path):
    for step in count():
        write_files(tmp_path, model("a", 1))
        assert not list(tmp_path.glob(".partial-*"))
        if not stopped_at(step, fault, partial(write_files, tmp_path, model("a", 2))):
            break
        texts = {(tmp_path / path).read_text() for path in model("a", 1)}
        assert len(texts) == 1 or (
            fault is kill and "#error" in (tmp_path / "nn/model.h").read_text()
        )
        write_files(tmp_path, model("b", 2))
        source, header = ((tmp_path / path).read_text() for path in ("a.c", "a.h"))
        assert source == header or "#error" in header


@pytest.mark.long
@FAULTS
def test_a_set_of_files_is_never_mixed_and_is_made_whole(fault, tmp_path):
    paths = [tmp_path / f"a.{kind}" for kind in ("elf", "hex", "bin")]

    def save(content):
        write_together(dict.fromkeys(paths, partial(write_draft, content=content)))

    for step in count():
        save("old")
        if not stopped_at(step, fault, partial(save, "new")):
            break
        assert len({path.read_text() for path in paths if path.exists()}) <= 1
        assert fault is kill or all(path.exists() for path in paths)
        write_atomically(tmp_path / "other", "")
        assert len({path.read_text() for path in paths}) == 1
        assert len(list(tmp_path.iterdir())) == 4


@FAULTS
def test_a_replaced_folder_is_never_lost(fault, tmp_path):
    def save(content):
        with staged(tmp_path / "bundle") as fresh:
            fresh.mkdir()
            write_draft(fresh / "card", content)

    for step in count():
        save("old")
        if not stopped_at(step, fault, partial(save, "new")):
            break
        write_atomically(tmp_path / "other", "")
        assert set(snapshot(tmp_path)) == {"bundle", "bundle/card", "other"}


def test_a_full_disk_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: fill_disk())
    code, _, err = cli("export", "--fs", 250, "--profile", "minimal", "--out", tmp_path / "out")
    assert (code, err.count("\n")) == (2, 1)
    assert f"cannot write {tmp_path / 'out'}: No space left" in err
    assert not list(tmp_path.iterdir())


def test_a_full_disk_names_the_result_and_not_its_draft(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: fill_disk())
    with pytest.raises(OSError, match="No space") as failure:
        write_together({tmp_path / "a.html": partial(write_atomically, content="")})
    assert str(failure.value).startswith(f"cannot write {tmp_path / 'a.html'}: ")


def test_a_private_file_never_takes_an_earlier_files_permissions(tmp_path):
    write_atomically(tmp_path / "a", "")
    (tmp_path / "a").chmod(0o644)
    write_together({tmp_path / "a": partial(write_draft, content="", private=True)})
    assert snapshot(tmp_path) == {"a": (0o600, b"")}

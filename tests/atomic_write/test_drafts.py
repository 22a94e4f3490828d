"""Which `.partial-*` folders go, and which must stay."""

import os

import pytest

from edgeecg.atomic_write import staged, sweep, write_atomically
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from tests.file_faults import kill, snapshot, stopped_at

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")


def lockless(folder, *paths, name=".partial-k3_x9a0b", old=True, mode=0o700):
    """What the first release left."""
    holder = folder / name
    holder.mkdir(mode)
    for path in paths:
        (holder / path).parent.mkdir(exist_ok=True)
        (holder / path).write_text(path)
    for path in (holder, *holder.rglob("*")) if old else ():
        os.utime(path, (0, 0))
    return holder


def test_a_live_draft_stays_however_old(tmp_path):
    with staged(tmp_path / "a") as fresh:
        fresh.write_text("slow")
        for path in tmp_path.rglob("*"):
            os.utime(path, (0, 0))
        write_atomically(tmp_path / "a", "quick")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "slow")]


@pytest.mark.parametrize("reserved", [False, True])
def test_a_dead_draft_goes_unless_it_is_a_recordings_only_copy(reserved, tmp_path):
    def work():
        with staged(tmp_path / "session.csv") as fresh:
            fresh.write_text("1,2")
            kill()

    if reserved:
        (tmp_path / "session.csv").touch()
    assert stopped_at(-1, kill, work)
    sweep(tmp_path)
    assert len(list(tmp_path.glob(".partial-*"))) == reserved


def test_a_lockless_draft_goes_when_old_or_written_again(tmp_path):
    old = lockless(tmp_path, "a")
    recent = lockless(tmp_path, "people.gallery", name=".partial-00000000", old=False)
    write_atomically(tmp_path / "b", "")
    assert (old.exists(), recent.exists()) == (False, True)
    write_atomically(tmp_path / "people.gallery", "x")
    assert not recent.exists()


def test_an_export_clears_its_whole_tree(tmp_path):
    export_library(Recipe(250, profile="minimal"), tmp_path / "lib")
    clean = snapshot(tmp_path)
    lockless(tmp_path, "lib/LICENSE", old=False)
    lockless(tmp_path / "lib/src", "edgeecg_gallery.c", old=False)
    lockless(tmp_path / "lib/zephyr", old=False)
    export_library(Recipe(250, profile="minimal"), tmp_path / "lib")
    assert snapshot(tmp_path) == clean


def test_a_folder_that_was_moved_aside_comes_back(tmp_path):
    lockless(tmp_path, "bundle/card", "bundle.old/card")
    sweep(tmp_path)
    assert set(snapshot(tmp_path)) == {"bundle", "bundle/card"}
    assert (tmp_path / "bundle/card").read_text() == "bundle.old/card"


def test_what_is_not_ours_or_has_no_other_copy_stays(tmp_path):
    lockless(tmp_path, "a", name=".partial-notes")
    lockless(tmp_path, "a", name=".partial-download", mode=0o755)
    lockless(tmp_path, "a", "b", name=".partial-00000000")
    lockless(tmp_path, "notes", name=".partial-edgeecg-00000000")
    lockless(tmp_path, "bundle/card", "bundle.old/card")
    (tmp_path / "bundle").mkdir()
    (tmp_path / ".partial-11111111").write_text("a file")
    (tmp_path / ".partial-22222222").symlink_to(lockless(tmp_path, "a", name="mine"))
    before = snapshot(tmp_path)
    sweep(tmp_path)
    assert snapshot(tmp_path) == before

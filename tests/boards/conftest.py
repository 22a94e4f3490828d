import shutil
from functools import cache

import pytest

from edgeecg.target.boards import SHIPPED
from edgeecg.target.firmware import build_firmware
from tests.boards.rigs import FS, HostFirmware


@pytest.fixture(scope="session")
def built():
    """built(board, profile) is that firmware at 250 Hz."""
    return cache(lambda board, profile="minimal": build_firmware(board, FS, profile=profile))


@pytest.fixture
def saved(built, tmp_path):
    """saved(board) is the paths of its minimal images, by kind."""
    return lambda board: built(board).save(tmp_path / board)


@pytest.fixture(scope="session")
def host_firmware(program, tmp_path_factory):
    return HostFirmware(program("gcc"), tmp_path_factory.mktemp("host-firmware"))


@pytest.fixture
def own_board(tmp_path):
    """own_board((file, old, new), ...) is a changed copy of the micro:bit's folder."""

    def copy(*changes):
        folder = shutil.copytree(SHIPPED / "microbit", tmp_path / "my-board")
        for name, old, new in changes:
            text = (folder / name).read_text()
            assert old in text
            (folder / name).write_text(text.replace(old, new))
        return folder

    return copy

import pytest

from edgeecg.models import choose_profile
from edgeecg.target.library import library_files
from tests.recorder.device import FS, Device


@pytest.fixture(scope="session")
def library():
    return library_files(FS, choose_profile("minimal", ["episodes", "recorder"]))


@pytest.fixture(scope="session")
def device(library, program, tmp_path_factory):
    return Device(program("gcc"), tmp_path_factory.mktemp("device"), library)

import pytest

import edgeecg
from tests.signals import write_database


@pytest.fixture(scope="session")
def database(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("db"), seconds=60, rhythm="NNNVNNSN")


@pytest.fixture(scope="session")
def windows(database):
    return edgeecg.dataset(database, fs=180, length=128, every=0.61, scale="zscore").windows

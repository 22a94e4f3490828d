"""Fixtures for what lies outside the checkout. Without it a test skips; in CI it fails."""

import math
import os
import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from edgeecg.target.process import QEMU
from edgeecg.target.processors import PROCESSORS

HANG_S = 900  # no test depends on this: it only ends one that would never finish

pytest_plugins = ["tests.people"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _a_slow_machine_is_no_fault():
    """Here the other end shares our processors. A test of a limit sets that limit itself."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edgeecg.progress.LOG_INTERVAL_S", math.inf)  # its lines would join stderr
        patch.setattr("edgeecg.io.gallery_file.LOCK_TIMEOUT_S", HANG_S)
        patch.setattr("edgeecg.io.physionet.TIMEOUT_S", HANG_S)
        patch.setattr("edgeecg.device.flash.remote.ANSWER_TIMEOUT_S", HANG_S)
        patch.setattr("edgeecg.device.flash.gdb.FLASH_TIMEOUT_S", HANG_S)
        yield


@pytest.fixture(autouse=True)
def _no_cut_outlasts_its_test(monkeypatch, tmp_path_factory):
    """A cached cut would hide a test's changed constant, and a cutter that does not repeat."""
    folder = cache(lambda: tmp_path_factory.mktemp("cache"))
    monkeypatch.setattr("edgeecg.train.building.build.user_cache_folder", folder)


def _folder(variable, content):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to {content}")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def data():
    return _folder("EDGEECG_DATA", "the folder that holds mitdb, svdb and the other databases")


@pytest.fixture(scope="session")
def device_exports():
    return _folder("EDGEECG_INPUTS", "the folder of sample device exports")


@pytest.fixture(scope="session")
def further_exports():
    return _folder("EDGEECG_EXPORTS", "the folder of sample exports in further layouts")


@pytest.fixture(scope="session")
def wear_signals():
    return _folder("EDGEECG_SIGNALS", "the folder of sample recordings of real wear")


@pytest.fixture(scope="session")
def zoo():
    return _folder("EDGEECG_ZOO", "the folder of networks as users bring them")


@pytest.fixture(scope="session")
def imports():
    return _folder("EDGEECG_IMPORTS", "the folder of networks from PyTorch, and awkward ones")


@pytest.fixture(scope="session")
def peer_models():
    return _folder("EDGEECG_MODELS", "the folder of benchmark .tflite files")


@pytest.fixture(scope="session")
def independent_scorer():
    return _folder("EDGEECG_SCORER", "the independent EC57 scorer, score.py")


@pytest.fixture(scope="session")
def program():
    """program(name) is the path of a program on PATH."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"{name} is not on PATH")

    return find


@pytest.fixture(scope="session")
def program_for(program):
    """program_for(target) is that target, if its emulator is at hand."""

    def need(target):
        if PROCESSORS[target].qemu_machine:
            program(QEMU)
        return target

    return need


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """cli("analyze", path, "--json") runs the command line in this process."""
    from edgeecg.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("EDGEECG_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"EDGEECG_NO_SKIPS allows no skip: {report.longrepr}"
    return report

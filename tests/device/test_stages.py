"""A board's description names its stages, and has room for whatever comes later."""

import json
from dataclasses import replace

import pytest

from edgeecg.core.pipeline import to_counts
from edgeecg.device.firmware import build_firmware
from edgeecg.device.firmware_image import INFO_BYTES, MORE_HEADER, MORE_MAGIC, Info, load_image
from edgeecg.device.link.connection import connect
from edgeecg.device.monitor import Monitor
from edgeecg.device.qemu import QEMU, emulate
from edgeecg.device.replay import verify_device, verify_on_port
from edgeecg.errors import EdgeEcgError
from edgeecg.models import choose_profile
from edgeecg.stage_table import PRESETS
from edgeecg.target.recipe import Recipe
from tests.device.rigs import FS, HOST_INFO
from tests.rhythm_signals import irregular

AF = replace(HOST_INFO, profile="custom", custom_stages=("beats", "af"), models={"af": "22" * 8})
LATER = replace(
    AF, custom_stages=(*PRESETS["full"], "later"), models={"af": "22" * 8, "later": "33" * 8}
)


def with_more(text):
    return AF.pack() + MORE_HEADER.pack(MORE_MAGIC, len(text)) + text


@pytest.mark.parametrize(("info", "preset"), [(AF, "minimal"), (LATER, "full")])
def test_an_earlier_host_sees_the_largest_preset_within_the_stages(info, preset):
    assert Info.unpack(info.record() + b"whatever follows") == info
    earlier = Info.unpack(info.record()[:INFO_BYTES])
    assert (earlier.profile, earlier.models) == (preset, {"af": "22" * 8})


def test_unknown_keys_are_a_later_releases():
    facts = {"stages": AF.stages, "repeats": False, "models": {}, "later": [1]}
    assert Info.unpack(with_more(json.dumps(facts).encode())) == AF


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b"[]",
        b'{"stages":[],"repeats":true,"models":{}}',
        b'{"stages":[1],"repeats":true,"models":{}}',
        b'{"stages":["\\u001b"],"repeats":true,"models":{}}',
        b'{"stages":["af"],"repeats":true,"models":7}',
    ],
)
def test_a_damaged_description_is_none(text):
    assert Info.unpack(with_more(text)) is None


def test_a_stage_of_a_later_release_cannot_be_verified():
    device = type("Device", (), {"info": LATER})
    with pytest.raises(EdgeEcgError, match="lacks: later"):
        verify_device(device, to_counts([0.0]), Recipe(FS))


@pytest.mark.long
def test_a_board_with_af_alone_says_so_and_is_verified_and_monitored(program, tmp_path):
    program(QEMU)
    ecg = irregular(1, 30, 30)
    firmware = build_firmware("microbit", FS, profile=choose_profile(stages="af"))
    assert load_image(firmware.save(tmp_path)["hex"]).info == firmware.info
    with emulate(firmware.board, firmware.elf) as port:
        result = verify_on_port(ecg.signal, FS, port)
        assert (result.ok, result.as_dict()["stages"]) == (True, ["beats", "af"])
        with connect(port) as device:
            monitor = Monitor(device)
            list(monitor.replay(to_counts(ecg.signal), FS, paced=False))
    assert monitor.heart_rate_bpm > 50
    assert (list(monitor.findings.lasting), monitor.has_findings) == (["af"], True)

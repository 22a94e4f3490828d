"""The size of each board's image, and a replay through those that are emulated."""

from functools import partial

from edgeecg.device.boards import load_board, shipped_names
from edgeecg.device.emulators import boot, is_emulated
from edgeecg.device.firmware import Firmware, build_firmware
from edgeecg.device.front_ends import DIGITAL
from edgeecg.device.replay import verify_on_port
from edgeecg.io import read
from edgeecg.models.profiles import PROFILES
from tools.results import Folders, table

TITLE = "Firmware images"
FS = 250
RECORD = "119"
SECONDS = 60


def measure(folders: Folders) -> str:
    recording = read(folders.data / "mitdb" / RECORD, quiet=True)
    signal = recording.signal[: round(SECONDS * recording.fs)]

    def replayed(firmware: Firmware) -> str:
        if not is_emulated(firmware.board):
            return "built only"
        with boot(firmware) as port:
            result = verify_on_port(signal, recording.fs, port)
        return "bit-exact" if result.bit_exact else f"DIFFERS: {result.difference}"

    rows = []
    for board in map(load_board, shipped_names()):
        images = [build_firmware(board, FS, profile=name, toolchain="gcc") for name in PROFILES]
        sizes = (f"{one.info.flash_bytes:,} / {one.info.ram_bytes:,}" for one in images)
        rows.append([board.name, *sizes, ", ".join(dict.fromkeys(map(replayed, images)))])
    firmware = images[0]
    return f"""
Whole images from `edgeecg build --fs {FS}` with {firmware.toolchain}, as bytes of flash / RAM. RAM
includes the sample ring, the serial buffers and {firmware.stack_bytes:,} bytes set aside for the
stack. The replay is the first {SECONDS} s of MIT-BIH record {RECORD}, sent over the UART of a board
emulated by QEMU or rp2040py, and compared with the host.

{table(("Board", *(f"`{name}`" for name in PROFILES), "Replay, emulated"), rows)}

In place of the ADC's code, a [digital front end](front-ends.md) adds
{" or ".join(map(_added_by, DIGITAL))}.
"""


def _added_by(front_end: str) -> str:
    build = partial(build_firmware, "pico", FS, profile="minimal", toolchain="gcc")
    analogue, digital = build().info, build(front_end=front_end).info
    flash, ram = digital.flash_bytes - analogue.flash_bytes, digital.ram_bytes - analogue.ram_bytes
    return f"{flash:,} / {ram:,} ({front_end})"

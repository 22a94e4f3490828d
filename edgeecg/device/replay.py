"""Replaying a recording through a flashed or emulated board, against the host, bit for bit."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import MICROVOLT_GAIN, SLOTS, rate_millihz, to_counts
from edgeecg.device.boards import Board, load_board
from edgeecg.device.emulators import boot, find_emulator
from edgeecg.device.firmware import build_firmware, core_hash
from edgeecg.device.firmware_image import Info
from edgeecg.device.link.connection import Device, connect
from edgeecg.device.link.faults import Faults
from edgeecg.device.link.messages import Status
from edgeecg.device.link.session import Session
from edgeecg.errors import EdgeEcgError
from edgeecg.models import ModelChoice, Profile, ProfileChoice
from edgeecg.models.profiles import PROFILES
from edgeecg.progress import note, track
from edgeecg.stage_table import STAGES
from edgeecg.target.recipe import Recipe
from edgeecg.thresholds import USUAL, Thresholds

_STEP_SAMPLES = 2048


@dataclass(frozen=True)
class DeviceResult:
    info: Info
    status: Status
    faults: Faults
    seconds: float
    beats: int
    difference: str  # the first one, or empty
    emulated: bool = False
    emulator: str = "QEMU"

    @property
    def bit_exact(self) -> bool:
        return not self.difference

    @property
    def cycles_per_second(self) -> int | None:
        """Per second of ECG, by the chip's own counter. None without one."""
        return round(self.status.cycles / self.seconds) if self.status.cycles else None

    @property
    def keeps_up(self) -> bool:
        return (self.cycles_per_second or 0) < self.info.clock_hz

    @property
    def ok(self) -> bool:
        return self.bit_exact and self.keeps_up

    def as_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "bit_exact": self.bit_exact,
            "difference": self.difference or None,
            "emulated": self.emulated,
            "seconds": self.seconds,
            "beats": self.beats,
            "events": self.status.events,
            "cycles_per_second": self.cycles_per_second,
            "longest_push_cycles": self.status.longest_push_cycles or None,
            "stack_bytes": self.status.stack_bytes,
            "link": self.faults._asdict(),
            **self.info.as_dict(),
        }

    def rows(self) -> list[tuple[str, str]]:
        info, status = self.info, self.status
        cycles = "not counted: no cycle counter"
        if self.cycles_per_second:
            cycles = (
                f"{self.cycles_per_second:,} a second of ECG, "
                f"{self.cycles_per_second / info.clock_hz:.2%} of {info.clock_hz / 1e6:g} MHz; "
                f"longest push {1000 * status.longest_push_cycles / info.clock_hz:.1f} ms"
            )
        return [
            ("board", info.board + (f", emulated by {self.emulator}" if self.emulated else "")),
            ("firmware", f"{info.contents}, build {info.build}"),
            ("replayed", f"{self.seconds:.1f} s: {self.beats} beats, {status.events} events"),
            ("device = host", f"FAILED: {self.difference}" if self.difference else "every bit"),
            ("cycles", cycles if self.keeps_up else f"FAILED: {cycles}"),
            ("flash", f"{info.flash_bytes:,} bytes, the whole image"),
            ("RAM", f"{info.ram_bytes:,} bytes; the stack reached {status.stack_bytes:,}"),
            ("link", str(self.faults)),
        ]


def verify_on_port(
    signal_mv: ArrayLike,
    fs: float,
    port: str,
    *,
    model: ModelChoice = None,
    gallery: Path | None = None,
    gain: float = MICROVOLT_GAIN,
    thresholds: Thresholds = USUAL,
) -> DeviceResult:
    """Check the device on `port`: with its own stages, at the record's rate, and at `gain`."""
    with connect(port) as device:
        recipe = Recipe(fs, gain, model=model, gallery=gallery, thresholds=thresholds)
        result = verify_device(device, to_counts(signal_mv, gain), recipe)
        device.start_live()
    return result


def verify_on_board(
    signal_mv: ArrayLike,
    fs: float,
    board: str | Path | Board,
    *,
    profile: ProfileChoice = "full",
    model: ModelChoice = None,
    optimize: str = "speed",
    gallery: Path | None = None,
    toolchain: str = "auto",
    every_beat: bool = False,
    gain: float = MICROVOLT_GAIN,
    thresholds: Thresholds = USUAL,
) -> DeviceResult:
    """Build the board's image and check it in an emulator."""
    board = load_board(board)
    emulator = find_emulator(board)
    note(f"building for {board.name}")
    firmware = build_firmware(
        board, fs, profile=profile, model=model, optimize=optimize, gallery=gallery,
        toolchain=toolchain, every_beat=every_beat, thresholds=thresholds,
    )  # fmt: skip
    with boot(firmware) as port:
        result = verify_on_port(
            signal_mv, fs, port, model=model, gallery=gallery, gain=gain, thresholds=thresholds
        )
    return replace(result, emulated=True, emulator=emulator)


def verify_device(device: Device, counts: NDArray[np.int32], recipe: Recipe) -> DeviceResult:
    if not len(counts):
        raise EdgeEcgError("there are no samples to replay. Give a longer recording.")
    if unknown := set(device.info.stages) - set(STAGES):
        raise EdgeEcgError(
            f"the device runs a stage that this edgeecg lacks: {min(unknown)}. Upgrade edgeecg, or "
            "flash the device again."
        )
    if not device.info.custom_stages and device.info.stages != PROFILES[device.info.profile]:
        note("the device has no rhythm models, so the host runs without them too")
    recipe = replace(
        recipe, profile=Profile(device.info.stages), every_beat=not device.info.repeats
    )
    _check_same_inputs(device.info, recipe)
    expected = recipe.host_events(counts)
    session = device.start_replay(rate_millihz(recipe.fs), recipe.nanovolts_per_count)
    for start in track(range(0, len(counts), _STEP_SAMPLES), "replaying"):
        device.replay(counts[start : start + _STEP_SAMPLES], start)
    device.stop()
    return DeviceResult(
        device.info,
        session.status,
        Faults.gather(device, [session]),
        seconds=len(counts) / recipe.fs,
        beats=int(np.count_nonzero(expected["kind"] == C.EVENT_BEAT)),
        difference=_first_difference(session, expected, recipe.fs),
    )


def _check_same_inputs(info: Info, recipe: Recipe) -> None:
    for slot in SLOTS:
        theirs, ours = info.models.get(slot), recipe.model_hashes.get(slot)
        if theirs != ours:
            raise EdgeEcgError(
                f"the device's {slot} model is {theirs or 'absent'}, and the host's is "
                f"{ours or 'absent'}. Give the --model that it was built with, or flash it again."
            )
    if info.gallery != recipe.gallery_hash:
        raise EdgeEcgError(
            f"the device's gallery is {info.gallery or 'absent'}, and the host's is "
            f"{recipe.gallery_hash or 'absent'}. Give the --gallery that it was built with, "
            "or flash it again."
        )
    if info.core != core_hash():
        note(f"warning: the device has another core (edgeecg {info.version}), so it may differ.")


def _first_difference(session: Session, expected: NDArray[np.void], fs: float) -> str:
    """Events that the link lost are still compared, through the device's checksum of them all."""
    indices, events = session.take_events()
    kinds = {code: name for name, code in C.family("EVENT_").items()}
    for at, index in enumerate(indices):
        theirs, ours = events[at : at + 1], expected[index : index + 1]
        if len(ours) and theirs.tobytes() != ours.tobytes():
            return (
                f"event {index}, the host's {kinds[ours['kind'][0]]} at "
                f"{ours['sample'][0] / fs:.3f} s, is {theirs.tobytes().hex()} on the device "
                f"and {ours.tobytes().hex()} on the host"
            )
    if session.status.events != len(expected):
        return f"the device gave {session.status.events} events, and the host {len(expected)}"
    if session.status.events_crc != zlib.crc32(expected.tobytes()):
        return "the checksum of the device's events is not the host's"
    return ""

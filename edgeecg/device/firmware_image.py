"""A firmware image, and the description inside it that the device also announces."""

import io
import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from intelhex import IntelHex, IntelHexError

from edgeecg.constants import C
from edgeecg.device import uf2
from edgeecg.errors import EdgeEcgError
from edgeecg.models.profiles import PROFILES, Profile
from edgeecg.target.recipe import HASH_BYTES, short_hash

MAGIC = b"\xecEDGECG1"
# The first INFO_BYTES are frozen, since earlier hosts read them. In an older image anything may
# follow the part that it has, so each later group has a mark of its own.
FIRST_SLOTS = ("confirm", "classify", "pvc", "delineate", "embed")
INFO_LAYOUT = struct.Struct("<8s" + "8s" * (3 + len(FIRST_SLOTS)) + "7I32s12s")
RHYTHM_MAGIC = b"\xecRHYTHM1"
OWN_MAGIC = b"\xecOWNNET1"
LATER_SLOTS = {RHYTHM_MAGIC: ("ventricular", "af", "verdict"), OWN_MAGIC: ("own",)}
REPEATS_MAGIC = b"\xecREPEAT1"  # in OWN_MAGIC's place, it tells those hosts that beats may repeat
INFO_BYTES = INFO_LAYOUT.size + sum(len(m) + HASH_BYTES * len(s) for m, s in LATER_SLOTS.items())
# All that is new follows as a JSON object, behind this mark and its length.
MORE_MAGIC = b"\xecMOREIN1"
MORE_HEADER = struct.Struct(f"<{len(MORE_MAGIC)}sI")
MAX_FLASH_BYTES = 16 << 20

_PROFILE_CODES = {name: getattr(C, f"PROFILE_{name.upper()}") for name in PROFILES}


@dataclass(frozen=True)
class Info:
    """Hashes are the first bytes of a SHA-256 in hexadecimal, and empty for what is absent."""

    build: str  # of the whole image, with this field empty
    core: str  # of the core's sources
    gallery: str
    models: dict[str, str]  # of each slot's .tflite file
    profile: str
    rate_millihz: int
    nanovolts_per_count: int
    clock_hz: int
    flash_origin: int
    flash_bytes: int
    ram_bytes: int  # with the whole stack
    board: str
    version: str
    repeats: bool = False  # whether a beat may take the label and limits of those before it
    custom_stages: tuple[str, ...] = ()  # unless they are a preset

    @property
    def stages(self) -> tuple[str, ...]:
        """The first release's profiles had no rhythm stages."""
        lacking = set(LATER_SLOTS[RHYTHM_MAGIC]) - set(self.models)
        return self.custom_stages or tuple(s for s in PROFILES[self.profile] if s not in lacking)

    @property
    def contents(self) -> str:
        """What it runs, in words."""
        return str(Profile(self.custom_stages or PROFILES[self.profile]))

    @property
    def fs(self) -> float:
        return self.rate_millihz / 1000

    def as_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in asdict(self).items() if name != "custom_stages"}
        return {**fields, "stages": list(self.stages)}

    def record(self) -> bytes:
        """The whole description, of which `pack` gives the first frame."""
        return self.pack() + more_info(self.stages, self.models, self.repeats)

    def pack(self) -> bytes:
        # An earlier host is told of the largest preset that it can rely on.
        stages = set(self.custom_stages or PROFILES[self.profile])
        preset = max(code for name, code in _PROFILE_CODES.items() if stages >= {*PROFILES[name]})
        models = [self.models.get(slot, "") for slot in FIRST_SLOTS]
        later = b""
        for mark, slots in LATER_SLOTS.items():
            hashes = (bytes.fromhex(self.models.get(slot, "")) for slot in slots)
            later += REPEATS_MAGIC if mark == OWN_MAGIC and self.repeats else mark
            later += b"".join(each.ljust(HASH_BYTES, b"\0") for each in hashes)
        return (
            INFO_LAYOUT.pack(
                MAGIC,
                *map(bytes.fromhex, (self.build, self.core, self.gallery, *models)),
                preset,
                *(self.rate_millihz, self.nanovolts_per_count, self.clock_hz),
                *(self.flash_origin, self.flash_bytes, self.ram_bytes),
                self.board.encode(),
                self.version.encode(),
            )
            + later
        )

    @classmethod
    def unpack(cls, record: bytes) -> "Info | None":
        if len(record) < INFO_LAYOUT.size or not record.startswith(MAGIC):
            return None
        fields = INFO_LAYOUT.unpack_from(record)[1:]
        build, core, gallery, *hashes = (f.hex() if any(f) else "" for f in fields[:-9])
        models = {slot: found for slot, found in zip(FIRST_SLOTS, hashes, strict=True) if found}
        later = record[INFO_LAYOUT.size : INFO_BYTES]
        models |= _later_hashes(later.replace(REPEATS_MAGIC, OWN_MAGIC))
        profile = next((name for name, code in _PROFILE_CODES.items() if code == fields[-9]), None)
        rate, gain, clock, origin, flash, ram = fields[-8:-2]
        board, version = (text.rstrip(b"\0").decode("latin-1") for text in fields[-2:])
        if not (profile and rate and clock and (board + version).isprintable()):
            return None
        info = cls(
            build, core, gallery, models, profile, rate, gain, clock, origin, flash, ram, board,
            version, REPEATS_MAGIC in later,
        )  # fmt: skip
        return _with_more(info, record[INFO_BYTES:])


def more_info(stages: Sequence[str], models: Mapping[str, str], repeats: bool) -> bytes:
    placed = {*FIRST_SLOTS, *(slot for slots in LATER_SLOTS.values() for slot in slots)}
    others = {slot: digest for slot, digest in models.items() if slot not in placed}
    facts = {"stages": list(stages), "repeats": repeats, "models": others}
    text = json.dumps(facts, separators=(",", ":")).encode()
    return MORE_HEADER.pack(MORE_MAGIC, len(text)) + text


def _with_more(info: Info, rest: bytes) -> Info | None:
    """Keys that this release does not know are a later one's."""
    if not rest.startswith(MORE_MAGIC):
        return info
    try:
        facts = json.loads(rest[MORE_HEADER.size :][: MORE_HEADER.unpack_from(rest)[1]])
        stages, models = tuple(facts["stages"]), {**info.models, **facts["models"]}
        if not stages or not "".join([*stages, *models, *models.values()]).isprintable():
            return None
        profile = Profile(stages)
        return replace(
            info, profile=profile.name, custom_stages=profile.custom_stages, models=models,
            repeats=bool(facts["repeats"]),
        )  # fmt: skip
    except (ValueError, KeyError, TypeError, RecursionError, struct.error):
        return None


def _later_hashes(rest: bytes) -> dict[str, str]:
    found: dict[str, str] = {}
    for mark, slots in LATER_SLOTS.items():
        layout = struct.Struct(f"<{len(mark)}x" + f"{HASH_BYTES}s" * len(slots))
        if len(rest) < layout.size or not rest.startswith(mark):
            break
        hashes = zip(slots, layout.unpack_from(rest), strict=True)
        found |= {slot: each.hex() for slot, each in hashes if any(each)}
        rest = rest[layout.size :]
    return found


@dataclass(frozen=True)
class Image:
    """`data` is what the flash holds from `info.flash_origin` on."""

    data: bytes
    info: Info

    def as_hex(self) -> str:
        memory, text = IntelHex(), io.StringIO()
        memory.frombytes(self.data, self.info.flash_origin)
        memory.write_hex_file(text)
        return text.getvalue()


def load_image(path: Path) -> Image:
    """Open an .elf, .hex, .bin or .uf2 that `build` wrote, or the folder that holds them."""
    if path.is_dir():
        found = sorted(path.glob("*.elf"))
        if len(found) != 1:
            names = ", ".join(file.name for file in found) or "no .elf file"
            raise EdgeEcgError(f"{path} holds {names}. Name the image to flash.")
        path = found[0]
    with path.open("rb") as file:
        content = file.read(4 * MAX_FLASH_BYTES)
    try:
        origin, data = _flash_contents(content)
    except (ELFError, IntelHexError, ValueError, OverflowError) as error:
        raise _damaged(path) from error
    info = Info.unpack(data[data.find(MAGIC) :])
    if info is None:
        raise EdgeEcgError(f"{path} is not an image from `edgeecg build`. Flash one that is.")
    if content.startswith(uf2.MAGIC):
        data = data[: info.flash_bytes]  # its last page is padded
    older = slice(INFO_LAYOUT.size)  # the part that every image has
    unsigned = data.replace(info.pack()[older], replace(info, build="").pack()[older])
    if short_hash(unsigned) != info.build or origin not in (None, info.flash_origin):
        raise _damaged(path)
    return Image(data, info)


def _damaged(path: Path) -> EdgeEcgError:
    return EdgeEcgError(f"{path} is damaged or cut short. Build it again.")


def _flash_contents(content: bytes) -> tuple[int | None, bytes]:
    if content.startswith(b"\x7fELF"):
        return elf_contents(content)
    if content.startswith(b":"):
        memory = IntelHex(io.StringIO(content.decode("ascii")))
        return _joined({start: memory.gets(start, end - start) for start, end in memory.segments()})
    if content.startswith(uf2.MAGIC):
        return _joined(uf2.decode(content))
    return None, content


def elf_contents(elf: bytes) -> tuple[int, bytes]:
    """The first address that an ELF file loads, and the bytes from there on."""
    file = ELFFile(io.BytesIO(elf))
    return _joined(
        {
            segment["p_paddr"] + section["sh_offset"] - segment["p_offset"]: section.data()
            for section in file.iter_sections()
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_type"] != "SHT_NOBITS"
            for segment in file.iter_segments("PT_LOAD")
            if section["sh_size"] and segment.section_in_segment(section)
        }
    )


def _joined(pieces: dict[int, bytes]) -> tuple[int, bytes]:
    origin, data = min(pieces, default=0), b""
    for address, piece in sorted(pieces.items()):
        if address - origin > MAX_FLASH_BYTES:
            break  # no part of one flash, so the description or its hash will not be found
        data = data.ljust(address - origin, b"\xff") + piece
    return origin, data

"""Building a board's firmware: the library, firmware_sim/ and the board's folder."""

import io
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from edgeecg import __version__
from edgeecg.atomic_write import Writer, write_draft, write_together
from edgeecg.core.pipeline import rate_millihz
from edgeecg.device import rp2040, uf2
from edgeecg.device.boards import MEMORY_MAP, SHIPPED, Board, load_board
from edgeecg.device.firmware_image import Image, Info, elf_contents, more_info
from edgeecg.device.front_ends import ANALOGUE, FrontEnd, choose_front_end
from edgeecg.errors import EdgeEcgError
from edgeecg.models import ModelChoice, ProfileChoice
from edgeecg.sources import CSRC, FIRMWARE
from edgeecg.target.library import compiler_goal
from edgeecg.target.recipe import Recipe, short_hash
from edgeecg.target.toolchain import WARNING_FLAGS, Toolchain, find_toolchain, is_source
from edgeecg.thresholds import USUAL, Thresholds

_MEMORY_SYMBOLS = ("flash_origin", "flash_bytes", "ram_origin", "ram_bytes")


@dataclass(frozen=True)
class Firmware:
    board: Board
    image: Image
    elf: bytes
    toolchain: str
    flash_limit_bytes: int
    ram_limit_bytes: int
    stack_bytes: int

    @property
    def info(self) -> Info:
        return self.image.info

    def save(self, folder: Path) -> dict[str, Path]:
        """Write each form of the image. With a gallery inside, only their owner may read them."""
        writers = self.writers(folder)
        write_together(writers)
        return {path.suffix[1:]: path for path in writers}

    def writers(self, folder: Path) -> dict[Path, Writer]:
        """What `save` writes, for a caller that replaces other files along with them."""
        contents = {"elf": self.elf, "hex": self.image.as_hex().encode(), "bin": self.image.data}
        if self.board.rp2040:
            contents["uf2"] = uf2.encode(self.image.data, self.info.flash_origin)
        write = partial(write_draft, private=bool(self.info.gallery))
        return {
            Path(folder, f"edgeecg-{self.board.name}.{kind}"): partial(write, content=content)
            for kind, content in contents.items()
        }


def build_firmware(
    board: str | Path | Board,
    fs: float,
    *,
    profile: ProfileChoice = "full",
    model: ModelChoice = None,
    gain: float | None = None,
    optimize: str = "speed",
    gallery: Path | None = None,
    toolchain: str = "auto",
    front_end: str = ANALOGUE,
    amplifier: int | None = None,
    every_beat: bool = False,
    thresholds: Thresholds = USUAL,
) -> Firmware:
    """The image for `board`, or an error with the sizes when it does not fit."""
    board = load_board(board)
    source = choose_front_end(front_end, board, fs, gain, amplifier)
    recipe = Recipe(
        fs, source.counts_per_mv, profile, model, optimize, gallery, every_beat, thresholds
    )
    compiler = find_toolchain(board.target, toolchain)
    elf = _link(board, recipe, source, compiler)
    symbols = _symbols(elf, board)
    if board.rp2040:
        elf = _with_sealed_loader(elf, symbols["flash_origin"])
    origin, data = elf_contents(elf)
    info = Info(
        build="",
        core=core_hash(),
        gallery=recipe.gallery_hash,
        models=recipe.model_hashes,
        profile=recipe.chosen.name,
        rate_millihz=rate_millihz(fs),
        nanovolts_per_count=recipe.nanovolts_per_count,
        clock_hz=board.clock_hz,
        flash_origin=origin,
        flash_bytes=len(data),
        ram_bytes=symbols["bss_end"] - symbols["ram_origin"],
        board=board.name,
        version=__version__,
        repeats=recipe.repeats,
        custom_stages=recipe.chosen.custom_stages,
    )
    _check_fit(info, symbols["flash_bytes"], symbols["ram_bytes"])
    at = symbols["firmware_info"] - origin
    info = replace(info, build=short_hash(_with_info(data, at, info)))
    return Firmware(
        board,
        Image(_with_info(data, at, info), info),
        _with_info(elf, _file_offset(elf, symbols["firmware_info"]), info),
        compiler.name,
        symbols["flash_bytes"],
        symbols["ram_bytes"],
        symbols["stack_bytes"],
    )


def core_hash() -> str:
    """Tells whether a device runs the core that this edgeecg does."""
    sources = sorted(CSRC.rglob("*.[ch]"), key=Path.as_posix)
    core = (path for path in sources if path.parent.name != "front_ends")
    return short_hash("".join(path.read_text() for path in core).encode())


def _link(board: Board, recipe: Recipe, source: FrontEnd, compiler: Toolchain) -> bytes:
    library = recipe.library()
    headers = {path: text for path, text in library.items() if not is_source(path)}
    shared = [*FIRMWARE.glob("*.[ch]"), *SHIPPED.glob("*.h"), FIRMWARE / "emulator" / "memory.c"]
    own = {
        **{f"firmware/{path.name}": path.read_bytes() for path in shared},
        **{f"board/{path.name}": path.read_bytes() for path in board.folder.glob("*.[chS]")},
    }
    flags = [*WARNING_FLAGS, f"-DBOARD_CLOCK_HZ={board.clock_hz}u"]
    more = more_info(recipe.chosen.stages, recipe.model_hashes, recipe.repeats)
    flags.append(f"-DMORE_INFO_BYTES={len(more)}")
    flags += [f"-DBOARD_{name}={value}" for name, value in source.definitions.items()]
    if "own" in recipe.bundles and source.zero:  # every other stage removes any offset itself
        flags.append(f"-DBOARD_ZERO_COUNTS=({source.zero})")
    goal = compiler_goal(recipe.profile, recipe.optimize, board.target)
    objects = {
        **compiler.compile(library, optimize=goal),
        **compiler.compile({**headers, **own}, optimize="size", flags=flags),
    }
    return compiler.link(objects, board.memory_map + (FIRMWARE / "sections.ld").read_text())


def _symbols(elf: bytes, board: Board) -> dict[str, int]:
    table = ELFFile(io.BytesIO(elf)).get_section_by_name(".symtab")
    assert isinstance(table, SymbolTableSection)
    symbols = {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}
    for name in _MEMORY_SYMBOLS:
        if name not in symbols:
            raise EdgeEcgError(f"{board.folder / MEMORY_MAP} sets no {name}. See docs/boards.md.")
    if "vectors" not in symbols:
        raise EdgeEcgError(f"{board.folder} has no VECTOR_TABLE. See docs/boards.md.")
    found, wanted = symbols["vectors"] - symbols["flash_origin"], rp2040.LOADER_BYTES * board.rp2040
    if found != wanted:
        raise EdgeEcgError(
            f"{board.folder} has {found} bytes before its VECTOR_TABLE, not {wanted}. A board has "
            "both a boot2.S and `rp2040 = true`, or neither. See docs/boards.md."
        )
    return symbols


def _check_fit(info: Info, flash_limit: int, ram_limit: int) -> None:
    if info.flash_bytes > flash_limit or info.ram_bytes > ram_limit:
        raise EdgeEcgError(
            f"firmware with the {info.contents} does not fit {info.board}: it needs "
            f"{info.flash_bytes:,} of {flash_limit:,} bytes of flash and "
            f"{info.ram_bytes:,} of {ram_limit:,} bytes of RAM. Choose a smaller --profile or "
            "--model, fewer --stages, --optimize size for flash, a lower --fs for RAM, or a larger "
            "board."
        )


def _file_offset(elf: bytes, address: int) -> int:
    return int(next(ELFFile(io.BytesIO(elf)).address_offsets(address)))


def _with_sealed_loader(elf: bytes, address: int) -> bytes:
    start = _file_offset(elf, address)
    end = start + rp2040.LOADER_BYTES
    return elf[:start] + rp2040.sealed(elf[start:end]) + elf[end:]


def _with_info(content: bytes, at: int, info: Info) -> bytes:
    record = info.record()
    return content[:at] + record + content[at + len(record) :]

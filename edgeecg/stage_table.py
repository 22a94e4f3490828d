"""The table of stages, read from csrc/stage_table.h, which explains it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

from edgeecg.sources import CSRC

ALWAYS = "beats"

_MASK = re.compile(
    r"^#define EDGEECG_((?:PART|STAGE|PRESET)_\w+) +(.*?)(?: */\*.*)?$", re.MULTILINE
)
_TERM = re.compile(r"EDGEECG_NUMBER\((\d+)\)|EDGEECG_(\w+)|(\d+)")
_TAP = re.compile(r"^EDGEECG_TAP\(EDGEECG_TAP_(\w+), (\d+), (\w+)_t(\[\])?\)", re.MULTILINE)
_NETWORK = re.compile(r'^EDGEECG_NETWORK\((\w+), "([^"]+)", ([\w.]+),', re.MULTILINE)
_HEADER = re.compile(r'^#include "(.+)\.h"', re.MULTILINE)


class Tap(NamedTuple):
    name: str
    number: int
    dtype: str
    in_rows: bool  # or else a signal


class Network(NamedTuple):
    slot: str
    kind: str  # of its bundle
    field: str  # of edgeecg_config_t


@dataclass(frozen=True)
class Stage:
    name: str
    number: int
    mask: int  # with all that it needs
    networks: tuple[Network, ...]  # the first is the default, and the others can take its place
    taps: tuple[Tap, ...]
    listener: str | None  # where it is told of beats: its first header, without the extension


def _text(header: str) -> str:
    return re.sub(r" *\\\n *", " ", (CSRC / header).read_text())


_TABLE = _text("stage_table.h")
_MASKS = dict(_MASK.findall(_text("stages.h") + _TABLE))


def _mask(name: str) -> int:
    """Every mask is a union of others, and of a number."""
    terms = (
        1 << _mask("PART_BITS") + int(number) if number else _mask(other) if other else int(bits)
        for number, other, bits in _TERM.findall(_MASKS[name])
    )
    return reduce(or_, terms)


def _stage(row: str) -> Stage:
    name = row.split()[0]
    mask, header = _mask(f"STAGE_{name}"), _HEADER.search(row)
    return Stage(
        name.lower(),
        mask.bit_length() - 1 - _mask("PART_BITS"),
        mask,
        tuple(map(Network._make, _NETWORK.findall(row))),
        tuple(Tap(tap.lower(), int(n), t, bool(rows)) for tap, n, t, rows in _TAP.findall(row)),
        header[1] if header and "\nEDGEECG_ON_BEAT(" in row else None,
    )


STAGES = {row.name: row for row in map(_stage, _TABLE.split("\n#define EDGEECG_STAGE_")[1:])}
NETWORKS = {network.slot: network for stage in STAGES.values() for network in stage.networks}
STAGE_OF_SLOT = {one.slot: stage.name for stage in STAGES.values() for one in stage.networks}
TAPS = {
    tap.name: tap
    for tap in sorted((t for s in STAGES.values() for t in s.taps), key=lambda t: t.number)
}


def mask_of(stages: Iterable[str]) -> int:
    return reduce(or_, (STAGES[name].mask for name in stages), STAGES[ALWAYS].mask)


def stages_in(mask: int) -> tuple[str, ...]:
    mask |= STAGES[ALWAYS].mask
    return tuple(name for name, stage in STAGES.items() if not stage.mask & ~mask)


def has_part(stages: Iterable[str], part: str) -> bool:
    """Whether these stages bring a shared part, such as "rhythms"."""
    return not _mask(f"PART_{part.upper()}") & ~mask_of(stages)


def stages_started_by(slots: Iterable[str]) -> tuple[str, ...]:
    """What the identity profile runs when it is given these networks and no others."""
    started = {ALWAYS, *(STAGE_OF_SLOT[slot] for slot in slots if slot in STAGE_OF_SLOT)}
    if has_part(started, "next_beat"):
        started.add("episodes")
    return tuple(name for name in STAGES if name in started)


PRESETS = {
    name.removeprefix("PRESET_").lower(): stages_in(_mask(name))
    for name in _MASKS
    if name.startswith("PRESET_")
}

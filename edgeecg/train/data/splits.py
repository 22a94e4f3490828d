"""Which records are never trained on: those kept for reporting, and those held out to validate."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from edgeecg.io.database import DS1, DS2, list_labelled

Item = TypeVar("Item")

NOISE_STRESS_SOURCES = ("118", "119")
HELD_OUT_SVDB = (804, 810, 821, 827, 843, 848, 854, 860, 866, 871, 876, 882, 888, 893)


def is_test_record(record: Path) -> bool:
    digits = re.sub(r"\D", "", record.name)
    match _database_of(record) if digits else None:
        case "mitdb":
            return record.name not in DS1 or record.name in NOISE_STRESS_SOURCES
        case "svdb":
            return int(digits) in HELD_OUT_SVDB
        case "challenge-2017":
            return int(digits) % 8 == 6
        case "ludb" | "qtdb":
            return int(digits) % 3 == 0 or record.name.removeprefix("sel") in DS2
    return False


def _database_of(record: Path) -> str | None:
    """The name of its folder, or of the one above PhysioNet's VERSION and VERSION/data."""
    names = (folder.name for folder in record.resolve().parents)
    return next((name for name in names if not re.fullmatch(r"\d+(\.\d+)+|data", name)), None)


def training_records(folder: str | Path) -> list[Path]:
    return [record for record in list_labelled(folder) if not is_test_record(record)]


def held_out_of(records: Sequence[Item], every: int) -> list[Item]:
    """Every so many, or else the last. A lone record is left to train on."""
    return list(records[every - 1 :: every] or records[1:][-1:])

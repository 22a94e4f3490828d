"""The networks' tables in a program, against those that the compiler makes of their models.

A wrong weight may change no answer on one recording, and still be wrong on the next.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from edgeecg.target.program import Program
from edgeecg.target.verify.result import Check

NAME = "target = host: weights"


def check_weights(program: Program, tables: Mapping[str, NDArray[Any]]) -> Check:
    addresses = {symbol.name: symbol.address for symbol in program.symbols}
    # A compiler may merge a table with its twin, or fold a small one into the code.
    keeps_names = bool(addresses.keys() & tables)
    compared = 0
    for name, table in tables.items():
        wanted = table.tobytes()
        if name in addresses:
            found = _bytes_at(program, addresses[name], len(wanted))
            if found != wanted:
                at = next(
                    at for at, byte in enumerate(wanted) if found[at : at + 1] != bytes([byte])
                )
                return Check(NAME, False, f"byte {at:,} of {name} is not the model's")
        elif not any(wanted in section.content for section in program.sections):
            if keeps_names:
                continue
            return Check(
                NAME, False, f"{name} is wrong, or the firmware's local symbols are stripped"
            )
        compared += len(wanted)
    return Check(NAME, True, f"all {compared:,} bytes of the networks' tables")


def _bytes_at(program: Program, address: int, size: int) -> bytes:
    holding = (s for s in program.sections if 0 <= address - s.address < len(s.content))
    return next((s.content[address - s.address :][:size] for s in holding), b"")

"""Commands that take many recordings: one bad file does not stop the others."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TextIO, TypeVar

import typer

from edgeecg.cli.app import EXIT_BAD_INPUT, print_error
from edgeecg.errors import EdgeEcgError

Item = TypeVar("Item")


def for_each(
    items: Iterable[Item], work: Callable[[Item], object], name: Callable[[Item], str] = str
) -> None:
    """Do the work on every item, report each failure in one line, and exit 2 if there was one."""
    failed = False
    for item in items:
        try:
            work(item)
            continue
        except BrokenPipeError:
            _discard(sys.stdout)
            problem: Exception = EdgeEcgError(
                f"the output was closed at {name(item)}, so no further results are printed."
            )
        except MemoryError:
            problem = EdgeEcgError(f"{name(item)} needs more memory than there is. Split it.")
        except (EdgeEcgError, OSError) as error:
            problem = error
        failed = True
        try:
            print_error(problem)
        except BrokenPipeError:
            _discard(sys.stderr)
    if failed:
        raise typer.Exit(EXIT_BAD_INPUT)


def _discard(output: TextIO) -> None:
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), output.fileno())


def expand_databases(names: Sequence[str]) -> list[str]:
    """Replace each database, a folder or an address, by its records.

    What cannot be listed stays, and fails in its turn.
    """
    from edgeecg.io import physionet
    from edgeecg.io.database import list_records
    from edgeecg.io.formats.wfdb_record import header_path

    records: list[str] = []
    for name in names:
        if physionet.is_address(name) and physionet.names_database(name):
            records += physionet.list_addresses(name)
        elif Path(name).is_dir() and not header_path(Path(name)).exists():
            try:
                records += map(str, list_records(name))
            except EdgeEcgError:
                records.append(name)
        else:
            records.append(name)
    return records

"""Loads every command, runs one, and turns bad input into one line."""

import os
import pkgutil
import sys
import warnings
from importlib import import_module

from edgeecg.cli import commands
from edgeecg.cli.app import EXIT_BAD_INPUT, app, print_error
from edgeecg.cli.lists import repeat_list_options
from edgeecg.errors import EdgeEcgError, UnitWarning, check_versions
from edgeecg.terminal import filtered_output

for _module in pkgutil.iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{_module.name}")


def run(arguments: list[str]) -> None:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # The reader of a file gives this warning itself, in one line with the file's name.
    with filtered_output(), warnings.catch_warnings(action="ignore", category=UnitWarning):
        try:
            _dispatch(arguments)
        except (EdgeEcgError, OSError) as error:
            print_error(error)
            sys.exit(EXIT_BAD_INPUT)
        except MemoryError:
            print_error(EdgeEcgError("out of memory. Give fewer or shorter recordings."))
            sys.exit(EXIT_BAD_INPUT)


def _dispatch(arguments: list[str]) -> None:
    try:
        app(repeat_list_options(arguments), prog_name="edgeecg")
    except (EdgeEcgError, OSError):
        raise
    except Exception:
        check_versions()  # a package forced out of its range is the likelier cause than a bug
        raise

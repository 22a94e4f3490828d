"""The command line: argument parsing and printing only.

Each module in `commands` adds its command to the app. They import everything heavy inside the
command, which keeps `--help` quick.
"""

import os
import pkgutil
import sys
from importlib import import_module

from edgeecg.cli import commands
from edgeecg.cli.app import EXIT_BAD_INPUT, app, print_error
from edgeecg.cli.lists import repeat_list_options
from edgeecg.errors import EdgeEcgError

for _module in pkgutil.iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{_module.name}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    try:
        app(
            repeat_list_options(sys.argv[1:] if arguments is None else arguments),
            prog_name="edgeecg",
        )
    except (EdgeEcgError, OSError) as error:
        print_error(error)
        sys.exit(EXIT_BAD_INPUT)

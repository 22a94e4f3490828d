"""The application object, its exit codes, and how it prints results and errors."""

import json
import math
import sys
import tempfile
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

from edgeecg import __version__
from edgeecg.atomic_write import NO_ROOM
from edgeecg.errors import check_versions
from edgeecg.terminal import printable, unfiltered
from edgeecg.train.building.arithmetic import pin_arithmetic
from edgeecg.user_cache import user_cache_folder

EXIT_CHECK_FAILED = 1
EXIT_BAD_INPUT = 2

_EMULATING = ("bench", "demo", "import", "verify")
_NOT_SHIPPED = ("id-ensemble", "svm")  # so speed matters more than equal bytes

app = typer.Typer(
    help="ECG analysis for microcontroller wearables. Not a medical device.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
train_app = typer.Typer(
    help="Train a model, quantise it, and compare float with int8.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(train_app, name="train")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"edgeecg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if context.invoked_subcommand in _EMULATING:
        check_versions("unicorn")  # before the build, and not after it


@train_app.callback()
def _before_training(context: typer.Context) -> None:
    if context.invoked_subcommand not in _NOT_SHIPPED:
        pin_arithmetic()


def print_error(error: Exception) -> None:
    """One line on standard error."""
    message = str(error)
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}." if error.filename else error.strerror
        if error.errno in NO_ROOM and not error.filename:
            # Results name their own file, so it was one of these.
            message += (
                f". Free some space in {tempfile.gettempdir()}, in {user_cache_folder()}, "
                "or where standard output goes."
            )
    print("error:", printable(message), file=sys.stderr)


def print_lines(*lines: object) -> None:
    """For lines that hold a name: unlike with `print`, a line feed in it starts no new line."""
    print(*map(printable, lines), sep="\n", flush=True)


def print_json(result: Any) -> None:
    """One line of strict JSON: NumPy values become plain ones, and NaN becomes null."""
    print(json.dumps(_plain(result)), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """A table whose cells are shown as they are: never as markup, and never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def text(value: Any) -> Text:
        return Text(printable(value))

    table = Table(box=box.SIMPLE_HEAD, title=text(title) if title else None, title_justify="left")
    for index, column in enumerate(columns):
        table.add_column(text(column), justify="right" if index else "left")
    for row in rows:
        table.add_row(*map(text, row))
    Console(file=unfiltered(sys.stdout), width=1000).print(table)

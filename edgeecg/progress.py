"""Progress and notices, on standard error so that results can be piped."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

from edgeecg.terminal import filtered_output, printable, unfiltered

Item = TypeVar("Item")

LOG_INTERVAL_S = 5.0


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def track(
    items: Iterable[Item],
    description: str,
    total: int | None = None,
    status: Callable[[], str] = str,
) -> Iterator[Item]:
    """Yield `items`, with a bar on a terminal and a line every few seconds elsewhere.

    `status` is asked after an item, for what else to show.
    """
    if total is None and isinstance(items, Sized):
        total = len(items)
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(file=unfiltered(sys.stderr)), transient=True)
        with bar, filtered_output():
            task = bar.add_task(escape(printable(description)), total=total)
            for item in items:
                yield item
                bar.update(task, advance=1, description=escape(printable(description + status())))
        return
    logged_at = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - logged_at >= LOG_INTERVAL_S:
            logged_at = time.monotonic()
            note(f"{description}: {done}" + (f" of {total}" if total else "") + status())

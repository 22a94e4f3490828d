"""The sections of docs/results.md, and the results on the papers' pages.

Each module has `TITLE`, and `measure(folders) -> str`, which returns the section as Markdown.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

WITHOUT_MLII = ("102", "104")  # the two MIT-BIH records that Hurr 2022 leaves out


@dataclass(frozen=True)
class Folders:
    data: Path  # holds mitdb, svdb and the other databases
    models: Path  # holds the benchmark .tflite files
    images: Path  # docs/images, which takes the plots


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get two decimals and integers get thousands separators."""
    lines = [list(columns), ["---"] * len(columns), *([_cell(c) for c in row] for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)

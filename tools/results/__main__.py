"""Measure the figures in docs/results.md and docs/papers, and rewrite their sections."""

import argparse
import os
import re
from importlib import import_module
from pathlib import Path

from edgeecg.atomic_write import write_atomically
from edgeecg.progress import note
from edgeecg.train.building.arithmetic import pin_arithmetic
from tools.results import Folders

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = [DOCS / "results.md", *sorted(DOCS.glob("papers/*.md"))]
SECTION = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def render(name: str, folders: Folders) -> str:
    note(f"measuring {name}")
    module = import_module(f"tools.results.{name}")
    return (
        f"<!-- {name} -->\n## {module.TITLE}\n\n`python -m tools.results {name}`\n\n"
        f"{module.measure(folders).strip()}\n<!-- end -->"
    )


def rewrite(name: str, section: str) -> None:
    for page in (page for page in PAGES if name in SECTION.findall(page.read_text())):
        text = SECTION.sub(lambda old: section if old[1] == name else old[0], page.read_text())
        write_atomically(page, text)


def main() -> None:
    pin_arithmetic()  # some sections train
    parser = argparse.ArgumentParser(prog="python -m tools.results", description=__doc__)
    parser.add_argument("sections", nargs="*", help="default: all")
    parser.add_argument("--print", action="store_true", help="print, and leave the page alone")
    arguments = parser.parse_args()
    missing = [name for name in ("EDGEECG_DATA", "EDGEECG_MODELS") if name not in os.environ]
    if missing:
        parser.error(f"set {' and '.join(missing)}, as docs/development.md describes")
    images = DOCS / "images"
    images.mkdir(exist_ok=True)
    folders = Folders(Path(os.environ["EDGEECG_DATA"]), Path(os.environ["EDGEECG_MODELS"]), images)
    every = [name for page in PAGES for name in SECTION.findall(page.read_text())]
    for name in arguments.sections or every:
        section = render(name, folders)
        if arguments.print:
            print(section)
        else:
            rewrite(name, section)


if __name__ == "__main__":
    main()

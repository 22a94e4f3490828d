"""Retrain shipped bundles in place, each with the command in its card."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

from edgeecg.models.bundle import SHIPPED, load_bundle
from edgeecg.progress import note

# Each is trained on what the ones before it detect or label.
ORDER = (
    "qrs-confirm",
    "pvc-mlp",
    "beat-cnn",
    "wave-net",
    "ventricular",
    "af",
    "af-alone",
    "verdict",
    "id-embedding",
    "qrs-cnn",
)


def arguments_for(name: str, data: Path) -> list[str]:
    _, *words = shlex.split(load_bundle(SHIPPED / name).card["command"])
    words[words.index("--out") + 1] = str(SHIPPED / name)
    return [str(data / w.removeprefix("DATA/")) if w.startswith("DATA/") else w for w in words]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.retrain", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: {' '.join(ORDER)}")
    names = parser.parse_args().names or ORDER
    if unknown := set(names) - set(ORDER):
        parser.error(f"{unknown.pop()} is not among the bundles to retrain: {', '.join(ORDER)}")
    if "EDGEECG_DATA" not in os.environ:
        parser.error("set EDGEECG_DATA to the folder that holds the databases")
    for name in sorted(names, key=ORDER.index):
        arguments = arguments_for(name, Path(os.environ["EDGEECG_DATA"]))
        note(shlex.join(["edgeecg", *arguments]))
        if status := subprocess.call([sys.executable, "-m", "edgeecg", *arguments]):
            sys.exit(status)


if __name__ == "__main__":
    main()

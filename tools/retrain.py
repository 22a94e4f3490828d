"""Rebuild the shipped bundles that are stale, in place, each with the command in its card."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from graphlib import TopologicalSorter
from pathlib import Path

from edgeecg.atomic_write import staged
from edgeecg.errors import EdgeEcgError
from edgeecg.models.bundle import SHIPPED, load_bundle
from edgeecg.models.embeddings import DEFAULT_EMBEDDING
from edgeecg.progress import note
from edgeecg.stage_table import NETWORKS
from edgeecg.train.building.ingredients import TRAINERS, why_stale

ORDER = tuple(TRAINERS)
# An embedding is frozen once it is out, since galleries hold its hash.
KEPT_FRESH = tuple(name for name in ORDER if name != DEFAULT_EMBEDDING)


def arguments_for(name: str, data: Path, out: Path) -> list[str]:
    _, *words = shlex.split(load_bundle(SHIPPED / name).card["command"])
    words[words.index("--out") + 1] = str(out)
    return [str(data / w.removeprefix("DATA/")) if w.startswith("DATA/") else w for w in words]


def in_order(names: Sequence[str], work: Callable[[str], None], jobs: int) -> None:
    """Each as soon as the bundles that it is trained behind are done."""
    behind = {name: {NETWORKS[slot].kind for slot in TRAINERS[name].behind} for name in names}
    waiting = TopologicalSorter({name: others & set(names) for name, others in behind.items()})
    waiting.prepare()
    ready: list[str] = []
    running: dict[Future[None], str] = {}
    with ThreadPoolExecutor(jobs) as pool:
        while waiting.is_active():
            ready = sorted([*ready, *waiting.get_ready()], key=ORDER.index)
            while ready and len(running) < jobs:
                name = ready.pop(0)
                running[pool.submit(work, name)] = name
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                waiting.done(running.pop(future))


def rebuild(name: str, data: Path, always: bool) -> None:
    before, started = load_bundle(SHIPPED / name), time.monotonic()
    reasons = why_stale(before, data)
    note(f"{name}: {'; '.join(reasons) or 'up to date'}")
    if not reasons and not always:
        return
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, name)
        _train(name, arguments_for(name, data, out))
        is_same = load_bundle(out).sha256 == before.sha256
        if is_same or name in KEPT_FRESH:
            with staged(before.path) as fresh:
                shutil.copytree(out, fresh)
    outcome = "the same weights" if is_same else "other weights"
    kept = "" if is_same or name in KEPT_FRESH else ". The shipped ones stay, for their galleries"
    note(f"{name}: {outcome}, in {(time.monotonic() - started) / 60:.1f} minutes{kept}")


def _train(name: str, arguments: list[str]) -> None:
    command = [sys.executable, "-m", "edgeecg", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as training:
        for line in training.stdout or ():
            note(f"{name}: {line.rstrip()}")
    if training.returncode:
        raise EdgeEcgError(f"the training of {name} failed, so its bundle is unchanged")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.retrain", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"rebuild these, stale or not: {' '.join(ORDER)}")
    parser.add_argument("--all", action="store_true", help="rebuild every one, stale or not")
    parser.add_argument("--jobs", type=int, default=2, help="trainings at once; default: 2")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(ORDER):
        parser.error(f"{unknown.pop()} is not among the bundles to retrain: {', '.join(ORDER)}")
    if "EDGEECG_DATA" not in os.environ:
        parser.error("set EDGEECG_DATA to the folder that holds the databases")
    data, always = Path(os.environ["EDGEECG_DATA"]), options.all or bool(options.names)
    names = ORDER if options.all else options.names or KEPT_FRESH
    try:
        in_order(names, lambda name: rebuild(name, data, always), max(options.jobs, 1))
    except EdgeEcgError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()

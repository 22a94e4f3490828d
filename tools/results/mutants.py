"""How many random faults in the C `verify` notices."""

import tempfile
from collections import Counter
from pathlib import Path

from edgeecg.progress import track
from edgeecg.sources import CSRC
from tools.mutants import SECONDS, Bench, Outcome, random_mutants
from tools.results import Folders, table

TITLE = "Faults that `verify` catches"
MUTANTS = 300
RECORDS = ("100", "119")
NOT_IN_FULL = {"front_ends", "identity", "own", "recorder", "totals", "crc32", "relay", "saved"}


def measure(folders: Folders) -> str:
    paths = [p for p in sorted(CSRC.rglob("*.[ch]")) if not {p.parent.name, p.stem} & NOT_IN_FULL]
    mutants = random_mutants([path.relative_to(CSRC).as_posix() for path in paths])[:MUTANTS]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), [folders.data.resolve() / "mitdb" / name for name in RECORDS])
        outcomes = {mutant: bench.outcome(mutant) for mutant in track(mutants, "mutants")}
    counts = Counter(outcomes.values())
    caught, changing = counts[Outcome.CAUGHT], counts[Outcome.CAUGHT] + counts[Outcome.MISSED]
    missed = [f"- {mutant}" for mutant, outcome in outcomes.items() if outcome is Outcome.MISSED]
    return f"""
A mutant is the C of the `full` profile with one random change: an operator, a number, or a
statement left out. The host and the target both get it, so it is the reference that must notice.
Each runs on the first {SECONDS} s of MIT-BIH records {" and ".join(RECORDS)}.
Of those that change an event, **`verify` fails {caught} of {changing} ({caught / changing:.1%})**.

{table(("The mutant", "Mutants"), [[outcome.value, counts[outcome]] for outcome in Outcome])}

The reference reads the constants in the headers, so to it a changed one is a new setting. These
mutants pass:

{chr(10).join(missed) or "- None."}
"""

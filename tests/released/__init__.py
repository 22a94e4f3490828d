"""What the releases promised. README.md says what is kept here."""

import json
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
RELEASES = FIRST, SECOND = "44951eb", "2b1c88d"


@cache
def expected(name, release=FIRST):
    folder = HERE / "expected" / ("" if release == FIRST else release)
    return json.loads((folder / f"{name}.json").read_text())


def expected_of(name, entry):
    """What the releases, all together, list under `entry`."""
    return [item for release in RELEASES for item in expected(name, release).get(entry, [])]

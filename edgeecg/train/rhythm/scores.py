"""What the cards of the rhythm stages say of their records and their answers."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeecg.evaluate.ec57 import rates


def yes_no_scores(truth: np.ndarray, said: np.ndarray) -> dict[str, Any]:
    """`truth` is 1, 0, or NaN where it is unknown."""
    yes, no = truth == 1, truth == 0
    scores = rates(int(np.sum(yes & said)), int(np.sum(yes & ~said)), int(np.sum(no & said)))
    return {key: scores[key] for key in ("tp", "fn", "fp", "se", "ppv", "f1")}


def split_facts(names: Sequence[str], held_out: np.ndarray, scored_apart: object) -> dict[str, Any]:
    """Thousands of names would bury the card, so it counts the records of each database."""
    databases = np.array([name.partition("/")[0] for name in names])
    parts = {"training": databases[~held_out], "held_out": databases[held_out]}
    return {
        "split": {name: dict(Counter(part.tolist())) for name, part in parts.items()},
        "scored_on": "held_out" if scored_apart else "training",
    }

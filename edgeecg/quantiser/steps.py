"""The whole way from a float graph to an int8 file, with each change checked against its source."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from edgeecg.compiler.graph import Graph, ModelError
from edgeecg.errors import EdgeEcgError
from edgeecg.quantiser.calibration import calibrate
from edgeecg.quantiser.equalise import equalise
from edgeecg.quantiser.folding import fold
from edgeecg.quantiser.layout import without_needless_copies
from edgeecg.quantiser.quantise import Quantised, quantise
from edgeecg.quantiser.running import Batches, run
from edgeecg.quantiser.scales import choose_grids

Meaning = Callable[[Batches], np.ndarray]  # a row of outputs for each example

# What NumPy raises when a file's shapes or arguments make no sense.
MISFITS = (ArithmeticError, LookupError, MemoryError, TypeError, ValueError)

CHECKED_ROWS = 8
_TOLERANCE = 1e-3  # of the outputs' size: float32's rounding, gathered over many layers
_ROUNDED_TOLERANCE = 0.03  # where the file itself rounds to int8, and a tie may go either way


def quantise_graph(
    graph: Graph, batches: Batches = (), meaning: Meaning | None = None
) -> Quantised:
    """`meaning` runs the user's file by other means. Only a QDQ file needs no `batches`."""
    examples = _examples(graph, batches)
    expected = meaning(examples) if meaning else run(graph, examples)
    graph = fold(without_needless_copies(graph))
    if batches:
        equalise(graph, calibrate(graph, batches))
    _check_meaning(graph, examples, expected)
    grids = choose_grids(graph, calibrate(graph, batches) if batches else {})
    return quantise(graph, grids, batches)


@contextmanager
def fitting_together() -> Iterator[None]:
    """Around work on a file's shapes and constants, which NumPy may refuse."""
    try:
        yield
    except EdgeEcgError:
        raise
    except MISFITS as error:
        raise ModelError(
            "its tensors do not fit together, so the file is damaged. Copy or convert it again."
        ) from error


def _examples(graph: Graph, batches: Batches) -> Batches:
    if batches:
        return [rows[:: -(-len(rows) // CHECKED_ROWS)] for rows in batches]
    random = np.random.default_rng(0)
    return [random.normal(size=(CHECKED_ROWS, x.size)).astype(np.float32) for x in graph.inputs]


def _check_meaning(graph: Graph, examples: Batches, expected: np.ndarray) -> None:
    errors, size = np.abs(run(graph, examples) - expected).max(axis=1), np.abs(expected).max()
    rounds = any(operator.kind == "QUANTIZE" for operator in graph.operators)
    error = np.median(errors) if rounds else errors.max()
    if not error <= size * (_ROUNDED_TOLERANCE if rounds else _TOLERANCE):
        raise ModelError(
            f"as edgeecg reads it, its outputs differ from the file's own by {error:.3g}, where "
            f"they reach {size:.3g}. Check that it was saved for inference, without dropout or "
            "batch statistics. If it was, please report this, with the file."
        )

"""The range that each tensor of a float graph takes on real signals."""

import numpy as np

from edgeecg.compiler.graph import Graph, ModelError, Tensor
from edgeecg.progress import track
from edgeecg.quantiser.running import Batches, examples_at_once, run_in_parts

Extremes = dict[Tensor, np.ndarray]  # [lowest or highest, *the tensor's shape]

_LARGEST = 1e30


def calibrate(graph: Graph, batches: Batches) -> Extremes:
    """Zero is always among the values, since int8 must hold it exactly."""
    extremes: Extremes = {}
    parts = -(-len(batches[0]) // examples_at_once(graph))
    for values in track(run_in_parts(graph, batches), "calibrating", parts):
        for tensor, rows in values.items():
            found = np.array([rows.min(axis=0), rows.max(axis=0)])
            found[:, found[1] == -np.inf] = 0  # the padding ahead of a max-pooling
            if not (np.abs(found) < _LARGEST).all():
                raise ModelError(
                    f"{tensor} is infinite or not a number on some of the windows. Check the "
                    "weights, and --scale."
                )
            low, high = extremes.get(tensor, (0, 0))
            extremes[tensor] = np.array([np.minimum(low, found[0]), np.maximum(high, found[1])])
    return extremes

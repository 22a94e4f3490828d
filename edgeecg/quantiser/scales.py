"""Chooses the scale and the zero point of each computed tensor."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.ops.movement import MOVEMENTS
from edgeecg.compiler.ops.normalise import NORMALISE, OUTPUT_SCALES
from edgeecg.compiler.ops.pool import POOLS
from edgeecg.errors import EdgeEcgError
from edgeecg.quantiser.builder import computed, sole_readers
from edgeecg.quantiser.calibration import Extremes
from edgeecg.quantiser.kinds import REORDERING

# Their kernels work on stored values, so their operands and their result share one grid.
ON_ONE_GRID = (*MOVEMENTS, *POOLS, "REDUCE_MAX", "MAXIMUM", "MINIMUM")
_FINEST_SCALE = 1e-12
# Of an operand's scale.
_FINEST_SHARES = {"HARD_SWISH": 0.01, **dict.fromkeys(("ADD", "SUB", "MEAN", "SUM"), 2**-14)}


class Grid(NamedTuple):
    """The 256 values that a tensor can hold."""

    scale: float
    zero_point: int

    @classmethod
    def of(cls, tensor: Tensor) -> "Grid":
        return cls(tensor.scale, tensor.zero_point)

    @classmethod
    def spanning(cls, values: ArrayLike, finest: float = _FINEST_SCALE) -> "Grid":
        low, high = np.min(values, initial=0), np.max(values, initial=0)
        scale = float(np.float32(max((high - low) / 255, finest) if high > low else 1 / 255))
        return cls(scale, round(-128 - low / scale))

    @property
    def ends(self) -> np.ndarray:
        return self.scale * (np.array([-128, 127]) - self.zero_point)

    def steps(self, values: ArrayLike) -> np.ndarray:
        rounded = np.rint(np.nan_to_num(np.asarray(values, float) / self.scale))
        return np.asarray(np.clip(rounded + self.zero_point, -128, 127), np.int8)

    def rounded(self, values: np.ndarray) -> np.ndarray:
        return self.scale * (self.steps(values) - float(self.zero_point))


_PROBABILITY = Grid(1 / 256, -128)
_FIXED_GRIDS = {"SOFTMAX": _PROBABILITY, "LOGISTIC": _PROBABILITY, "TANH": Grid(1 / 128, 0)}


class NeedsDataError(EdgeEcgError):
    """The file leaves a tensor's range to be measured."""


def choose_grids(graph: Graph, extremes: Extremes) -> dict[Tensor, Grid]:
    """Those that the file states, and else those that span the extremes."""
    spans = {tensor: Grid.spanning(values).ends for tensor, values in extremes.items()}
    stated: dict[Tensor, Grid] = {}
    readers = sole_readers(graph)
    # What has one use takes the grid that it needs there, which saves rounding it again.
    for operator in reversed(graph.operators):
        output = operator.output
        if "grid" in operator.options:
            stated[output] = operator.options["grid"]
        for x in (x for x in computed(operator) if x in readers):
            if output in stated and operator.kind in (*REORDERING, "QUANTIZE"):
                stated.setdefault(x, stated[output])
            if output in spans and operator.kind in ON_ONE_GRID:
                spans[x] = np.append(spans[x], spans[output])

    def own_grid(tensor: Tensor, finest: float = _FINEST_SCALE) -> Grid:
        if tensor not in stated and tensor not in spans:
            raise NeedsDataError(f"{graph.name} does not state the range of {tensor}")
        return stated.get(tensor) or Grid.spanning(spans[tensor], finest)

    grids = {tensor: own_grid(tensor) for tensor in graph.inputs}
    for operator in graph.operators:
        output, kind = operator.output, operator.kind
        if kind in ON_ONE_GRID:
            grids[output] = _shared((grids[x] for x in computed(operator)), extremes.get(output))
        else:
            fixed = operator.options.get("grid") or _FIXED_GRIDS.get(kind)
            grids[output] = fixed or own_grid(output, _finest(operator, grids))
    return grids


def _finest(operator: Operator, grids: dict[Tensor, Grid]) -> float:
    """A result that hardly moves must not get a scale that its kernel cannot reach."""
    if operator.kind == NORMALISE:
        return OUTPUT_SCALES[0]
    share = _FINEST_SHARES.get(operator.kind, 0)
    return max(_FINEST_SCALE, *(share * grids[x].scale for x in computed(operator)))


def _shared(given: Iterable[Grid], extremes: np.ndarray | None) -> Grid:
    """The widest of the operands' grids if it holds all, and else a new one."""
    grids = list(given)
    needed = np.concatenate(
        [grid.ends for grid in grids] if extremes is None else [extremes.ravel()]
    )
    widest = max(grids)
    low, high = widest.ends + np.array([-2, 2]) * widest.scale
    return widest if low <= needed.min() and needed.max() <= high else Grid.spanning(needed)

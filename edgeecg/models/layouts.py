"""What each stage of the core expects of a network, and the check of a bundle against it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError

Shape = tuple[int, ...]
Quantisation = tuple[float, int]  # a scale and a zero point

CORE_INPUT: Quantisation = (1 / 32, 0)
PROBABILITY: Quantisation = (1 / 256, -128)


@dataclass(frozen=True)
class Features:
    """A row of features. New ones go at its end, so an older network reads only the first."""

    count: int
    first: int | None = None  # what such a network reads


@dataclass(frozen=True)
class Layout:
    """Axes of size 1 do not count. Every input is quantised as CORE_INPUT."""

    inputs: tuple[Shape | Features, ...]
    outputs: int | None  # None allows any number
    output_quantisation: Quantisation | None = PROBABILITY  # None allows any


_CONFIRM = (C.CONFIRM_POINTS,)
_DELINEATE = (C.DELINEATE_QRS_SLOPES,), (C.DELINEATE_P_SLOPES, 2), (C.DELINEATE_T_SLOPES, 2)
_CLASSIFY = (
    (C.SHAPE_POINTS, C.CLASSIFY_CHANNELS),
    Features(C.CLASSIFY_FEATURES, C.CLASSIFY_FIRST_FEATURES),
)
_VENTRICULAR = (C.WINDOW_POINTS, C.WINDOW_CHANNELS), Features(C.WINDOW_FEATURES)
_VERDICT_FEATURES = C.INTERVAL_FEATURES + 3 * C.MEASURES + C.SIGNAL_FEATURES

# For each kind of bundle, every layout that its stage can cut.
EXPECTED = {
    "qrs-confirm": [Layout((_CONFIRM, _CONFIRM, Features(C.CONFIRM_FEATURES)), 1)],
    "beat-cnn": [Layout(_CLASSIFY, C.CLASSIFY_CLASSES)],
    "pvc-mlp": [Layout((Features(C.PVC_FEATURES),), 1)],
    "wave-net": [Layout((*_DELINEATE, Features(2 * C.DELINEATE_FACTS)), C.DELINEATE_OUTPUTS)],
    "id-embedding": [Layout(((C.AVERAGE_POINTS,),), C.EMBEDDING_SIZE, None)],
    "ventricular": [Layout(_VENTRICULAR, C.PROBABILITY_COUNT)],
    "af": [
        Layout((Features(C.INTERVAL_FEATURES + C.MEASURES),), 1),
        Layout((Features(C.AF_ALONE_FEATURES),), 1),
    ],
    "verdict": [Layout((Features(_VERDICT_FEATURES),), C.VERDICT_COUNT)],
    "qrs-cnn": [Layout((_CONFIRM, _CONFIRM), 1)],
    "id-ensemble": [Layout(((C.IMAGE_ROWS, C.IMAGE_COLUMNS),), None, None)],
}


def check_against_stage(kind: str, graph: Any) -> None:
    """`graph` is the compiler's. The message is to follow the bundle's name."""
    if not any(_fits(layout, graph) for layout in EXPECTED[kind]):
        raise EdgeEcgError(
            f"a {kind} network needs {', or else '.join(map(_describe, EXPECTED[kind]))}. "
            f"This one has {describe_ports(graph)}. Train it with `edgeecg train {kind}`, or "
            "bring a network of your own design with `edgeecg import`."
        )


def squeezed(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1) or (1,)


def is_quantised_as(tensor: Any, quantisation: Quantisation) -> bool:
    scale, zero_point = quantisation
    return math.isclose(tensor.scale, scale, rel_tol=1e-3) and tensor.zero_point == zero_point


def describe_ports(graph: Any) -> str:
    def listed(tensors: Sequence[Any]) -> list[str]:
        return [_port(squeezed(each.shape), (each.scale, each.zero_point)) for each in tensors]

    return _ports(listed(graph.inputs), listed(graph.outputs))


def _fits(layout: Layout, graph: Any) -> bool:
    if len(graph.inputs) != len(layout.inputs) or len(graph.outputs) != 1:
        return False
    output, quantisation = graph.outputs[0], layout.output_quantisation
    return (
        all(map(_input_fits, layout.inputs, graph.inputs))
        and layout.outputs in (None, output.size)
        and (quantisation is None or is_quantised_as(output, quantisation))
    )


def _input_fits(expected: Shape | Features, tensor: Any) -> bool:
    shape = squeezed(tensor.shape)
    if isinstance(expected, Features):
        right_shape = len(shape) == 1 and tensor.size in (expected.count, expected.first)
    else:
        right_shape = shape in (expected, (math.prod(expected),))
    return right_shape and is_quantised_as(tensor, CORE_INPUT)


def _describe(layout: Layout) -> str:
    inputs = [_port(shape, CORE_INPUT) for shape in layout.inputs]
    output = _port((layout.outputs,), layout.output_quantisation) if layout.outputs else "[any]"
    return _ports(inputs, [output])


def _port(shape: Shape | Features, quantisation: Quantisation | None) -> str:
    if isinstance(shape, Features):
        sizes = " or ".join(f"[{count}]" for count in (shape.count, shape.first) if count)
    else:
        sizes = str(list(shape))
    if quantisation is None:
        return f"{sizes} (any scale)"
    return f"{sizes} (scale {quantisation[0]:.6g}, zero point {quantisation[1]})"


def _ports(inputs: list[str], outputs: list[str]) -> str:
    sides = (("input", inputs), ("output", outputs))
    return ", and ".join(
        f"{name}{'s' * (len(ports) > 1)} {' then '.join(ports)}" for name, ports in sides
    )

"""Goes through an ONNX graph, works out all that is constant, and lowers the rest."""

import math
from collections import defaultdict

import numpy as np
import onnx

from edgeecg.compiler.graph import MAX_ELEMENTS, Graph, ModelError, Tensor, damaged, pruned
from edgeecg.quantiser.builder import Builder, real_tensor
from edgeecg.quantiser.from_onnx import (
    arithmetic,
    conversion,
    convolution,
    movement,
    normalisation,
    recurrent,
)
from edgeecg.quantiser.from_onnx.node import Node, Value
from edgeecg.quantiser.steps import MISFITS

_FAMILIES = (arithmetic, conversion, convolution, movement, normalisation, recurrent)
NODES = {name: lower for family in _FAMILIES for name, lower in family.NODES.items()}

_DOMAINS = ("", "ai.onnx")
_OF_SHAPES = ("Shape", "Size")
_ENLARGING = ("ConstantOfShape", "Expand", "Tile")
_NEVER_RUN = ("Loop", "Scan")  # even on constants, since they need not end
_LONGEST_NAME = 60


def lower_model(name: str, model: onnx.ModelProto) -> Graph:
    graph = model.graph
    stored = {tensor.name for tensor in graph.initializer}
    inputs = [_input(each) for each in graph.input if each.name not in stored]
    opset = max(each.version for each in model.opset_import if each.domain in _DOMAINS)
    lowering = _Lowering(inputs, opset)
    outputs = lowering.add_graph(graph)
    if lowering.refused:
        found = [f"{what} (at {_first(places)})" for what, places in lowering.refused.items()]
        raise ModelError(
            f"it has what is not supported: {'; '.join(found)}. Replace those layers with ones "
            f"that export to these: {', '.join(sorted(NODES))}."
        )
    tensors = [value for value in outputs if isinstance(value, Tensor) and value.data is None]
    if len(tensors) < len(outputs) or not lowering.builder.operators:
        raise ModelError("it computes nothing from its input. Give another network.")
    return pruned(Graph(name, inputs, tensors, lowering.builder.operators))


def _first(places: list[str]) -> str:
    return repr(places[0][:_LONGEST_NAME]) + f" and {len(places) - 1} more" * (len(places) > 1)


def _input(stated: onnx.ValueInfoProto) -> Tensor:
    """A batch that is left open becomes one."""
    kind = stated.type.tensor_type
    shape = [each.dim_value or -1 for each in kind.shape.dim]
    tensor = real_tensor(stated.name, [*map(abs, shape[:1]), *shape[1:]])
    if kind.elem_type != onnx.TensorProto.FLOAT:
        found = onnx.TensorProto.DataType.Name(kind.elem_type).lower()
        raise ModelError(f"its input {stated.name!r} is {found}. Export it with float32 inputs.")
    if min(tensor.shape, default=0) < 1 or tensor.size > MAX_ELEMENTS:
        raise ModelError(
            f"its input {stated.name!r} has the shape {shape}. Export it with a fixed length: only "
            "the batch may be left open."
        )
    return tensor


class _Lowering:
    def __init__(self, inputs: list[Tensor], opset: int) -> None:
        self.builder = Builder()
        self.refused: dict[str, list[str]] = defaultdict(list)
        self._values: dict[str, Value] = {"": None} | {tensor.name: tensor for tensor in inputs}
        self._opset = opset
        self._weight_scales: dict[str, np.ndarray] = {}
        self._unknown: set[str] = set()  # results of what was refused, and not even of known shape

    def add_graph(self, graph: onnx.GraphProto) -> list[Value]:
        for tensor in graph.initializer:
            self._values[tensor.name] = onnx.numpy_helper.to_array(tensor)
        read = {name for node in graph.node for name in node.input}
        read |= {output.name for output in graph.output}
        for proto in graph.node:
            self._add(proto, [bool(name) and name in read for name in proto.output])
        return [self._values.get(output.name) for output in graph.output]

    def _add(self, proto: onnx.NodeProto, needed: list[bool]) -> None:
        kind = proto.op_type if proto.domain in _DOMAINS else f"{proto.domain}.{proto.op_type}"
        place = self.builder.name = proto.output[0] or proto.name
        if self._unknown.intersection(proto.input):
            self._unknown.update(filter(None, proto.output))
            if kind not in (*NODES, *_OF_SHAPES):
                self.refused[kind].append(place)
            return
        inputs = [self._values[name] for name in proto.input]
        scales = self._weight_scales.get(proto.input[1]) if len(inputs) > 1 else None
        node = Node(proto, inputs, self._opset, self.builder, scales, needed)
        try:
            results = self._results(kind, node)
        except ModelError as error:
            self.refused[f"{kind} with {error}" if error.args else kind].append(place)
            results = self._stand_ins(node)
        except (*MISFITS, RuntimeError) as error:
            raise damaged(f"{kind} {place!r} does not fit its inputs") from error
        self._values |= {name: x for name, x in zip(proto.output, results, strict=False) if name}

    def _results(self, kind: str, node: Node) -> list[Value]:
        if kind == "If":  # the older exporter asks so about a size that is left open
            return self.add_graph(node.option("then_branch" if node.constant(0) else "else_branch"))
        is_constant = not any(isinstance(value, Tensor) for value in node.inputs)
        if "." in kind or kind in _NEVER_RUN or not (is_constant or kind in (*NODES, *_OF_SHAPES)):
            raise ModelError
        if (
            kind in _ENLARGING
            and math.prod(node.constant(len(node.inputs) - 1).tolist()) > MAX_ELEMENTS
        ):
            raise ValueError("the result is too large")
        if is_constant or kind in _OF_SHAPES:
            if kind == "DequantizeLinear":
                self._weight_scales[node.proto.output[0]] = node.constant(1)
            return [*node.evaluate()]
        results = NODES[kind](node)
        return [*results] if isinstance(results, list) else [results]

    def _stand_ins(self, node: Node) -> list[Value]:
        """With them, the rest of the graph can be checked too."""
        try:
            if node.proto.op_type not in _NEVER_RUN:
                return [real_tensor("", result.shape) for result in node.evaluate()]
        except Exception:  # what ONNX raises depends on the operator
            pass
        self._unknown.update(filter(None, node.proto.output))
        return []

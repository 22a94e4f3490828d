"""Encodes a checked graph as a .tflite file, which `reader` gives back."""

from typing import Any

import flatbuffers
import numpy as np
import tflite

from edgeecg.compiler.graph import ABSENT, Graph, Operator, Tensor
from edgeecg.compiler.ops import definition_of
from edgeecg.compiler.ops.definition import OURS
from edgeecg.compiler.reader import ENUMS, NUMPY_TYPES, SCHEMA_VERSION

_BUFFER_ALIGNMENT = 16
_LARGEST_OLD_CODE = 127


def write_graph(graph: Graph) -> bytes:
    return _Writer().model(graph)


class _Writer:
    def __init__(self) -> None:
        self._builder = flatbuffers.Builder()
        self._numbers: dict[Tensor, int] = {}

    def model(self, graph: Graph) -> bytes:
        kinds = sorted({operator.kind for operator in graph.operators})
        ports = {"Inputs": self._indices(graph.inputs), "Outputs": self._indices(graph.outputs)}
        operators = self._tables([self._operator(op, kinds) for op in graph.operators])
        constants = [tensor for tensor in self._numbers if tensor.data is not None]
        buffer_of = {tensor: number for number, tensor in enumerate(constants, 1)}
        tensors = self._tables([self._tensor(t, buffer_of.get(t, 0)) for t in self._numbers])
        model = self._table(
            "Model",
            Version=SCHEMA_VERSION,
            OperatorCodes=self._tables([self._code(kind) for kind in kinds]),
            Subgraphs=self._tables(
                [self._table("SubGraph", Tensors=tensors, Operators=operators, **ports)]
            ),
            Buffers=self._tables([self._table("Buffer"), *map(self._buffer, constants)]),
        )
        self._builder.Finish(model, b"TFL3")
        return bytes(self._builder.Output())

    def _table(self, name: str, **members: Any) -> int:
        getattr(tflite, f"{name}Start")(self._builder)
        for member, value in members.items():
            getattr(tflite, f"{name}Add{member}")(self._builder, value)
        return int(getattr(tflite, f"{name}End")(self._builder))

    def _vector(self, values: Any, dtype: str) -> int:
        return int(self._builder.CreateNumpyVector(np.array(values, dtype).ravel()))

    def _tables(self, offsets: list[int]) -> int:
        self._builder.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            self._builder.PrependUOffsetTRelative(offset)
        return int(self._builder.EndVector())

    def _indices(self, tensors: list[Tensor]) -> int:
        numbers = self._numbers
        found = [-1 if t is ABSENT else numbers.setdefault(t, len(numbers)) for t in tensors]
        return self._vector(found, "i4")

    def _buffer(self, tensor: Tensor) -> int:
        content = tensor.constant.astype(NUMPY_TYPES[tensor.dtype]).tobytes()
        self._builder.Prep(_BUFFER_ALIGNMENT, len(content))
        return self._table("Buffer", Data=self._builder.CreateByteVector(content))

    def _tensor(self, tensor: Tensor, buffer: int) -> int:
        quantisation = self._table(
            "QuantizationParameters",
            Scale=self._vector(tensor.scales, "f4"),
            ZeroPoint=self._vector(tensor.zero_points, "i8"),
            QuantizedDimension=tensor.channel_axis,
        )
        return self._table(
            "Tensor",
            Name=self._builder.CreateString(tensor.name),
            Shape=self._vector(tensor.shape, "i4"),
            Type=getattr(tflite.TensorType, tensor.dtype.upper()),
            Buffer=buffer,
            Quantization=quantisation,
            IsVariable=tensor.is_variable,
        )

    def _code(self, kind: str) -> int:
        is_ours = kind.startswith(OURS)
        code = getattr(tflite.BuiltinOperator, "CUSTOM" if is_ours else kind)
        name = {"CustomCode": self._builder.CreateString(kind)} if is_ours else {}
        older = min(code, _LARGEST_OLD_CODE)
        return self._table("OperatorCode", BuiltinCode=code, DeprecatedBuiltinCode=older, **name)

    def _operator(self, operator: Operator, kinds: list[str]) -> int:
        inputs, intermediates, implied = definition_of(operator).stored(operator)
        members = self._options(operator, implied)
        return self._table(
            "Operator",
            OpcodeIndex=kinds.index(operator.kind),
            Inputs=self._indices(inputs),
            Outputs=self._indices([operator.output]),
            Intermediates=self._indices(intermediates),
            **members,
        )

    def _options(self, operator: Operator, implied: dict[str, int]) -> dict[str, int]:
        if not (wanted := definition_of(operator).options):
            return {}
        members: dict[str, Any] = dict(implied)
        for key, accessor in wanted.accessors.items():
            value = operator.options[key]
            if accessor.endswith("AsNumpy"):
                value = self._vector(value, "i4")
            members[accessor.removesuffix("AsNumpy")] = (
                getattr(ENUMS[key], value) if key in ENUMS else value
            )
        return {
            "BuiltinOptionsType": getattr(tflite.BuiltinOptions, wanted.table),
            "BuiltinOptions": self._table(wanted.table, **members),
        }

"""Decodes the flatbuffer. It checks indices and lengths, and leaves the meaning to `checks`."""

import math
import struct
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import tflite
from flatbuffers.number_types import Int32Flags

from edgeecg.compiler.graph import ABSENT, Graph, ModelError, Operator, Tensor, damaged
from edgeecg.compiler.ops import catalogue
from edgeecg.compiler.ops.definition import OURS, Options

SCHEMA_VERSION = 3
MAX_COUNT = 4096  # of tensors, and of operators
MAX_RANK = 6
MAX_NAME_LENGTH = 200

NUMPY_TYPES = {"int8": "i1", "int32": "<i4", "int64": "<i8", "float16": "<f2", "float32": "<f4"}
_BUILTIN_CODE_FIELD = 10

ENUMS = {"activation": tflite.ActivationFunctionType, "padding": tflite.Padding}

# A table with no field set, whose accessors give the format's defaults.
_EMPTY_TABLE = (struct.pack("<HHi", 4, 4, 4), 4)


def read_graph(name: str, content: bytes) -> Graph:
    if content[4:8] != b"TFL3":
        found = "this is not a .tflite file" if content else "the file is empty"
        raise ModelError(f"{found}. Convert the model with tf.lite.TFLiteConverter.")
    try:
        return _graph(name, content)
    except ModelError:
        raise
    except (struct.error, IndexError, TypeError, ValueError, OverflowError) as error:
        raise damaged("its tables are cut short or do not fit together") from error


def _graph(name: str, content: bytes) -> Graph:
    model = tflite.Model.GetRootAs(content)
    if model.Version() != SCHEMA_VERSION:
        raise damaged(f"the schema version is {model.Version()} instead of {SCHEMA_VERSION}")
    if not model.SubgraphsLength():
        raise damaged("there is no graph")
    graph = model.Subgraphs(0)
    if max(graph.TensorsLength(), graph.OperatorsLength()) > MAX_COUNT:
        raise ModelError(
            f"it has more than {MAX_COUNT} tensors or operators. Give a smaller, undamaged model."
        )
    if max(model.BuffersLength(), model.OperatorCodesLength()) > 2 * MAX_COUNT:
        raise ModelError(
            f"it has more than {2 * MAX_COUNT} buffers. Give a smaller, undamaged model."
        )
    buffers = [_buffer(model.Buffers(i), content) for i in range(model.BuffersLength())]
    kinds = [_kind(model.OperatorCodes(i)) for i in range(model.OperatorCodesLength())]
    tensors = [_tensor(graph.Tensors(i), i, buffers) for i in range(graph.TensorsLength())]
    tables = map(graph.Operators, range(graph.OperatorsLength()))
    return Graph(
        name,
        _pick(tensors, _vector(graph.InputsAsNumpy()), "the graph"),
        _pick(tensors, _vector(graph.OutputsAsNumpy()), "the graph"),
        [operator for table in tables for operator in _operators(table, kinds, tensors)],
    )


def _vector(values: np.ndarray | int) -> np.ndarray:
    """The accessors give 0 for a vector that is absent."""
    return values if isinstance(values, np.ndarray) else np.zeros(0, np.uint8)


@cache
def _names(enum: type) -> dict[int, str]:
    return {value: name for name, value in vars(enum).items() if name.isupper()}


def _name(enum: type, value: int) -> str:
    return _names(enum).get(value, f"number {value}")


def _text(raw: bytes | None) -> str:
    return (raw or b"")[:MAX_NAME_LENGTH].decode(errors="replace")


def _pick(tensors: list[Tensor], indices: np.ndarray, user: str, lowest: int = 0) -> list[Tensor]:
    """With `lowest` -1, that index stands for an absent tensor."""
    if len(indices) > MAX_COUNT or not all(lowest <= i < len(tensors) for i in indices.tolist()):
        raise damaged(f"{user} refers to a tensor that does not exist")
    return [ABSENT if index < 0 else tensors[index] for index in indices.tolist()]


def _buffer(table: Any, content: bytes) -> np.ndarray:
    raw = _vector(table.DataAsNumpy())
    if not len(raw) and table.Offset() > 1:  # stored after the flatbuffer
        return np.frombuffer(content, np.uint8, table.Size(), table.Offset())
    return raw


def _kind(table: Any) -> str:
    """Writers fill either of two fields, and the package's accessor reads only the older."""
    newer = table._tab.GetSlot(_BUILTIN_CODE_FIELD, 0, Int32Flags)
    kind = _name(tflite.BuiltinOperator, max(newer, table.DeprecatedBuiltinCode()))
    if kind != "CUSTOM":
        return kind
    name = _text(table.CustomCode())
    is_ours = name.startswith(OURS) and name in catalogue().operators
    return name if is_ours else f"CUSTOM {name!r}"


def _tensor(table: Any, index: int, buffers: list[np.ndarray]) -> Tensor:
    tensor = Tensor(
        _text(table.Name()) or f"#{index}",
        _name(tflite.TensorType, table.Type()).lower(),
        (),
        np.zeros(0, np.float32),
        np.zeros(0, np.int64),
        is_variable=table.IsVariable(),
    )
    shape = _vector(table.ShapeAsNumpy())
    if len(shape) > MAX_RANK:
        raise ModelError(f"{tensor} has {len(shape)} dimensions. Use at most {MAX_RANK}.")
    tensor.shape = tuple(shape.tolist())
    if min(tensor.shape, default=0) < 0:
        raise damaged(f"{tensor} has the shape {list(tensor.shape)}")
    if table.Sparsity():
        raise ModelError(f"{tensor} is sparse. Convert the model without sparsity.")
    if quantisation := table.Quantization():
        tensor.scales = _vector(quantisation.ScaleAsNumpy())
        tensor.zero_points = _vector(quantisation.ZeroPointAsNumpy())
        tensor.channel_axis = quantisation.QuantizedDimension()
    if (buffer := table.Buffer()) >= len(buffers):
        raise damaged(f"{tensor} refers to a buffer that does not exist")
    tensor.data = _data(buffers[buffer], tensor)
    if tensor.data is None and len(signature := _vector(table.ShapeSignatureAsNumpy())):
        sizes = zip(tensor.shape, signature.tolist(), strict=True)
        tensor.shape = tuple(-1 if stated < 0 else size for size, stated in sizes)
    return tensor


def _data(raw: np.ndarray, tensor: Tensor) -> np.ndarray | None:
    if tensor.dtype not in NUMPY_TYPES:
        return None
    dtype = np.dtype(NUMPY_TYPES[tensor.dtype])
    needed = math.prod(tensor.shape) * dtype.itemsize
    if (needed and not len(raw)) or (dtype.kind == "f" and len(raw) != needed):
        return None
    if len(raw) != needed:
        raise damaged(f"{tensor} holds {len(raw)} bytes where its shape needs {needed}")
    return raw.view(dtype).reshape(tensor.shape)


def _operators(table: Any, kinds: list[str], tensors: list[Tensor]) -> list[Operator]:
    """The operator, or if it divides its input, one for each part."""
    if (code := table.OpcodeIndex()) >= len(kinds):
        raise damaged("an operator has a code that does not exist")
    kind = kinds[code]
    inputs = _pick(tensors, _vector(table.InputsAsNumpy()), f"operator {kind}", lowest=-1)
    while inputs and inputs[-1] is ABSENT:  # such as a bias
        inputs.pop()
    outputs = _pick(tensors, _vector(table.OutputsAsNumpy()), f"operator {kind}") or [ABSENT]
    operator = Operator(kind, inputs, outputs[0])
    definition = catalogue().operators.get(kind)
    if definition and definition.options:
        operator.options = _options(table, operator, definition.options)
    if not (definition and definition.divides):
        return [operator]
    options = operator.options | {"parts": len(outputs)}
    return [
        replace(operator, inputs=inputs.copy(), output=output, options=options | {"part": part})
        for part, output in enumerate(outputs)
    ]


def default_options(kind: str) -> dict[str, Any]:
    """Those of an operator for which a file states none."""
    wanted = catalogue().operators[kind].options
    return _option_values(wanted, *_EMPTY_TABLE) if wanted else {}


def _options(table: Any, operator: Operator, wanted: Options) -> dict[str, Any]:
    if not (stored := table.BuiltinOptions()):
        return default_options(operator.kind)
    if table.BuiltinOptionsType() != getattr(tflite.BuiltinOptions, wanted.table):
        raise damaged(f"{operator} has the options of another operator")
    return _option_values(wanted, stored.Bytes, stored.Pos)


def _option_values(wanted: Options, content: bytes, position: int) -> dict[str, Any]:
    options = getattr(tflite, wanted.table)()
    options.Init(content, position)
    values = {}
    for key, accessor in wanted.accessors.items():
        value = getattr(options, accessor)()
        if accessor.endswith("AsNumpy"):
            value = _vector(value)[: MAX_RANK + 1].tolist()
        values[key] = _name(ENUMS[key], value) if key in ENUMS else value
    return values

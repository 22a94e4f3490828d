"""Opens the file that a user brings, and finds its window and the meaning of its output."""

import math
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edgeecg.compiler.graph import Graph, Tensor, naming
from edgeecg.compiler.load import MAX_FILE_BYTES
from edgeecg.compiler.reader import read_graph
from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.models.layouts import Shape, squeezed
from edgeecg.models.own import can_be_classes, can_be_values
from edgeecg.train.fit import keras_module
from edgeecg.train.quantise import to_float_tflite

_KERAS_SUFFIXES = (".keras", ".h5", ".hdf5")
_LONGEST_CAUSE = 200


@dataclass(frozen=True)
class ModelFile:
    """A network as a .tflite file, float or int8."""

    name: str
    content: bytes
    graph: Graph  # as stored, and unchecked
    keras_name: str | None = None  # of the model in a Keras file

    @property
    def is_float(self) -> bool:
        return not any("int8" in operator.output.dtype for operator in self.graph.operators)

    def window_input(self, may_hold_another: bool) -> int:
        """Which input takes the window: the larger, of two."""
        shapes = [shape_of(tensor) for tensor in self.graph.inputs]
        found = f"{self.name} has the input(s) {' and '.join(str(list(s)) for s in shapes)}"
        if len(self.graph.outputs) != 1:
            raise EdgeEcgError(
                f"{self.name} has {len(self.graph.outputs)} outputs, and the core takes one. "
                "Join them with a Concatenate layer, or keep the one that you need."
            )
        if len(shapes) == 2 and not may_hold_another:
            raise EdgeEcgError(
                f"{found}, and the core gives a network one window of ECG. To run it all the "
                "same, hold the smaller input at a constant with --other-input VALUE."
            )
        if len(shapes) != 1 + may_hold_another:
            advice = "Leave out --other-input" if len(shapes) == 1 else "Give it a single input"
            raise EdgeEcgError(f"{found}, and the core gives it one window of ECG. {advice}.")
        index = max(range(len(shapes)), key=lambda at: math.prod(shapes[at]))
        if -1 in shapes[index]:
            raise EdgeEcgError(f"{found}, whose length is left open. Save it with a fixed one.")
        if len(squeezed(shapes[index])) > 1:
            raise EdgeEcgError(
                f"{found}, and a window is one row of samples of one lead. Give the network an "
                "input such as [1, 250, 1], and reshape it inside."
            )
        return index


def shape_of(tensor: Tensor) -> Shape:
    """With a batch of one, where the file leaves that open."""
    return (*map(abs, tensor.shape[:1]), *tensor.shape[1:])


def open_model(path: Path) -> ModelFile:
    """A Keras file is converted to a float .tflite file, which needs TensorFlow."""
    if not path.is_file():
        found = "is a folder" if path.is_dir() else "does not exist"
        raise EdgeEcgError(f"{path} {found}. Give a .keras, .h5 or .tflite file.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise EdgeEcgError(f"{path} is over {MAX_FILE_BYTES >> 20} MB. Give a smaller model.")
    content, keras_name = path.read_bytes(), None
    if content[4:8] != b"TFL3":
        if path.suffix not in _KERAS_SUFFIXES or not content.startswith((b"PK", b"\x89HDF")):
            raise EdgeEcgError(
                f"{path} is neither a Keras file (.keras or .h5) nor a .tflite file. Save the "
                "network with model.save(), or convert it with tf.lite.TFLiteConverter."
            )
        if content.startswith(b"PK") and not zipfile.is_zipfile(path):
            raise EdgeEcgError(f"{path} is damaged or cut short. Copy or save it again.")
        content, keras_name = _converted(path)
    with naming(str(path)):
        return ModelFile(str(path), content, read_graph(str(path), content), keras_name)


def _converted(path: Path) -> tuple[bytes, str]:
    """The float .tflite file, and the model's name."""
    keras = keras_module()
    # What Keras and the converter raise depends on the layer, and has no common base.
    try:
        model = keras.saving.load_model(path, compile=False, safe_mode=True)
        shapes = [tuple(tensor.shape) for tensor in model.inputs]
    except Exception as error:
        raise EdgeEcgError(
            f"Keras {keras.__version__} cannot load {path} ({brief(error)}). Save the whole model. "
            "If it has Lambda or custom layers, convert it to .tflite yourself and import that."
        ) from error
    if any(None in shape[1:] for shape in shapes):
        raise EdgeEcgError(
            f"{path} has the input {shapes[0]}, of open length. Save it with a fixed one."
        )
    _unroll(model)
    try:
        return to_float_tflite(model), model.name
    except Exception as error:
        raise EdgeEcgError(
            f"TensorFlow cannot convert {path} to .tflite ({brief(error)}). Replace that layer."
        ) from error


def _unroll(layer: Any) -> None:
    """A recurrent layer would else convert to a loop, which the compiler does not take."""
    if hasattr(layer, "unroll"):
        layer.unroll = True
    inner = [getattr(layer, name, None) for name in ("layer", "forward_layer", "backward_layer")]
    for each in filter(None, [*getattr(layer, "layers", ()), *inner]):
        _unroll(each)


def brief(error: BaseException) -> str:
    """The first sentence of another library's innermost message, on one line."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    text = " ".join(re.sub(r"\x1b\[\d+m", "", str(error)).split())
    return text.partition(". ")[0][:_LONGEST_CAUSE].rstrip(". ") or type(error).__name__


def choose_meaning(
    shape: Shape, labels: Sequence[str], probabilities: bool, values: bool, length: int
) -> tuple[tuple[str, ...], str]:
    """The labels, numbered if none is given, and what the output of this shape means."""
    outputs = math.prod(shape)
    if not labels:
        numbers = [str(number) for number in range(max(outputs, 2))]
        is_classifier = probabilities and not values and can_be_classes(numbers, shape)
        labels = numbers if is_classifier else ["value"]
    elif not values and len(labels) == 1 < outputs and shape[-1] > 1 and outputs != length:
        raise _miscounted(shape, labels)
    lone_quantity = len(labels) == outputs == 1 and not probabilities
    if can_be_classes(labels, shape) and not (values or lone_quantity):
        return tuple(labels), "probabilities" if probabilities else "logits"
    if not can_be_values(labels, shape):
        raise _miscounted(shape, labels)
    return tuple(labels), "values"


def _miscounted(shape: Shape, labels: Sequence[str]) -> EdgeEcgError:
    if math.prod(shape) > C.OWN_MAX_OUTPUTS:
        advice = f"At most {C.OWN_MAX_OUTPUTS:,} values are supported"
    else:
        advice = f"Give {shape[-1]}{' or 2' * (math.prod(shape) == 1)}, in the order of the outputs"
    return EdgeEcgError(
        f"--labels has {len(labels)} name(s), and the network's output has the shape "
        f"{list(shape)}. {advice}."
    )

"""Opens the file that a user brings, and finds its window and the meaning of its output."""

import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edgeecg.compiler.checks import check_operators
from edgeecg.compiler.graph import Graph, Tensor, naming
from edgeecg.compiler.load import MAX_FILE_BYTES
from edgeecg.compiler.reader import read_graph
from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError, check_versions, import_extra
from edgeecg.models.layouts import Shape, squeezed
from edgeecg.models.own import can_be_classes, can_be_values
from edgeecg.quantiser.from_tflite import float_graph, is_float
from edgeecg.quantiser.steps import Meaning, fitting_together
from edgeecg.train.own.keras_file import read_keras

_KERAS_SUFFIXES = (".keras", ".h5", ".hdf5")
_PICKLE_SUFFIXES = (".pt", ".pth", ".pt2", ".ckpt")


@dataclass(frozen=True)
class ModelFile:
    name: str
    graph: Graph  # a float graph, or that of an int8 file as it is stored
    int8_content: bytes | None = None  # of such a file
    meaning: Meaning | None = None  # runs it by its own framework's definitions
    keras_name: str | None = None  # of the model in a Keras file

    def window_input(self, second: str | None) -> int:
        """Which input takes the window: the larger, of two. The option `second` fills the other."""
        shapes = [shape_of(tensor) for tensor in self.graph.inputs]
        found = f"{self.name} has the input(s) {' and '.join(str(list(s)) for s in shapes)}"
        if len(self.graph.outputs) != 1:
            raise EdgeEcgError(
                f"{self.name} has {len(self.graph.outputs)} outputs, and the core takes one. "
                "Join them with a Concatenate layer, or keep the one that you need."
            )
        if len(shapes) == 2 and not second:
            raise EdgeEcgError(
                f"{found}. If the smaller takes the intervals around a beat, name them with --rr, "
                "such as --rr before,after. Else hold it at a constant with --other-input VALUE."
            )
        if len(shapes) != 1 + bool(second):
            advice = f"Leave out {second}" if len(shapes) == 1 else "Give it one or two inputs"
            raise EdgeEcgError(f"{found}, and the core gives it one window of ECG. {advice}.")
        index = max(range(len(shapes)), key=lambda at: math.prod(shapes[at]))
        if -1 in shapes[index]:
            raise EdgeEcgError(f"{found}, whose length is left open. Save it with a fixed one.")
        if len(squeezed(shapes[index])) > 1:
            raise EdgeEcgError(
                f"{found}, and a window is one row of samples of one lead. Give the network an "
                "input such as [1, 250, 1] or [1, 1, 250], with a batch of one."
            )
        return index


def shape_of(tensor: Tensor) -> Shape:
    """With a batch of one, where the file leaves that open."""
    return (*map(abs, tensor.shape[:1]), *tensor.shape[1:])


def open_model(path: Path) -> ModelFile:
    """A Keras file needs TensorFlow, and an ONNX file the `onnx` package."""
    name, suffix = str(path), path.suffix.lower()
    if not path.is_file():
        found = "is a folder" if path.is_dir() else "does not exist"
        raise EdgeEcgError(f"{path} {found}. Give an .onnx, .keras, .h5 or .tflite file.")
    if suffix in _PICKLE_SUFFIXES:
        raise EdgeEcgError(
            f"{path} is PyTorch's own format, and opening it could run code from the file. Export "
            "the network to ONNX with these two lines, and import that: `model.eval()` and "
            '`torch.onnx.export(model, (torch.zeros(1, 1, LENGTH),), "model.onnx")`.'
        )
    if path.stat().st_size > MAX_FILE_BYTES:
        raise EdgeEcgError(f"{path} is over {MAX_FILE_BYTES >> 20} MB. Give a smaller model.")
    content = path.read_bytes()
    with naming(name), fitting_together():
        if content[4:8] == b"TFL3":
            graph = read_graph(name, content)
            if is_float(graph):
                return ModelFile(name, float_graph(graph))
            check_operators(graph)
            return ModelFile(name, graph, content)
        if suffix == ".onnx":
            import_extra("onnx", "onnx")
            check_versions("onnx")
            from edgeecg.quantiser.from_onnx.file import read_onnx

            graph, meaning = read_onnx(path)
            return ModelFile(name, graph, meaning=meaning)
    if suffix not in _KERAS_SUFFIXES or not content.startswith((b"PK", b"\x89HDF")):
        raise EdgeEcgError(
            f"{path} is neither a Keras file (.keras or .h5) nor an .onnx or .tflite file. Save "
            "the network with model.save(), or export it with torch.onnx.export()."
        )
    if content.startswith(b"PK") and not zipfile.is_zipfile(path):
        raise EdgeEcgError(f"{path} is damaged or cut short. Copy or save it again.")
    graph, meaning, keras_name = read_keras(path)
    return ModelFile(name, graph, None, meaning, keras_name)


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

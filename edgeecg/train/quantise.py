"""From a Keras model to a full-int8 .tflite file whose inputs are the core's own int8 values."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from edgeecg.compiler.examples import example_batches
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.progress import note
from edgeecg.train.fit import INPUT_SCALE, Arrays, tensorflow, to_float

CROSS_CHECK_ROWS = 16
CROSS_CHECK_STEPS = 3
CALIBRATION_ROWS = 1000


def to_int8(model: Any, inputs: Arrays) -> bytes:
    """Quantise `model`, calibrating on evenly spaced rows of its int8 `inputs`.

    The file has batch size 1 and the model's order of inputs, each with scale 1/32 and zero
    point 0. The same weights and inputs give the same bytes.
    """
    tf = tensorflow()
    rows = np.unique(np.linspace(0, len(inputs[0]) - 1, CALIBRATION_ROWS).astype(int))
    samples = [
        to_float(_spanning_int8(values[rows])).reshape(-1, 1, *tensor.shape[1:])
        for values, tensor in zip(inputs, model.inputs, strict=True)
    ]
    with _silenced():
        converter = tf.lite.TFLiteConverter.from_concrete_functions([_frozen(model)])
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: map(list, zip(*samples, strict=True))
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        converter.exclude_conversion_metadata = True
        content = bytes(converter.convert())
    _check_input_scales(content)
    cross_check(content, Int8Model(content))
    return content


def to_float_tflite(model: Any) -> bytes:
    """A float .tflite file of `model`, with batch size 1 and the model's order of inputs."""
    tf = tensorflow()
    with _silenced():
        return bytes(tf.lite.TFLiteConverter.from_concrete_functions([_frozen(model)]).convert())


def interpreter_of(content: bytes, *, keep_tensors: bool = False) -> Any:
    """LiteRT on its reference kernels. With `keep_tensors`, inner values outlast an inference."""
    litert = import_extra("ai_edge_litert.interpreter", "train")
    with _silenced():
        interpreter = litert.Interpreter(
            model_content=content,
            experimental_op_resolver_type=litert.OpResolverType.BUILTIN_REF,
            experimental_preserve_all_tensors=keep_tensors,
        )
    interpreter.allocate_tensors()
    return interpreter


def cross_check(content: bytes, model: Int8Model) -> None:
    """Warn when LiteRT and our kernels disagree on a model by more than their rounding does."""
    interpreter = interpreter_of(content)
    batches, steps = example_batches(model.graph, CROSS_CHECK_ROWS), []
    for row, ours in enumerate(model.run(*batches)):
        for details, batch in zip(interpreter.get_input_details(), batches, strict=True):
            interpreter.set_tensor(details["index"], batch[row].reshape(details["shape"]))
        interpreter.invoke()
        theirs = interpreter.get_tensor(interpreter.get_output_details()[0]["index"])
        steps.append(np.abs(np.ravel(ours).astype(int) - np.ravel(theirs)).mean())
    if np.median(steps) > CROSS_CHECK_STEPS:
        note(
            f"warning: LiteRT and edgeecg differ by {np.median(steps):.0f} int8 steps on this "
            "model. Please report that, with the bundle."
        )


def _spanning_int8(values: np.ndarray) -> np.ndarray:
    """Stretch the two most extreme values to -128 and 127, which fixes the calibrated scale."""
    values = values.copy()
    values.flat[values.argmin()] = -128
    values.flat[values.argmax()] = 127
    return values


def _frozen(model: Any) -> Any:
    """The model as a graph of constants. Unlike a saved model, it keeps the order of inputs."""
    tf = tensorflow()
    constants = import_extra("tensorflow.python.framework.convert_to_constants", "train")
    specs = [
        tf.TensorSpec((1, *tensor.shape[1:]), name=f"input_{index}")
        for index, tensor in enumerate(model.inputs)
    ]

    def infer(*inputs: Any) -> Any:
        return model(list(inputs) if len(inputs) > 1 else inputs[0], training=False)

    graph = tf.function(infer, autograph=False).get_concrete_function(*specs)
    return constants.convert_variables_to_constants_v2(graph)


def _check_input_scales(content: bytes) -> None:
    import tflite

    graph = tflite.Model.GetRootAs(content).Subgraphs(0)
    for position, index in enumerate(graph.InputsAsNumpy()):
        quantisation = graph.Tensors(index).Quantization()
        scale, zero_point = quantisation.Scale(0), quantisation.ZeroPoint(0)
        if zero_point != 0 or not np.isclose(scale, INPUT_SCALE):
            raise EdgeEcgError(
                f"the converter gave input {position} scale {scale:.5f} and zero point "
                f"{zero_point}, not 1/32 and 0. Put a layer with weights between that input and "
                "any concatenation."
            )


@contextmanager
def _silenced() -> Iterator[None]:
    """Drop the converter's chatter, which its C++ writes straight to standard error."""
    sys.stderr.flush()
    saved, level = os.dup(2), logging.root.manager.disable
    try:
        with open(os.devnull, "wb") as sink, warnings.catch_warnings():  # noqa: PTH123
            warnings.simplefilter("ignore")
            logging.disable(logging.WARNING)
            os.dup2(sink.fileno(), 2)
            yield
    finally:
        logging.disable(level)
        os.dup2(saved, 2)
        os.close(saved)

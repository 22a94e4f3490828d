"""The beat classifier's network: a small CNN over the QRS complex, and a head with its features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from edgeecg.constants import LABELS, C
from edgeecg.core.int8_model import Int8Model
from edgeecg.evaluate.ec57 import Confusion
from edgeecg.train.data.labelled_beats import WAVEFORM_BYTES, Detections, confusion
from edgeecg.train.fit import predict

# The whole beat tells patients apart, and a network that reads it does worse on strangers.
POINTS_READ = slice(C.SHAPE_QRS - 2, C.SHAPE_T + 2)


@dataclass(frozen=True)
class Trained:
    model: Any
    int8_model: bytes

    @cached_property
    def runnable(self) -> Int8Model:
        return Int8Model(self.int8_model)

    def confusions(self, records: Sequence[Detections]) -> tuple[Confusion, Confusion]:
        """Of the float model and of the int8 one."""
        return (
            confusion(records, partial(float_labels, self.model)),
            confusion(records, partial(int8_labels, self.runnable)),
        )


def build_network(keras: Any) -> Any:
    layers = keras.layers
    waveform = keras.Input((C.SHAPE_POINTS, C.CLASSIFY_CHANNELS), name="waveform")
    features = keras.Input((C.CLASSIFY_FEATURES,), name="features")
    shape = layers.Cropping1D((POINTS_READ.start, C.SHAPE_POINTS - POINTS_READ.stop))(waveform)
    shape = layers.Conv1D(8, 6, strides=3, activation="relu")(shape)
    shape = layers.Conv1D(8, 5, strides=2, activation="relu")(shape)
    shape = layers.Dense(8, activation="relu")(layers.Dropout(0.1)(layers.Flatten()(shape)))
    context = layers.Dense(44, activation="relu", name="context")(layers.Dropout(0.2)(features))
    hidden = layers.Dense(32, activation="relu")(layers.Concatenate()([shape, context]))
    hidden = layers.Dense(16, activation="relu")(hidden)
    logits = layers.Dense(len(LABELS), name="logits")(hidden)
    return keras.Model([waveform, features], layers.Softmax()(logits), name="beat_cnn")


def network_inputs(rows: np.ndarray, features: int = C.CLASSIFY_FEATURES) -> list[np.ndarray]:
    """An older network reads only the first `features`."""
    waveforms = rows[:, :WAVEFORM_BYTES].reshape(len(rows), C.SHAPE_POINTS, C.CLASSIFY_CHANNELS)
    return [waveforms, rows[:, WAVEFORM_BYTES:][:, :features]]


def inputs_of(model: Any, rows: np.ndarray) -> list[np.ndarray]:
    return network_inputs(rows, model.inputs[-1].shape[-1])


def probabilities(model: Int8Model, rows: np.ndarray) -> np.ndarray:
    outputs = model.run(*network_inputs(rows, model.graph.inputs[-1].size))
    return np.asarray((outputs.astype(np.float32) + 128) / 256)


def float_labels(model: Any, rows: np.ndarray) -> np.ndarray:
    return np.asarray(predict(model, inputs_of(model, rows)).argmax(axis=1))


def int8_labels(model: Int8Model, rows: np.ndarray) -> np.ndarray:
    return np.asarray(probabilities(model, rows).argmax(axis=1))

"""Keras files: their recurrent layers stay loops."""

import numpy as np
import pytest

from edgeecg.train.fit import seeded_keras
from tests.quantiser.checks import assert_same, kinds, quantised

pytestmark = pytest.mark.long

GRU, LSTM = "EDGEECG_GRU", "UNIDIRECTIONAL_SEQUENCE_LSTM"


def compared(keras, layers, windows, path):
    stem = [keras.Input((128, 1)), keras.layers.Conv1D(4, 16, strides=16)]
    model = keras.Sequential([*stem, *layers, keras.layers.Flatten(), keras.layers.Dense(3)])
    random = np.random.default_rng(0)
    model.set_weights([x + random.uniform(-0.2, 0.2, x.shape) for x in model.get_weights()])
    model.save(path)
    network = quantised(path, windows)
    assert_same(network, windows, np.array(model(windows[..., None])), 0.15)
    return network


def test_recurrent_layers_stay_loops(windows, tmp_path):
    keras = seeded_keras(0)
    every = {"return_sequences": True}
    layers = [
        keras.layers.Bidirectional(keras.layers.GRU(3, **every)),
        keras.layers.GRU(4, reset_after=False, go_backwards=True, **every),
        keras.layers.SimpleRNN(4, use_bias=False, **every),
        keras.layers.Bidirectional(keras.layers.LSTM(4, unroll=True)),
    ]
    found = kinds(compared(keras, layers, windows, tmp_path / "a.keras"))
    assert (found.count(GRU), found.count(LSTM), len(found) < 20) == (4, 2, True)


def test_a_layer_that_cannot_is_unrolled_and_keeps_one_set_of_weights(windows, tmp_path):
    keras = seeded_keras(0)
    layers = [keras.layers.SimpleRNN(5, activation="relu")]
    operators = compared(keras, layers, windows, tmp_path / "a.keras").rounded.operators
    dense = [op.inputs[1].data.tobytes() for op in operators if op.kind == "FULLY_CONNECTED"]
    assert len(set(dense)) <= 4 < len(dense)


def test_the_other_common_layers(windows, tmp_path):
    keras = seeded_keras(0)
    layers = [
        keras.layers.SeparableConv1D(6, 3, padding="same", activation="softplus"),
        keras.layers.BatchNormalization(),
        keras.layers.Conv1D(6, 2, dilation_rate=2, padding="causal", activation="swish"),
        keras.layers.UpSampling1D(),
        keras.layers.Conv1DTranspose(4, 3, 2, padding="same", activation="elu"),
        keras.layers.PReLU(shared_axes=[1]),
        keras.layers.AveragePooling1D(2),
        keras.layers.LayerNormalization(),
    ]
    compared(keras, layers, windows, tmp_path / "a.keras")

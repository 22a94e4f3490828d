"""The training loop, the quantiser and the cards that every model shares."""

from pathlib import Path

import numpy as np
import pytest

from edgeecg.core.int8_model import Int8Model
from edgeecg.train import card
from edgeecg.train.fit import fit, predict, seeded_keras
from edgeecg.train.quantise import cross_check, to_int8

RNG = np.random.default_rng(0)
INPUTS = [RNG.integers(-20, 50, (600, size), dtype=np.int8) for size in (6, 3)]
TARGETS = (INPUTS[0][:, 0] > INPUTS[1][:, 1]).astype(np.int32)


def trained(seed, targets=TARGETS, odds=None):
    keras = seeded_keras(seed)
    inputs = [keras.Input((6,), name="z"), keras.Input((3,), name="a")]
    hidden = keras.layers.Concatenate()([keras.layers.Dense(4)(one) for one in inputs])
    model = keras.Model(inputs, keras.layers.Dense(2, activation="softmax")(hidden))
    loss = keras.losses.sparse_categorical_crossentropy
    fit(model, INPUTS, targets, loss, steps=150, seed=seed, learning_rate=0.05, odds=odds)
    return model


@pytest.fixture(scope="module")
def model():
    return trained(0)


def test_the_int8_model_takes_the_cores_values_in_the_keras_order(model):
    int8 = Int8Model(to_int8(model, INPUTS))
    found = [(tensor.size, tensor.scale, tensor.zero_point) for tensor in int8.graph.inputs]
    assert found == [(6, 1 / 32, 0), (3, 1 / 32, 0)]
    in_float = predict(model, INPUTS)
    assert np.mean(in_float.argmax(axis=1) == TARGETS) > 0.97
    assert np.abs((int8.run(*INPUTS) + 128.0) / 256 - in_float).mean() < 0.02


def test_the_cross_check_with_litert_notices_another_model(model, capsys):
    content = to_int8(model, INPUTS)
    assert "LiteRT" not in capsys.readouterr().err
    cross_check(content, Int8Model(to_int8(trained(0, 1 - TARGETS), INPUTS)))
    assert "LiteRT and edgeecg differ" in capsys.readouterr().err


def test_the_seed_decides_the_bytes(model):
    first, again, other = (to_int8(one, INPUTS) for one in (model, trained(0), trained(1)))
    assert first == again != other


def test_the_float_model_is_saved_to_the_same_bytes_and_opens(model, tmp_path):
    content = card.keras_bytes(model)
    assert card.keras_bytes(trained(0)) == content
    (tmp_path / "m.keras").write_bytes(content)
    opened = seeded_keras(0).saving.load_model(tmp_path / "m.keras", compile=False)
    assert np.array_equal(predict(opened, INPUTS), predict(model, INPUTS))


def test_rows_without_odds_are_never_drawn():
    wrong = np.arange(len(TARGETS)) < 450
    model = trained(0, TARGETS ^ wrong, odds=~wrong)
    assert np.mean(predict(model, INPUTS).argmax(axis=1) == TARGETS) > 0.95


def test_a_card_credits_its_data_and_holds_no_path():
    options = {
        "--records": ["1", "2"],
        "--noise": Path("/home/a/nstdb"),
        "--on": True,
        "--no": None,
    }
    facts = card.common_facts("kind", ["/home/a/mitdb/", "/home/a/my data"], 3, options)
    assert facts["command"] == (
        "edgeecg train kind --data DATA/mitdb --data 'DATA/my data' --records 1 2 "
        "--noise DATA/nstdb --on --seed 3 --out kind"
    )
    assert facts["credits"] == [card.CREDITS["mitdb"], card.CREDITS["nstdb"], card.PHYSIONET]

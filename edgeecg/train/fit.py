"""A seeded training loop for tiny networks, whose cost in Keras's own loop is mostly overhead."""

import os
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from edgeecg.errors import import_extra
from edgeecg.progress import note, track

INPUT_SCALE = 1 / 32
STEPS_PER_CALL = 50
WARM_UP_SHARE = 0.05
PREDICT_ROWS = 4096

Arrays = Sequence[np.ndarray]
Loss = Callable[[Any, Any], Any]
Augment = Callable[[np.random.Generator, list[np.ndarray], np.ndarray], tuple[Arrays, np.ndarray]]


def tensorflow() -> ModuleType:
    # oneDNN gains nothing on networks this small, and announces itself at every import.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    return import_extra("tensorflow", "train")


def keras_module() -> ModuleType:
    tensorflow()
    return import_extra("keras", "train")


def seeded_keras(seed: int) -> ModuleType:
    """Keras, reset so that the next model built and fitted depends on `seed` alone."""
    tensorflow().config.experimental.enable_op_determinism()
    keras = keras_module()
    keras.backend.clear_session(free_memory=False)
    keras.utils.set_random_seed(seed)
    return keras


def to_float(values: np.ndarray) -> np.ndarray:
    """A network input as Keras sees it. Only int8 is scaled."""
    scale = INPUT_SCALE if values.dtype == np.int8 else 1
    return values.astype(np.float32) * np.float32(scale)


def fit(
    model: Any,
    inputs: Arrays,
    targets: np.ndarray,
    loss: Loss,
    *,
    steps: int,
    seed: int,
    batch_size: int = 256,
    learning_rate: float = 5e-3,
    weight_decay: float = 0.01,
    odds: np.ndarray | None = None,
    augment: Augment | None = None,
    description: str = "training",
) -> list[float]:
    """Fit with AdamW under a cosine schedule, and return the mean loss of each round of steps.

    Batches are drawn with replacement, in proportion to `odds`. `augment(rng, inputs, targets)`
    may change the drawn rows. `loss(targets, outputs)` works on tensors, and is averaged.
    """
    per_call = min(steps, STEPS_PER_CALL)
    calls = -(-steps // per_call)
    optimizer = _optimizer(model, calls * per_call, learning_rate, weight_decay)
    run = tensorflow().function(_steps(model, loss, optimizer), autograph=False)
    rng = np.random.default_rng(seed)
    bounds = np.cumsum(np.ones(len(targets)) if odds is None else odds, dtype=np.float64)

    def batched(values: np.ndarray) -> np.ndarray:
        return values.reshape(per_call, batch_size, *values.shape[1:])

    losses: list[float] = []
    for _ in track(range(calls), description, status=lambda: f", loss {losses[-1]:.4f}"):
        rows = np.searchsorted(bounds, rng.random(per_call * batch_size) * bounds[-1], "right")
        drawn = [values[rows] for values in inputs]
        x, y = augment(rng, drawn, targets[rows]) if augment else (drawn, targets[rows])
        losses.append(float(run([batched(to_float(values)) for values in x], batched(y))))
    note(f"{description}: the loss went from {losses[0]:.4f} to {losses[-1]:.4f}")
    return losses


def predict(model: Any, inputs: Arrays) -> np.ndarray:
    """The float model's outputs for every row."""
    outputs = [
        model(_argument([to_float(x[at : at + PREDICT_ROWS]) for x in inputs]), training=False)
        for at in range(0, len(inputs[0]), PREDICT_ROWS)
    ]
    return np.concatenate(outputs) if outputs else np.zeros((0, *model.output_shape[1:]))


def _argument(inputs: list[Any]) -> Any:
    return inputs if len(inputs) > 1 else inputs[0]


def _optimizer(model: Any, steps: int, learning_rate: float, weight_decay: float) -> Any:
    optimizers = keras_module().optimizers
    warm_up = max(1, round(WARM_UP_SHARE * steps))
    schedule = optimizers.schedules.CosineDecay(
        learning_rate / 10,
        max(1, steps - warm_up),
        warmup_target=learning_rate,
        warmup_steps=warm_up,
    )
    optimizer = optimizers.AdamW(schedule, weight_decay=weight_decay)
    optimizer.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])
    optimizer.build(model.trainable_variables)
    return optimizer


def _steps(model: Any, loss: Loss, optimizer: Any) -> Callable[[list[Any], Any], Any]:
    """A function that takes one step for each of the batches stacked in its arguments."""
    tf = tensorflow()

    def run(inputs: list[Any], targets: Any) -> Any:
        def step(index: Any, total: Any) -> tuple[Any, Any]:
            with tf.GradientTape() as tape:
                outputs = model(_argument([x[index] for x in inputs]), training=True)
                value = tf.reduce_mean(loss(targets[index], outputs)) + sum(model.losses)
            optimizer.apply(tape.gradient(value, model.trainable_variables))
            return index + 1, total + value

        count = targets.shape[0]
        _, total = tf.while_loop(
            lambda index, _: index < count, step, (0, 0.0), parallel_iterations=1
        )
        return total / count

    return run

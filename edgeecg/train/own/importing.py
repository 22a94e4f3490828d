"""From the file of a user's own network to a bundle."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from edgeecg import __version__
from edgeecg.compiler.load import load_graph
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle, load_bundle, save_bundle
from edgeecg.models.bundle import INT8_MODEL, check_destination
from edgeecg.models.layouts import PROBABILITY, is_quantised_as
from edgeecg.models.own import KIND, Own, check_labels, own_card, read_own
from edgeecg.models.window import Window, check_choices
from edgeecg.progress import note
from edgeecg.train.own.dataset import sample_windows
from edgeecg.train.own.losses import Comparison, compare
from edgeecg.train.own.model_file import ModelFile, brief, choose_meaning, open_model, shape_of
from edgeecg.train.own.sources import Record
from edgeecg.train.quantise import CALIBRATION_ROWS, quantise_tflite

_SHARES = 3  # of the windows: one calibrates, and the others judge the result


@dataclass(frozen=True)
class Choices:
    """What only the user knows of the network. Each is the option of that name."""

    fs: float
    scale: str
    before: int | None = None
    every: float | None = None
    labels: Sequence[str] = ()
    values: bool = False
    other_input: float | None = None

    def __post_init__(self) -> None:
        check_choices(self.fs, self.scale, self.before, self.every)
        check_labels(self.labels)
        if not math.isfinite(self.other_input or 0):
            raise EdgeEcgError(f"--other-input must be a number, not {self.other_input}.")


@dataclass(frozen=True)
class Imported:
    bundle: Bundle
    own: Own
    comparison: Comparison | None  # of a float network with its int8 form
    clipped_percent: float | None  # of the data's samples, by the range of the int8 input


def import_model(
    path: Path, out: Path, choices: Choices, records: Sequence[Record] = ()
) -> Imported:
    """Write the bundle `out`. A float network is calibrated on windows of `records`."""
    check_destination(out)
    if out.resolve() in path.resolve().parents:
        raise EdgeEcgError(f"{path} lies in {out}, and would be lost. Choose another --out.")
    file = open_model(path)
    at = file.window_input(may_hold_another=choices.other_input is not None)
    length = math.prod(shape_of(file.graph.inputs[at]))
    window = Window(choices.fs, length, choices.scale, choices.before, choices.every)
    if any(t.dtype == "float16" for operator in file.graph.operators for t in operator.inputs):
        raise EdgeEcgError(
            f"{path} has float16 weights, which cannot be quantised further. Give the Keras file, "
            "or convert it without tf.float16."
        )
    if file.is_float and not records:
        raise EdgeEcgError(
            f"{path} is a float network, and quantising it takes recordings like those it will "
            "see. Give them with --data DIR."
        )
    if -1 not in (shape := shape_of(file.graph.outputs[0])):  # before the long work
        choose_meaning(shape, choices.labels, False, choices.values, length)

    windows = sample_windows(records, window, _SHARES * CALIBRATION_ROWS) if records else None
    content, batches = file.content, []
    if windows is not None and file.is_float:
        batches = [
            windows if index == at else _held(choices, len(windows), math.prod(shape_of(tensor)))
            for index, tensor in enumerate(file.graph.inputs)
        ]
        content = _quantised(file, [rows[::_SHARES] for rows in batches])

    facts, own = _described(file.name, content, window, choices)
    comparison = compare(file, content, own, _judging(batches)) if batches else None
    clipped = None if windows is None else _clipped_percent(windows, own)
    card = {
        KIND: facts,
        "source": {"name": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()},
        "quantisation": comparison and asdict(comparison),
        "versions": {"edgeecg": __version__},
    }
    bundle = load_bundle(save_bundle(out, KIND, {INT8_MODEL: content}, card))
    return Imported(bundle, own, comparison, clipped)


def _held(choices: Choices, rows: int, size: int) -> np.ndarray:
    return np.full((rows, size), choices.other_input, np.float32)


def _judging(batches: list[np.ndarray]) -> list[np.ndarray]:
    """The windows that did not calibrate, if there are any."""
    return [np.delete(rows, np.s_[::_SHARES], 0) if len(rows) > 1 else rows for rows in batches]


def _quantised(file: ModelFile, batches: list[np.ndarray]) -> bytes:
    note(f"quantising on {len(batches[0]):,} windows")
    shapes = [shape_of(tensor) for tensor in file.graph.inputs]
    samples = [rows.reshape(-1, *shape) for rows, shape in zip(batches, shapes, strict=True)]
    try:
        return quantise_tflite(file.content, samples)
    except EdgeEcgError:
        raise
    except Exception as error:  # the converter's own class is a plain Exception
        raise EdgeEcgError(
            f"TensorFlow cannot quantise {file.name} ({brief(error)}). Give the Keras file, or a "
            ".tflite file that is all float32 or all int8."
        ) from error


def _described(
    name: str, content: bytes, window: Window, choices: Choices
) -> tuple[dict[str, object], Own]:
    """The card's entry and what it says, once the compiler has taken the network."""
    try:
        Int8Model(content)
        graph = load_graph(content)
    except EdgeEcgError as error:
        raise EdgeEcgError(f"{name}: {str(error).removeprefix('the model: ')}") from error
    output = graph.outputs[0]
    probabilities = is_quantised_as(output, PROBABILITY)
    labels, meaning = choose_meaning(
        output.shape, choices.labels, probabilities, choices.values, window.length
    )
    facts = own_card(window, labels, meaning, choices.other_input)
    try:
        return facts, read_own({KIND: facts}, graph)
    except EdgeEcgError as error:
        raise EdgeEcgError(f"{name}: {error}") from error


def _clipped_percent(windows: np.ndarray, own: Own) -> float:
    steps = np.rint(windows / own.input_scale) + own.input_zero_point
    return round(100 * float(np.mean((steps < -128) | (steps > 127))), 2)

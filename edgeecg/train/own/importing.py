"""From the file of a user's own network to a bundle."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from edgeecg import __version__
from edgeecg.compiler.graph import naming
from edgeecg.compiler.load import load_graph
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle, load_bundle, save_bundle
from edgeecg.models.band import check_band
from edgeecg.models.bundle import INT8_MODEL, check_destination
from edgeecg.models.layouts import PROBABILITY, is_quantised_as
from edgeecg.models.own import KIND, Own, check_labels, own_card, read_own
from edgeecg.models.window import Window, check_choices, check_rr
from edgeecg.progress import note
from edgeecg.quantiser.builder import Builder
from edgeecg.quantiser.quantise import Quantised
from edgeecg.quantiser.scales import NeedsDataError
from edgeecg.quantiser.steps import fitting_together, quantise_graph
from edgeecg.train.own.dataset import sample_windows
from edgeecg.train.own.losses import Comparison, compare
from edgeecg.train.own.model_file import ModelFile, choose_meaning, open_model, shape_of
from edgeecg.train.own.sources import Record
from edgeecg.train.quantise import CALIBRATION_ROWS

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
    rr: str | Sequence[str] | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_choices(self.fs, self.scale, self.before, self.every)
        check_labels(self.labels)
        if check_rr(self.rr, self.every) and self.other_input is not None:
            raise EdgeEcgError("--rr and --other-input both fill the second input. Give one.")
        if self.band is not None:
            check_band(self.band, self.fs)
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
    held = None if choices.other_input is None else "--other-input"
    at = file.window_input("--rr" if choices.rr else held)
    sizes = [math.prod(shape_of(tensor)) for tensor in file.graph.inputs]
    window = _window(choices, sizes[at])
    if window.rr and sizes[1 - at] != len(window.rr):
        raise EdgeEcgError(
            f"--rr names {len(window.rr)} interval(s), and the second input of {path} takes "
            f"{sizes[1 - at]}. Name each, in the order in which it was trained."
        )
    if not file.int8_content:
        file = _with_channels_last(file, len(choices.labels))
    if -1 not in (shape := shape_of(file.graph.outputs[0])):  # before the long work
        choose_meaning(shape, choices.labels, False, choices.values, window.length)

    batches: list[np.ndarray] = []
    if records:
        windows, other = sample_windows(records, window, _SHARES * CALIBRATION_ROWS)
        if held:
            other = np.full((len(windows), sizes[1 - at]), choices.other_input, np.float32)
        batches = [windows if index == at else other for index in range(len(sizes))]
    network = None if file.int8_content else _quantised(file, [x[::_SHARES] for x in batches])
    content = network.content if network else file.int8_content or b""

    facts, own = _described(file.name, content, window, choices)
    comparison = None
    if network and batches:
        comparison = compare(network, own, _judging(batches), file.keras_name)
        _check_not_ruined(file.name, comparison, own)
    clipped = _clipped_percent(batches[at], own) if batches else None
    card = {
        KIND: facts,
        "source": {"name": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()},
        "quantisation": comparison and asdict(comparison),
        "versions": {"edgeecg": __version__},
    }
    bundle = load_bundle(save_bundle(out, KIND, {INT8_MODEL: content}, card))
    return Imported(bundle, own, comparison, clipped)


def _window(choices: Choices, length: int) -> Window:
    rr = check_rr(choices.rr, choices.every)
    return Window(
        choices.fs, length, choices.scale, choices.before, choices.every, rr, choices.band
    )


def _with_channels_last(file: ModelFile, labels: int) -> ModelFile:
    """PyTorch gives a series as [1, label, sample]. Answers repeat the labels at each sample."""
    graph, meaning, (output,) = file.graph, file.meaning, file.graph.outputs
    if len(output.shape) != 3 or not 1 < labels == output.shape[1] != output.shape[2] > 1:
        return file
    builder = Builder()
    builder.name = output.name
    outputs = [builder.transpose(output, (0, 2, 1))]
    order = np.arange(output.size).reshape(output.shape).swapaxes(1, 2).ravel()
    return replace(
        file,
        graph=replace(graph, outputs=outputs, operators=graph.operators + builder.operators),
        meaning=meaning and (lambda batches: meaning(batches)[:, order]),
    )


def _judging(batches: list[np.ndarray]) -> list[np.ndarray]:
    """The windows that did not calibrate, if there are any."""
    return [np.delete(rows, np.s_[::_SHARES], 0) if len(rows) > 1 else rows for rows in batches]


def _quantised(file: ModelFile, batches: list[np.ndarray]) -> Quantised:
    if batches:
        note(f"quantising on {len(batches[0]):,} windows")
    try:
        with naming(file.name), fitting_together():
            return quantise_graph(file.graph, batches, file.meaning)
    except NeedsDataError as error:
        raise EdgeEcgError(
            f"{file.name} is a float network, and quantising it takes recordings like those it "
            "will see. Give them with --data DIR."
        ) from error


def _check_not_ruined(name: str, comparison: Comparison, own: Own) -> None:
    if ruin := comparison.ruin(own.output_scale):
        worst = comparison.worst_layers[0]
        raise EdgeEcgError(
            f"int8 ruins {name}: {ruin}. Most is lost at {worst.layer} ({worst.operator}). Check "
            "--scale and --data. Else try batch normalisation or ReLU6 ahead of that layer, weight "
            "decay, or training that is aware of quantisation, as docs/importing.md shows."
        )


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

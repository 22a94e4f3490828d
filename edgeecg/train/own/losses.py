"""What quantising cost a user's network: in its answers, and layer by layer."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from edgeecg.compiler.graph import Tensor
from edgeecg.core.int8_model import Int8Model, every_tensor
from edgeecg.models.own import Own
from edgeecg.progress import track
from edgeecg.quantiser.running import Batches, examples_at_once, run_in_parts
from edgeecg.quantiser.scales import Grid
from edgeecg.quantiser.steps import Quantised

LAYER_ROWS = 200
WORST_LAYERS = 5
FEWEST_TO_JUDGE = 20  # windows

# A class that is only ever just ahead loses some windows to any rounding.
_LOST_CLASS_PERCENT = 50
_HARMED_CLASS_PERCENT = 80
_RUINOUS_ERROR = 0.5  # of the outputs' SD
_RESIDUE_STEPS = 0.01  # a smaller tensor is zero but for rounding, as in layer normalisation


@dataclass(frozen=True)
class LayerLoss:
    """Errors are the RMS of int8 minus float, in percent of the float values' RMS."""

    layer: str
    operator: str
    error_percent: float  # after it
    added_percent: float  # beyond the worst of its inputs


@dataclass(frozen=True)
class ClassAgreement:
    windows: int  # to which the float network gives this label
    agreement_percent: float | None  # of those; None without any


@dataclass(frozen=True)
class Comparison:
    windows: int
    agreement_percent: float | None  # of the labels; None for plain values
    rms_error: float  # of the outputs
    largest_error: float
    output_sd: float  # of the float outputs, to judge those by
    worst_layers: list[LayerLoss]
    classes: dict[str, ClassAgreement] = field(default_factory=dict)

    def below(self, percent: float) -> list[str]:
        """In words, each class that is common enough to be judged and agrees less."""
        return [
            f"{each.agreement_percent:g}% of the {each.windows:,} windows of {name}"
            for name, each in self.classes.items()
            if each.windows >= FEWEST_TO_JUDGE and (each.agreement_percent or 0) < percent
        ]

    def ruin(self, output_step: float) -> str | None:
        """What int8 has done, if that leaves the network of no use."""
        if not self.classes:
            ruined = self.rms_error > max(_RUINOUS_ERROR * self.output_sd, output_step)
            words = f"its outputs err by {self.rms_error:.3g}, and vary by {self.output_sd:.3g}"
            return words if ruined and self.windows >= FEWEST_TO_JUDGE else None
        harmful = self.rms_error > _RUINOUS_ERROR * self.output_sd
        lost = self.below(_HARMED_CLASS_PERCENT if harmful else _LOST_CLASS_PERCENT)
        return f"it keeps the label of only {' and '.join(lost)}" if lost else None


def compare(network: Quantised, own: Own, batches: Batches, keras_name: str | None) -> Comparison:
    """The int8 values are those of the C kernels."""
    model, exact = Int8Model(network.content), network.exact
    steps = [_quantised(*pair) for pair in zip(model.graph.inputs, batches, strict=True)]
    ours = model.graph.outputs[0].dequantise(model.run_int8(*steps)).reshape(len(batches[0]), -1)
    count = -(-len(ours) // examples_at_once(exact))
    parts = track(run_in_parts(exact, batches), "running the float model", count)
    theirs = np.concatenate([values[exact.outputs[0]] for values in parts]).reshape(ours.shape)

    wanted = _classes(own, theirs)
    alike = _classes(own, ours) == wanted
    few = slice(None, None, -(-len(ours) // LAYER_ROWS))
    losses = _losses(network, _layer_errors(network, [x[few] for x in batches]), keras_name)
    worst: dict[tuple[str, str], LayerLoss] = {}  # once, for the steps of an unrolled layer
    for loss in sorted(losses, key=lambda loss: -loss.added_percent):
        worst.setdefault((loss.layer, loss.operator), loss)
    return Comparison(
        windows=len(ours),
        agreement_percent=_percent(alike) if own.classes else None,
        rms_error=float(np.sqrt(np.mean((ours - theirs) ** 2))),
        largest_error=float(np.abs(ours - theirs).max()),
        output_sd=float(np.sqrt(theirs.var(axis=0).mean())),
        worst_layers=list(worst.values())[:WORST_LAYERS],
        classes={
            name: ClassAgreement(int(np.sum(wanted == at)), _percent(alike[wanted == at]))
            for at, name in enumerate(own.classes)
        },
    )


def _percent(alike: np.ndarray) -> float | None:
    return round(100 * float(alike.mean()), 2) if len(alike) else None


def _quantised(tensor: Tensor, rows: np.ndarray) -> np.ndarray:
    return Grid.of(tensor).steps(rows).reshape(-1, *tensor.shape)


def _classes(own: Own, outputs: np.ndarray) -> np.ndarray:
    even = 0.5 if own.meaning == "probabilities" else 0
    return outputs.argmax(axis=1) if own.outputs > 1 else outputs[:, 0] > even


def _layer_errors(network: Quantised, batches: Batches) -> dict[Tensor, float]:
    """For each tensor of the int8 graph that stands for one of the float graph."""
    pairs = list(network.counterparts.items())
    squares = np.zeros((len(pairs), 2))
    for exact in run_in_parts(network.exact, batches):
        inputs = [_quantised(network.counterparts[x], exact[x]) for x in network.exact.inputs]
        rounded = every_tensor(network.rounded, inputs)
        for sums, (original, tensor) in zip(squares, pairs, strict=True):
            real = exact[original].ravel()
            errors = (tensor.dequantise(rounded[tensor]).ravel() - real)[np.isfinite(real)]
            sums += np.sum(errors**2), np.sum(real[np.isfinite(real)] ** 2)
    return {
        tensor: 100 * float(np.sqrt(error / energy))
        for (_, tensor), (error, energy) in zip(pairs, squares, strict=True)
        if energy > (_RESIDUE_STEPS * tensor.scale) ** 2 * tensor.size * len(batches[0])
    }


def _losses(
    network: Quantised, errors: dict[Tensor, float], keras_name: str | None
) -> Iterator[LayerLoss]:
    graph = network.rounded
    reached = {tensor: round(errors.get(tensor, 0), 2) for tensor in graph.inputs}
    for error in reached.values():
        yield LayerLoss("input", "QUANTIZE", error, error)
    for operator in graph.operators:
        before = max(reached.get(tensor, 0) for tensor in operator.inputs)
        after = reached[operator.output] = round(errors.get(operator.output, before), 2)
        if after > before:
            last = operator.output in graph.outputs
            name = "output" if last else layer_name(operator.output.name, keras_name)
            yield LayerLoss(name, operator.kind, after, round(after - before, 2))


def layer_name(tensor: str, keras_name: str | None) -> str:
    """A tensor is named MODEL/LAYER/STEP, once for each step that was fused into it.

    Some releases of Keras add a number to every name, which shows in that of the model.
    """
    model, *layers = tensor.split(";")[0].split("/")[:-1] or [""]
    if keras_name and model != keras_name:
        layers = [re.sub(r"_\d+$", "", layer) for layer in layers]
    return re.sub(r"(?<=_cell)_\d+$", "", "/".join(layers)) or tensor  # any step of a recurrent one

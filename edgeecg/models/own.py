"""A user's own network: what its card says of it, held against what its file has."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from edgeecg.constants import LABELS, C
from edgeecg.errors import EdgeEcgError
from edgeecg.models.layouts import PROBABILITY, Shape, describe_ports, is_quantised_as, squeezed
from edgeecg.models.window import Window

KIND = SLOT = "own"
BEAT_SLOT = "own_beat"  # of a network for beats, when a sliding one has the first
MEANINGS = C.family("MEANING_")
LONGEST_LABEL = 64

_AAMI = {**{label: label for label in LABELS}, "SVEB": "S", "VEB": "V"}
_INPUT_SCALES = (2**-15, 2**8)  # the core holds the reciprocal in Q16


@dataclass(frozen=True)
class Own:
    """All that the core and the host need to know of the network, except its weights."""

    window: Window
    labels: tuple[str, ...]
    meaning: str = "values"  # probabilities or logits of classes, or values
    outputs: int = 1
    input_scale: float = 1.0
    input_zero_point: int = 0
    output_scale: float = 1.0
    output_zero_point: int = 0
    # Of a network with a second input: which is the window, and the other's size and int8 value.
    window_input: int = 0
    other_size: int = 0
    other_step: int = 0
    rr_scale: float = 1.0
    rr_zero_point: int = 0
    beat_network: "Own | None" = None  # that runs beside this sliding one

    @property
    def networks(self) -> dict[str, "Own"]:
        """By their slots."""
        return {SLOT: self} | ({BEAT_SLOT: self.beat_network} if self.beat_network else {})

    @property
    def labeller(self) -> "Own | None":
        return next((each for each in self.networks.values() if each.labels_beats), None)

    @property
    def classes(self) -> tuple[str, ...]:
        """What an answer's label counts. A lone name is the second of two classes."""
        if self.meaning == "values":
            return ()
        return self.labels if len(self.labels) > 1 else (f"not {self.labels[0]}", *self.labels)

    @property
    def output_names(self) -> tuple[str, ...]:
        """A series repeats the labels at each of its steps."""
        if self.outputs <= len(self.labels):
            return self.labels[-self.outputs :]
        steps = range(self.outputs // len(self.labels))
        return tuple(f"{label}_{step}" for step in steps for label in self.labels)

    @property
    def has_aami_labels(self) -> bool:
        return bool(self.classes) and self.window.per_beat and set(self.labels) <= _AAMI.keys()

    @property
    def beat_labels(self) -> tuple[int, ...]:
        """Each class's edgeecg_label_t. Empty when the answers come as events."""
        window = self.window
        after = window.length - (window.before or 0)
        in_time = after <= window.rate_millihz * C.OWN_LABEL_REACH_MS // 10**6 + 1
        if not (self.has_aami_labels and in_time) or self.labels == ("N",):
            return ()
        names = self.labels if len(self.labels) > 1 else ("N", *self.labels)
        return tuple(LABELS.index(_AAMI[name]) for name in names)

    @property
    def labels_beats(self) -> bool:
        return bool(self.beat_labels)

    @property
    def description(self) -> str:
        """One line of ASCII, by which a board tells the host what its answers mean."""
        return json.dumps(self._as_dict(), separators=(",", ":"))

    def _as_dict(self) -> dict[str, Any]:
        """What is not in use is left out, so that a bundle keeps its fingerprint."""
        facts = vars(self) | {"window": self.window.as_dict()}
        if not self.window.rr:
            del facts["rr_scale"], facts["rr_zero_point"]
        del facts["beat_network"]
        second = self.beat_network
        return facts | ({"beat_network": second._as_dict()} if second else {})

    @classmethod
    def from_description(cls, text: str | bytes) -> "Own":
        """Fields that a later release may add are left out."""
        return cls._from_dict(json.loads(text))

    @classmethod
    def _from_dict(cls, given: Mapping[str, Any]) -> "Own":
        stated = {"rr_scale": cls.rr_scale, "rr_zero_point": cls.rr_zero_point, **given}
        window, labels = Window.from_dict(stated["window"]), check_labels(stated["labels"])
        rest: dict[str, Any] = {f.name: stated[f.name] for f in fields(cls)[2:-1]}
        typed = all(type(rest[f.name]) is f.type for f in fields(cls)[2:-1])
        if not (typed and labels and 0 < rest["outputs"] <= C.OWN_MAX_OUTPUTS):
            raise ValueError("the description has a field of the wrong type or size")
        second = cls._from_dict(given["beat_network"]) if "beat_network" in given else None
        return cls(window, labels, **rest, beat_network=second)


def own_of(models: Mapping[str, Any]) -> Own | None:
    """Of the bundles in their slots."""
    if SLOT not in models:
        return None
    second = models[BEAT_SLOT].own if BEAT_SLOT in models else None
    return replace(models[SLOT].own, beat_network=second)


def own_card(
    window: Window, labels: Sequence[str], meaning: str, other_input: float | None = None
) -> dict[str, Any]:
    """The card's entry "own", which `read_own` reads."""
    return window.as_dict() | {"labels": [*labels], "meaning": meaning, "other_input": other_input}


def read_own(card: Mapping[str, Any], graph: Any) -> Own:
    """`graph` is the compiler's. A message is to follow the bundle's name."""
    try:
        stated = card[KIND]
        window = Window.from_dict(stated)
        labels, meaning = check_labels(stated["labels"]), stated["meaning"]
        other = None if stated["other_input"] is None else float(stated["other_input"])
        if meaning not in MEANINGS or not labels or not math.isfinite(other or 0):
            raise ValueError(meaning)
    except EdgeEcgError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise EdgeEcgError("its card has no valid entry 'own'. Import it again.") from error

    shapes = [squeezed(tensor.shape) for tensor in graph.inputs]
    inputs_fit = len(shapes) == 1 + (other is not None) and (window.length,) in shapes
    if window.rr:
        inputs_fit = other is None and sorted(shapes) == sorted(
            [(window.length,), (len(window.rr),)]
        )
    if not (
        inputs_fit and len(graph.outputs) == 1 and _can_mean(meaning, labels, graph.outputs[0])
    ):
        second = (
            f" and one of [{len(window.rr)}]"
            if window.rr
            else " and one more" * (other is not None)
        )
        scale = " (scale 0.00390625, zero point -128)" if meaning == "probabilities" else ""
        raise EdgeEcgError(
            f"by its card it needs an input [{window.length}]{second}, and one output with the "
            f"{meaning} of {len(labels)} label(s){scale}. It has {describe_ports(graph)}. "
            "Import it again."
        )
    at = shapes.index((window.length,))
    given, output = graph.inputs[at], graph.outputs[0]
    for tensor in graph.inputs if window.rr else [given]:
        if not _INPUT_SCALES[0] <= tensor.scale <= _INPUT_SCALES[1]:
            raise EdgeEcgError(
                f"its input has the scale {tensor.scale:g}, and the core takes "
                f"{_INPUT_SCALES[0]:g} to {_INPUT_SCALES[1]:g}. Quantise it on windows from "
                "`edgeecg dataset`."
            )
    quantisation = given.scale, given.zero_point, output.scale, output.zero_point
    own = Own(window, labels, meaning, output.size, *quantisation, at)
    if window.rr:
        rr = graph.inputs[1 - at]
        return replace(own, rr_scale=rr.scale, rr_zero_point=rr.zero_point)
    if other is None:
        return own
    held = graph.inputs[1 - at]
    step = round(min(max(other / held.scale + held.zero_point, -128), 127))
    return replace(own, other_size=held.size, other_step=step)


def check_labels(labels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(labels, str):
        raise TypeError("labels must be a list of names")
    for label in labels:
        if not (isinstance(label, str) and label.isprintable() and 0 < len(label) <= LONGEST_LABEL):
            raise EdgeEcgError(
                f"{label!r} cannot be a label. Give names of 1 to {LONGEST_LABEL} printable "
                "characters, such as --labels N,S,V."
            )
        if labels.count(label) > 1:
            raise EdgeEcgError(f"the label {label!r} is given twice. Give each output its own.")
    return tuple(labels)


def can_be_classes(labels: Sequence[str], shape: Shape) -> bool:
    outputs = math.prod(shape)
    counted = len(labels) == outputs or (outputs, len(labels)) == (1, 2)
    return counted and len(squeezed(shape)) == 1 and outputs <= C.OWN_MAX_CLASSES


def can_be_values(labels: Sequence[str], shape: Shape) -> bool:
    outputs = math.prod(shape)
    return len(labels) in (1, outputs, *shape[-1:]) and outputs <= C.OWN_MAX_OUTPUTS


def _can_mean(meaning: str, labels: Sequence[str], output: Any) -> bool:
    if meaning == "values":
        return can_be_values(labels, output.shape)
    scaled = meaning == "logits" or is_quantised_as(output, PROBABILITY)
    return scaled and can_be_classes(labels, output.shape)

"""Modules of earlier releases stay importable under their old names, through this one table."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
MOVED = {
    "cli.verdict": "cli.verification",
    "compiler.tuning": "compiler.tuning.target",
    "core.detectors": "evaluate.detectors",
    "core.features": "core.intervals",
    "core.houssein": "papers.houssein.segments",
    "core.image": "papers.kim.segments",
    "core.int8": "core.int8_model",
    "core.int8.arithmetic": "compiler.arithmetic",
    "core.int8.convolution": "compiler.ops.convolution",
    "core.int8.copies": "compiler.copies",
    "core.int8.examples": "compiler.examples",
    "core.int8.fusion": "compiler.fusion",
    "core.int8.layers": "compiler.layers",
    "core.int8.lowering": "compiler.lowering compiler.windows compiler.ops.softmax",
    "core.int8.memory": "compiler.memory",
    "core.int8.model": "core.int8_model",
    "core.int8.program": "compiler.program",
    "core.int8.tables": "compiler.lowering compiler.ops.elementwise compiler.ops.softmax",
    "core.int8.vector": "compiler.tuning.host core.int8_model",
    "core.int8.walk": "compiler.tuning.walk",
    "core.qrs_cnn": "papers.hurr.detector",
    "core.svm": "papers.houssein.svm",
    "files": "atomic_write.one_file user_cache",
    "io.arrays": "io.formats.arrays io.formats.npy io.formats.matlab",
    "io.edf": "io.formats.edf",
    "io.formats": "io.locate",
    "io.gallery": "io.gallery_file",
    "io.table": "io.formats.table",
    "io.table.cells": "io.formats.table.cells",
    "io.table.dialect": "io.formats.table.dialect",
    "io.table.facts": "io.formats.table.facts",
    "io.table.header": "io.formats.table.header",
    "io.table.layout": "io.formats.table.layout",
    "io.table.reader": "io.formats.table.reader",
    "io.table.text": "io.formats.table.text",
    "io.tflite": "compiler.load",
    "io.tflite.checks": "compiler.checks",
    "io.tflite.folding": "compiler.checks",
    "io.tflite.graph": "compiler.graph",
    "io.tflite.movement": "compiler.ops.movement",
    "io.tflite.quantisation": "compiler.quantisation compiler.checks",
    "io.tflite.reader": "compiler.reader",
    "io.tflite.shapes": (
        "compiler.windows compiler.checks compiler.ops.binary compiler.ops.convolution "
        "compiler.ops.elementwise compiler.ops.pool compiler.ops.reduction"
    ),
    "io.wfdb_record": "io.formats.wfdb_record",
    "models.stages": "models.layouts",
    "partial": "atomic_write.drafts",
    "plugins": "late_imports",
    "reference.classify": "reference.classify.classify",
    "reference.classify_input": "reference.classify.input",
    "reference.classify_rhythm": "reference.classify.intervals",
    "reference.classify_shape": "reference.classify.shape",
    "reference.clock": "reference.signal.clock",
    "reference.condition": "reference.signal.condition",
    "reference.confirm": "reference.detect.confirm",
    "reference.delineate": "reference.waves.delineate",
    "reference.denoise": "papers.hurr.denoise",
    "reference.detect": "reference.detect.detect",
    "reference.energy": "reference.detect.energy",
    "reference.identify": "reference.identity.identify",
    "reference.identify_average": "reference.identity.average",
    "reference.image": "reference.identity.image",
    "reference.levels": "reference.detect.levels",
    "reference.locate": "reference.detect.locate",
    "reference.network": "compiler.float_network",
    "reference.peaks": "reference.detect.peaks",
    "reference.pipeline": "reference.stream",
    "reference.pvc": "reference.classify.pvc",
    "reference.qrs_cnn": "papers.hurr.windows",
    "reference.quality": "reference.detect.quality",
    "reference.resample": "reference.signal.resample",
    "reference.rhythm": "reference.rhythm.episodes",
    "reference.rhythm.rhythm": "reference.rhythm.episodes",
    "reference.troughs": "papers.hurr.troughs",
    "reference.watch": "reference.rhythm_stages",
    "target.boards": "device.boards",
    "target.ensemble": "papers.kim.verify",
    "target.firmware": "device.firmware",
    "target.flash": "device.flash",
    "target.flash.checks": "device.flash.checks",
    "target.flash.drive": "device.flash.drive",
    "target.flash.gdb": "device.flash.gdb",
    "target.flash.probe": "device.flash.probe",
    "target.flash.remote": "device.flash.remote",
    "target.gallery": "target.gallery_source",
    "target.image": "device.firmware_image target.recipe",
    "target.link": "device.link",
    "target.link.device": "device.link.connection",
    "target.link.faults": "device.link.faults",
    "target.link.frames": "device.link.frames",
    "target.link.messages": "device.link.messages",
    "target.link.port": "device.link.port",
    "target.link.session": "device.link.session",
    "target.monitor": "device.monitor",
    "target.qemu": "device.qemu",
    "target.replay": "device.replay",
    "target.saving": "device.saving",
    "target.verification": "target.verify.result",
    "together": "atomic_write.several_files",
    "train.augment": "train.data.augment",
    "train.beat_cnn": "train.beat_cnn.training train.beat_cnn.network",
    "train.beat_examples": "train.beat_cnn.examples train.beat_cnn.excerpts",
    "train.beats": "train.data.labelled_beats",
    "train.confirm": "train.confirm.training",
    "train.confirm_data": "train.confirm.examples",
    "train.hardships": "train.data.disturbances",
    "train.id_beats": "train.id_embedding.examples",
    "train.id_embedding": "train.id_embedding.training",
    "train.id_ensemble": "papers.kim.training",
    "train.id_images": "papers.kim.examples",
    "train.id_pairs": "train.id_embedding.pairs",
    "train.patients": "train.data.patients",
    "train.qrs_cnn": "papers.hurr.training",
    "train.rhythms": "train.data.simulated_rhythms",
    "train.splits": "train.data.splits",
    "train.svm": "papers.houssein.training",
    "train.wave_data": "train.wave_net.examples",
    "train.wave_net": "train.wave_net.training",
    "train.wave_strips": "train.wave_net.strips",
}


def _homes(name: str) -> list[str]:
    return [f"edgeecg.{home}" for home in MOVED[name.removeprefix("edgeecg.")].split()]


def _lookup_for(name: str) -> Callable[[str], Any]:
    def __getattr__(attribute: str) -> Any:
        is_special = attribute.startswith("__")
        # `from package import module` asks for the attribute before it tries the import.
        if not is_special and not _exists(f"{name}.{attribute}"):
            for home in map(import_module, _homes(name)):
                if hasattr(home, attribute):
                    return getattr(home, attribute)
        if attribute == "__all__":
            homes = map(import_module, [name, *_homes(name)])
            return [key for home in homes for key in vars(home) if not key.startswith("_")]
        raise AttributeError(f"module {name!r} has no attribute {attribute!r}")

    return __getattr__


def _exists(name: str) -> bool:
    path = Path(__file__).parent.joinpath(*name.split(".")[1:])
    return (path / "__init__.py").is_file() or path.with_suffix(".py").is_file()


def _was_package(name: str) -> bool:
    return any(f"edgeecg.{old}".startswith(f"{name}.") for old in MOVED)


class _Kept(SourceFileLoader):
    """Loads a module that is still there, though some of its names have left."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = _lookup_for(module.__name__)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("edgeecg.") or name.removeprefix("edgeecg.") not in MOVED:
            return None
        if _exists(name) and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Kept(name, spec.origin)
            return spec
        return ModuleSpec(name, self, is_package=_was_package(name))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = _homes(module.__name__)
        if len(homes) == 1 and not _was_package(module.__name__):
            # The very same module, so that setting one of its constants has its effect.
            sys.modules[module.__name__] = import_module(homes[0])
        else:
            vars(module)["__getattr__"] = _lookup_for(module.__name__)


def install() -> None:
    sys.meta_path.insert(0, _Finder())

"""The C library for one device: the core with its stages fixed, the models, and their set-up.

`verify`, `export` and `build` all compile these same files. They need only their root folder on
the include path, and no definitions.
"""

import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from edgeecg import stage_table
from edgeecg.compiler.generate import Network, constant_tables, plan_networks, render
from edgeecg.core.own_network import own_fields
from edgeecg.core.pipeline import SLOTS, Pipeline, check_gain, rate_millihz, runnables
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.errors import EdgeEcgError
from edgeecg.models import (
    Bundle,
    ModelChoice,
    Profile,
    ProfileChoice,
    choose_profile,
    select_models,
)
from edgeecg.models.embeddings import with_embedding_of
from edgeecg.models.own import Own, own_of
from edgeecg.models.profiles import CUSTOM, needs_every_beat
from edgeecg.sources import CSRC
from edgeecg.target.c_text import c_string
from edgeecg.target.toolchain import check_optimize
from edgeecg.thresholds import USUAL, Thresholds

CORE = "core/"
NETWORKS = "networks"  # the stem of the files that hold the compiled models

_DEFAULT_STAGES = re.compile(r"#if !defined\(EDGEECG_STAGES\).*?#endif", re.DOTALL)
_NO_OWN_NETWORK = re.compile(r"#ifndef EDGEECG_OWN_SAMPLES\n.*?#endif", re.DOTALL)
_NO_BUILD = re.compile(r"#define EDGEECG_BUILD 0u")
_templates = Environment(
    loader=PackageLoader("edgeecg.target"),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_templates.filters["c_string"] = c_string


@dataclass(frozen=True)
class Contents:
    """What a library holds beside the core."""

    profile: ProfileChoice
    models: dict[str, Bundle]
    gallery: Any  # a Gallery with the identity stage, else None
    every_beat: bool = False
    nanovolts_per_count: int = 1000  # of the counts that it is given
    thresholds: Thresholds = USUAL

    @property
    def stages(self) -> tuple[str, ...]:
        return choose_profile(self.profile).stages

    @property
    def own(self) -> Own | None:
        return own_of(self.models)

    def pipeline(
        self,
        fs: float,
        taps: Iterable[str] = (),
        recorder: RecorderSettings | None = None,
        period_minutes: int = 0,
    ) -> Pipeline:
        """The same on the host."""
        choices = self.nanovolts_per_count, self.gallery, self.every_beat, self.stages
        return Pipeline(fs, self.models, taps, *choices, self.thresholds, period_minutes, recorder)


def choose_contents(
    profile: ProfileChoice, model: ModelChoice, gallery: Path | None, every_beat: bool = False
) -> Contents:
    models = select_models(profile, model)
    for slot in models.keys() - SLOTS:
        raise EdgeEcgError(
            f"{models[slot].path} is of kind {models[slot].kind}, which runs on the host alone. "
            "Leave out --model, or give a beat-cnn or pvc-mlp bundle."
        )
    every_beat = every_beat or needs_every_beat(models)
    if "embed" not in models:
        if gallery is not None:
            raise EdgeEcgError(
                f"with the {choose_profile(profile)} there is no gallery. Use --profile "
                "identity, or add identity to --stages."
            )
        return Contents(profile, models, None, every_beat)
    from edgeecg.core.gallery import Gallery, load_gallery

    embedding = models["embed"]
    people = Gallery.empty(embedding) if gallery is None else load_gallery(gallery, embedding)
    return Contents(profile, with_embedding_of(people, models), people, every_beat)


def library_files(
    fs: float,
    profile: ProfileChoice = "full",
    model: ModelChoice = None,
    nanovolts_per_count: int = 1000,
    optimize: str = "speed",
    gallery: Path | None = None,
    every_beat: bool = False,
    thresholds: Thresholds = USUAL,
) -> dict[str, str]:
    """The library as `{relative path: text}`."""
    profile = choose_profile(profile)
    contents = choose_contents(profile, model, gallery, every_beat)
    check_optimize(optimize)
    changed = dict(thresholds.fields.items() - USUAL.fields.items())
    if changed and "episodes" not in profile.stages:
        raise EdgeEcgError(
            f"with the {profile} the device finds no episodes, so it has no thresholds. "
            "Add episodes to --stages."
        )
    Pipeline(fs, contents.models, gallery=contents.gallery)  # refuses what the device would
    names = {slot: model_name(slot) for slot in contents.models}
    core = _core_files(profile)
    if contents.own:
        core["config.h"] = _with_room_for(contents.models, core["config.h"])
    if names:
        core |= render(_planned(contents, optimize), NETWORKS, lists_tables=True)
    files = {CORE + path: text for path, text in core.items()}
    if contents.gallery is not None:
        from edgeecg.target.gallery_source import gallery_files

        files |= gallery_files(contents.gallery)
    for name in ("edgeecg.h", "edgeecg_setup.h", "edgeecg_setup.c"):
        files[name] = _templates.get_template(f"{name}.j2").render(
            profile=profile,
            rate_millihz=rate_millihz(fs),
            nanovolts_per_count=check_gain(nanovolts_per_count),
            models=names,
            networks=stage_table.NETWORKS,
            gallery=contents.gallery is not None,
            every_beat=contents.every_beat,
            thresholds=sorted(changed.items()),
            own=contents.own,
            own_networks=contents.own.networks if contents.own else {},
            own_fields=own_fields,
        )
    build = zlib.crc32(json.dumps(files, sort_keys=True).encode())
    files[CORE + "config.h"], found = _NO_BUILD.subn(
        f"#define EDGEECG_BUILD {build:#010x}u", files[CORE + "config.h"]
    )
    assert found == 1, "config.h no longer gives EDGEECG_BUILD a default"
    return dict(sorted(files.items()))


def network_tables(
    contents: Contents, optimize: str, helium: bool = False
) -> dict[str, NDArray[Any]]:
    """Each constant array of the library's networks, by its name in the C."""
    return constant_tables(_planned(contents, optimize), NETWORKS, helium)


def _planned(contents: Contents, optimize: str) -> list[Network]:
    models = contents.models.items()
    return plan_networks({model_name(slot): bundle.tflite for slot, bundle in models}, optimize)


def compiler_goal(profile: ProfileChoice, optimize: str, target: str | None = None) -> str:
    """What to compile a library for; `optimize` has already chosen its kernels.

    Without networks, or with the few registers of a Cortex-M0+, compiling for speed saves a few
    percent of the instructions and costs a tenth more flash.
    """
    check_optimize(optimize)
    return (
        optimize if choose_profile(profile).has_networks and target != "cortex-m0plus" else "size"
    )


def model_name(slot: str) -> str:
    """The name of a slot's compiled network."""
    return f"edgeecg_{slot}_network"


def _with_room_for(models: dict[str, Bundle], config: str) -> str:
    network = runnables(models)["own"]
    room = (
        f"#define EDGEECG_OWN_SAMPLES {network.kept_samples}\n"
        f"#define EDGEECG_OWN_BEATS {network.waiting_beats}"
    )
    config, found = _NO_OWN_NETWORK.subn(room, config)
    assert found == 1, "config.h no longer gives EDGEECG_OWN_SAMPLES a default"
    return config


def _core_files(profile: Profile) -> dict[str, str]:
    """A compiled model brings the kernels that it needs, and no profile draws images."""
    paths = [p for p in CSRC.rglob("*.[ch]") if p.stem != "image" and p.parent.name != "nn"]
    paths += [CSRC / "nn/model.h", CSRC / "nn/platform.h"]
    files = {path.relative_to(CSRC).as_posix(): path.read_text() for path in paths}
    chosen = " | ".join(f"EDGEECG_STAGE_{stage.upper()}" for stage in profile.stages)
    fixed = f"#define EDGEECG_STAGES ({chosen})"
    if profile.name != CUSTOM:
        fixed = f"#define EDGEECG_PROFILE EDGEECG_PROFILE_{profile.name.upper()}"
    files["config.h"], found = _DEFAULT_STAGES.subn(fixed, files["config.h"])
    assert found == 1, "config.h no longer gives the stages a default"
    return files

"""Which stages a user has chosen, and which bundle fills each of their model slots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.models.bundle import SHIPPED, Bundle, load_bundle
from edgeecg.models.own import BEAT_SLOT, SLOT
from edgeecg.readable import listed
from edgeecg.stage_table import (
    ALWAYS,
    NETWORKS,
    PRESETS,
    STAGE_OF_SLOT,
    STAGES,
    mask_of,
    stages_in,
)

ModelChoice = str | Path | Bundle | Sequence[str | Path | Bundle] | None
StageChoice = str | Iterable[str] | None

PROFILES = PRESETS
CUSTOM = "custom"
# `own` joins any stages, and `svm` labels beats on the host alone.
SLOT_OF_KIND = {**{one.kind: slot for slot, one in NETWORKS.items()}, "svm": "svm", "own": "own"}
REPEATING_SLOTS = ("classify", "delineate")  # whose answers a later beat may take
# The AF network reads what these give. Without them, one that was trained alone takes its place.
AF_READS, AF_ALONE = ("classes", "waves"), "af-alone"

_JOB_OF_SLOT = {**STAGE_OF_SLOT, "svm": "classes", "own": "own"}
_EACH_BEAT, _SLIDING = "own, at each beat", "own, sliding"


@dataclass(frozen=True)
class Profile:
    """A set of stages, in the order of their table."""

    stages: tuple[str, ...]

    @property
    def name(self) -> str:
        return next((name for name, stages in PRESETS.items() if stages == self.stages), CUSTOM)

    @property
    def custom_stages(self) -> tuple[str, ...]:
        """Empty for a preset, whose name says it all."""
        return self.stages if self.name == CUSTOM else ()

    @property
    def has_networks(self) -> bool:
        return any(stage in STAGE_OF_SLOT.values() for stage in self.stages)

    def __str__(self) -> str:
        """To follow "the"."""
        if self.name != CUSTOM:
            return f"{self.name} profile"
        chosen = [stage for stage in self.stages if stage != ALWAYS]
        return f"{listed(chosen)} stage{'s' * (len(chosen) > 1)}"


ProfileChoice = str | Profile | None


def choose_profile(profile: ProfileChoice = None, stages: StageChoice = None) -> Profile:
    """A preset's stages, those in `stages`, and all that they need. With neither, "full"."""
    if profile is None:
        profile = "full" if stages is None else "minimal"
    if not isinstance(profile, Profile) and profile not in list(PRESETS):
        advice = f" Or give --stages {profile}." if profile in list(STAGES) else ""
        raise EdgeEcgError(
            f"unknown profile {profile!r}. Choose from: {', '.join(PRESETS)}.{advice}"
        )
    preset = profile.stages if isinstance(profile, Profile) else PRESETS[profile]
    if stages is None:
        return Profile(preset)
    return Profile(stages_in(mask_of([*preset, *stage_names(stages)])))


def stage_names(stages: str | Iterable[str]) -> list[str]:
    """Each entry may hold several, between commas."""
    entries = [stages] if isinstance(stages, str) or not isinstance(stages, Iterable) else stages
    names = [name.strip().lower() for entry in entries for name in str(entry).split(",")]
    for name in names:
        if name not in STAGES:
            advice = f" Or give --profile {name}." if name in PRESETS else ""
            raise EdgeEcgError(f"unknown stage {name!r}. Choose from: {', '.join(STAGES)}.{advice}")
    return names


def load_bundles(model: ModelChoice) -> list[Bundle]:
    names = [model] if isinstance(model, str | Path | Bundle) else model or []
    return [load_bundle(name) for name in names]


def select_models(profile: ProfileChoice = "full", model: ModelChoice = None) -> dict[str, Bundle]:
    """The bundle for each slot of `profile`: the shipped one, unless `model` replaces it.

    A user's own network has a slot in every profile. One that labels beats replaces the classifier.
    One for beats and a sliding one may run together.
    """
    profile = choose_profile(profile)
    chosen: dict[str, Bundle] = {}
    for bundle in load_bundles(model):
        _check_place(bundle, profile)
        for job in _jobs(bundle):
            if job in chosen:
                raise EdgeEcgError(
                    f"{chosen[job].path} and {bundle.path} do the same job. Give one."
                )
            chosen[job] = bundle
    bundles = [
        chosen.get(stage) or load_bundle(SHIPPED / _default_of(stage, profile))
        for stage in profile.stages
        if STAGES[stage].networks
    ]
    models = {SLOT_OF_KIND[bundle.kind]: bundle for bundle in [*bundles, *chosen.values()]}
    if {_EACH_BEAT, _SLIDING} <= chosen.keys():
        models |= {SLOT: chosen[_SLIDING], BEAT_SLOT: chosen[_EACH_BEAT]}
    return models


def needs_every_beat(models: Mapping[str, object]) -> bool:
    """The SVM reads each beat's own limits. And a bundle from before beats could repeat runs as
    it always did."""
    bundles = (models.get(slot) for slot in REPEATING_SLOTS)
    return "svm" in models or any(
        isinstance(b, Bundle) and not b.card.get("repeats") for b in bundles
    )


def _default_of(stage: str, profile: Profile) -> str:
    alone = stage == "af" and not set(AF_READS) <= set(profile.stages)
    return AF_ALONE if alone else STAGES[stage].networks[0].kind


def _job(bundle: Bundle) -> str:
    return _JOB_OF_SLOT.get(SLOT_OF_KIND.get(bundle.kind, ""), "")


def _jobs(bundle: Bundle) -> list[str]:
    if not (own := bundle.own):
        return [_job(bundle)]
    return [_EACH_BEAT if own.window.per_beat else _SLIDING, *["classes"] * own.labels_beats]


def _stages_for(bundle: Bundle) -> tuple[str, ...]:
    """Its own stage, and those whose results it reads."""
    if bundle.kind == "af" and not bundle.card.get("alone"):
        return ("af", *AF_READS)
    return ("classes", "waves") if bundle.kind == "svm" else (_job(bundle),)


def _check_place(bundle: Bundle, profile: Profile) -> None:
    lacking = [stage for stage in _stages_for(bundle) if stage not in profile.stages]
    if bundle.own or not lacking:
        return
    preset = next((name for name, stages in PRESETS.items() if set(lacking) <= set(stages)), None)
    if not _job(bundle):
        advice = f"Profiles take these kinds: {', '.join(SLOT_OF_KIND)}."
    elif preset and profile.name != CUSTOM:
        advice = f"Use --profile {preset}, or add --stages {','.join(lacking)}."
    else:
        advice = f"Add {','.join(lacking)} to --stages."
    raise EdgeEcgError(
        f"with the {profile} there is no place for {bundle.path}, a {bundle.kind} bundle. {advice}"
    )

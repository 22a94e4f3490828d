"""Which bundle fills each model slot of a firmware profile."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.models.bundle import SHIPPED, Bundle, load_bundle

ModelChoice = str | Path | Bundle | Sequence[str | Path | Bundle] | None

# Slots are the fields of edgeecg_models_t and edgeecg_rhythm_models_t. `own` is a field of
# edgeecg_config_t, and `svm` runs on the host alone.
SLOT_OF_KIND = {
    "qrs-confirm": "confirm",
    "beat-cnn": "classify",
    "pvc-mlp": "pvc",
    "svm": "svm",
    "wave-net": "delineate",
    "id-embedding": "embed",
    "ventricular": "ventricular",
    "af": "af",
    "verdict": "verdict",
    "own": "own",
}
LABELLING_SLOTS = ("classify", "pvc", "svm")
REPEATING_SLOTS = ("classify", "delineate")  # whose answers a later beat may take
_FULL = ("qrs-confirm", "beat-cnn", "wave-net", "ventricular", "af", "verdict")
PROFILES = {"minimal": (), "full": _FULL, "identity": (*_FULL, "id-embedding")}


def select_models(profile: str = "full", model: ModelChoice = None) -> dict[str, Bundle]:
    """The bundle for each slot of `profile`: the shipped one, unless `model` replaces it.

    A user's own network has a slot in every profile. One that labels beats replaces the classifier.
    """
    if profile not in PROFILES:
        raise EdgeEcgError(f"unknown profile {profile!r}. Choose from: {', '.join(PROFILES)}.")
    names = [model] if isinstance(model, str | Path | Bundle) else model or []
    chosen: dict[str, Bundle] = {}
    for bundle in map(load_bundle, names):
        if not bundle.own and _job(bundle.kind) not in map(_job, PROFILES[profile]):
            raise EdgeEcgError(
                f"the {profile} profile has no place for {bundle.path}, a {bundle.kind} bundle."
                + _hint(_job(bundle.kind))
            )
        for job in (
            ["own", "label"] if bundle.own and bundle.own.labels_beats else [_job(bundle.kind)]
        ):
            if job in chosen:
                raise EdgeEcgError(
                    f"{chosen[job].path} and {bundle.path} do the same job. Give one."
                )
            chosen[job] = bundle
    bundles = [chosen.get(_job(kind)) or load_bundle(SHIPPED / kind) for kind in PROFILES[profile]]
    return {SLOT_OF_KIND[bundle.kind]: bundle for bundle in [*bundles, *chosen.values()]}


def needs_every_beat(models: Mapping[str, object]) -> bool:
    """The SVM reads each beat's own limits. And a bundle from before beats could repeat runs as
    it always did."""
    bundles = (models.get(slot) for slot in REPEATING_SLOTS)
    return "svm" in models or any(
        isinstance(b, Bundle) and not b.card.get("repeats") for b in bundles
    )


def _job(kind: str) -> str:
    slot = SLOT_OF_KIND.get(kind, "")
    return "label" if slot in LABELLING_SLOTS else slot


def _hint(job: str) -> str:
    for profile, kinds in PROFILES.items():
        if job in map(_job, kinds):
            return f" Use --profile {profile}."
    return f" Profiles take these kinds: {', '.join(SLOT_OF_KIND)}."

"""Which stage each source file of a library belongs to, and so what each stage costs."""

from collections import Counter
from collections.abc import Mapping
from pathlib import PurePosixPath

from edgeecg.core.pipeline import SLOTS
from edgeecg.target.library import NETWORKS, model_name
from edgeecg.target.program import RUNTIME
from edgeecg.target.verify.result import StageCost

_HELPERS, _KERNELS = "shared arithmetic", "network kernels"
# In the order of the signal's path. A file that is not listed goes by its folder.
_STAGES = {
    "resample": ("resample",),
    "condition": ("condition", "rails", "filler"),
    "detect": ("energy", "peaks", "locate", "levels", "detect"),
    "quality": ("quality",),
    **{
        name: stems
        for slot in SLOTS
        for name, stems in ((slot, (slot,)), (f"{slot} network", (model_name(slot),)))
    },
    "identify": ("identify", "average", "edgeecg_gallery"),
    "rhythm": ("episodes", "finding", "silence", "thresholds"),
    "ventricular": ("ventricular", "window", "rhythm_stages"),
    "af": ("af", "recent"),
    "stream and events": (
        "init",
        "relay",
        "stream",
        "clock",
        "announce",
        "complete",
        "interruption",
        "beat_stages",
        "edgeecg_setup",
        "instance",
    ),
    "saving": ("saved", "crc32"),
    _KERNELS: (NETWORKS,),
    _HELPERS: ("stage", RUNTIME),
}
_STAGE_OF_STEM = {stem: stage for stage, stems in _STAGES.items() for stem in stems}


def stage_of(source: str) -> str:
    path = PurePosixPath(source)
    return _STAGE_OF_STEM.get(path.stem) or path.parent.name or path.stem


def is_shared(source: str) -> bool:
    """Whether the stage that calls this source pays for its instructions."""
    return stage_of(source) in (_HELPERS, _KERNELS)


def stage_costs(
    instructions: Mapping[str, int], flash: Mapping[str, int], seconds: float
) -> list[StageCost]:
    """Sums figures by source into stages, leaving out those that cost nothing."""
    executed, stored = _by_stage(instructions), _by_stage(flash)
    return [
        StageCost(stage, round(executed[stage] / seconds), stored[stage])
        for stage in dict.fromkeys([*_STAGES, *stored])
        if executed[stage] or stored[stage]
    ]


def _by_stage(by_source: Mapping[str, int]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for source, value in by_source.items():
        totals[stage_of(source)] += value
    return totals

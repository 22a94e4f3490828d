"""What each stage costs with only what it needs, and what AF loses when alone."""

from pathlib import Path

import edgeecg
from edgeecg.evaluate.database import evaluate
from edgeecg.models import choose_profile
from edgeecg.progress import track
from edgeecg.stage_table import ALWAYS, PRESETS, STAGES
from tools import workload
from tools.results import Folders, table

TITLE = "Stages"
FULL = ",".join(PRESETS["full"])


def measure(folders: Folders) -> str:
    costs = [_cost(folders.data, stage) for stage in track(list(STAGES), "stages")]
    af = [_af(folders.data, stages) for stages in ("af", "af,confirm", FULL)]
    return f"""
Each [stage](stages.md) with only what it needs, on a Cortex-M4 and the work of the section above.

{table(("`--stages`", "Brings in", "Instructions/s", "Flash, B", "RAM, B"), costs)}

AF time in DS2, and how many of the 45 minutes of people at rest and moving (`wearable-motion`) have
an episode of it. We take those people to have none.

{table(("Stages", "Se", "Sp", "+P", "Minutes with AF"), af)}
"""


def _cost(data: Path, stage: str) -> tuple[object, ...]:
    profile = choose_profile(stages=stage)
    cost = workload.cost(data, profile, "cortex-m4")
    others = ", ".join(name for name in profile.stages if name not in (ALWAYS, stage))
    return stage, others, cost.instructions_per_second, cost.flash_bytes, cost.ram_bytes


def _af(data: Path, stages: str) -> tuple[object, ...]:
    scores = evaluate(data / "mitdb", ["DS2"], jobs=-1, stages=stages).as_dict()
    logs = (edgeecg.read(log, quiet=True) for log in (data / "wearable-motion").glob("*.csv"))
    summaries = (edgeecg.summarise(edgeecg.analyze(log, stages=stages)) for log in logs)
    return (
        "The full profile" if stages == FULL else stages,
        *(scores["episodes"]["af"]["duration"][key] for key in ("se", "sp", "ppv")),
        sum("af" in summary.episode_counts for summary in summaries),
    )

"""What --profile and --stages choose together."""

from typing import TYPE_CHECKING

from edgeecg.progress import note
from edgeecg.readable import listed

if TYPE_CHECKING:
    from edgeecg.models import Profile


def chosen_profile(profile: str | None, stages: list[str] | None) -> "Profile":
    """Says which stages come in that were not asked for."""
    from edgeecg.models.profiles import choose_profile, stage_names

    chosen = choose_profile(profile, stages or None)
    names = stage_names(stages or ())
    present = {*choose_profile(profile or "minimal").stages, *names}
    for name in names:
        if needed := [s for s in choose_profile(None, name).stages if s not in present]:
            note(f"the {name} stage brings in {listed(needed)}, which it needs")
            present.update(needed)
    return chosen

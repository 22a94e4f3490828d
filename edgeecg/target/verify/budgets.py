"""The limits on time and memory, and their defaults."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from edgeecg.errors import EdgeEcgError
from edgeecg.models.profiles import PROFILES, ProfileChoice, choose_profile
from edgeecg.target.verify.result import Budget, Figure

KB = 1024

# Generous enough for a fast heart in a noisy recording, with either toolchain.
_INSTRUCTIONS = {
    "minimal": {"cortex-m0plus": 50_000, "cortex-m4": 30_000, "rv32imc": 40_000},
    "full": {"cortex-m0plus": 2_000_000, "cortex-m4": 800_000, "rv32imc": 1_500_000},
    "identity": {"cortex-m0plus": 3_000_000, "cortex-m4": 1_200_000, "rv32imc": 2_500_000},
}
_COSTS_LIKE = {"cortex-m33": "cortex-m4", "cortex-m55": "cortex-m4"}
_SIZE_FACTOR = 10  # the small kernels take that many times the instructions
_INSTRUCTIONS_PER_SAMPLE, _INSTRUCTIONS_PER_CALL = 60, 400
_FLASH = {"minimal": 8 * KB, "full": 96 * KB, "identity": 144 * KB}
_RAM = {"minimal": 2 * KB, "full": 10 * KB, "identity": 14 * KB}
_STACK = {"minimal": KB, "full": 2 * KB, "identity": 2 * KB}
_KEEPING = {"totals", "recorder"}  # in no preset; either adds these to the limits
_KEEPING_FLASH, _KEEPING_RAM, _KEEPING_PER_SAMPLE = 16 * KB, 3 * KB, 600
_LOAD_PERCENT = 50
_CALL_MS = 250
_DELAY_MS = 400
# The first beats wait for the thresholds to be learnt, so among a few they are the median.
_BEATS_FOR_A_DELAY = 10


@dataclass(frozen=True)
class Limits:
    """None takes the default, and infinity sets no limit. Each is the option --max-NAME."""

    instructions: float | None = None  # per second of ECG
    load: float | None = None  # percent of the clock, in the worst case
    call_ms: float | None = None
    delay_ms: float | None = None
    flash: float | None = None
    ram: float | None = None
    stack: float | None = None

    def __post_init__(self) -> None:
        for name, limit in asdict(self).items():
            if limit is not None and not limit > 0:
                option = "--max-" + name.replace("_", "-")
                raise EdgeEcgError(f"{option} must be above 0, not {limit:g}.")


# The name of each limit's budget, and the key of the figure that it bounds.
_BOUNDS = {
    "instructions": ("instructions", "instructions_per_second"),
    "load": ("worst-case load", "worst_load_percent"),
    "call_ms": ("worst call", "worst_call_ms"),
    "delay_ms": ("median delay", "median_delay_ms"),
    "flash": ("flash", "flash_bytes"),
    "ram": ("RAM", "ram_bytes"),
    "stack": ("stack", "stack_bytes"),
}


def default_limits(
    profile: ProfileChoice, target: str, optimize: str, fs: float, block: int, beats: int
) -> Limits:
    """Those of the smallest preset that has all the stages, or else of the largest."""
    chosen = choose_profile(profile)
    finding, keeps = set(chosen.stages) - _KEEPING, bool(_KEEPING & set(chosen.stages))
    holding = (name for name, stages in PROFILES.items() if finding <= set(stages))
    preset = next(holding, list(PROFILES)[-1])
    block_ms = round(1000 * block / fs)
    intake = fs * (
        _INSTRUCTIONS_PER_SAMPLE + _INSTRUCTIONS_PER_CALL / block + keeps * _KEEPING_PER_SAMPLE
    )
    factor = _SIZE_FACTOR if optimize == "size" and chosen.has_networks else 1
    usual = _INSTRUCTIONS[preset][_COSTS_LIKE.get(target, target)]
    return Limits(
        instructions=factor * usual + 1000 * math.ceil(intake / 1000),
        load=_LOAD_PERCENT,
        call_ms=_CALL_MS + block_ms,
        delay_ms=_DELAY_MS if beats >= _BEATS_FOR_A_DELAY else None,
        flash=_FLASH[preset] + keeps * _KEEPING_FLASH,
        ram=_RAM[preset] + keeps * _KEEPING_RAM,
        stack=_STACK[preset],
    )


def with_own_network(defaults: Limits) -> Limits:
    """It may be of any size, so only the clock limits it. Its kernels need a network's stack."""
    stack = max(defaults.stack or 0, _STACK["full"])
    return replace(defaults, instructions=None, flash=None, ram=None, stack=stack)


def budgets_of(figures: Sequence[Figure], given: Limits, defaults: Limits) -> list[Budget]:
    """A budget for each figure that was measured and has a limit."""
    by_key = {figure.key: figure for figure in figures}
    budgets = []
    for option, (name, key) in _BOUNDS.items():
        limit = getattr(given, option) or getattr(defaults, option) or math.inf
        figure = by_key.get(key)
        if figure and figure.value is not None and math.isfinite(limit):
            budgets.append(Budget(name, figure.value, _whole_if_exact(limit), figure.unit))
    return budgets


def _whole_if_exact(value: float) -> float:
    return int(value) if value == int(value) else value

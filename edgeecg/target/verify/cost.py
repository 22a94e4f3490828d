"""Time and memory of the build that ships, on a recording and in the worst case."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.pipeline import MICROVOLT_GAIN
from edgeecg.models.window import Window
from edgeecg.target.verify import stress
from edgeecg.target.verify.emulated import EmulatedCore, Run
from edgeecg.target.verify.result import Figure, StageCost
from edgeecg.target.verify.sliding import Inference
from edgeecg.target.verify.stages import stage_costs


@dataclass(frozen=True)
class Cost:
    fs: float
    seconds: float
    run: Run
    stress_runs: Mapping[str, Run]
    stages: list[StageCost]
    flash_bytes: int
    static_ram_bytes: int
    stack_bytes: int  # the peak of all runs
    sliding: Window | None = None  # of a user's own network

    @property
    def stress_seconds(self) -> int:
        return stress.seconds_for(self.sliding)

    @property
    def instructions_per_second(self) -> int:
        return round(self.run.instructions / self.seconds)

    @property
    def ram_bytes(self) -> int:
        return self.static_ram_bytes + self.stack_bytes

    @property
    def stress_instructions_per_second(self) -> dict[str, int]:
        runs = self.stress_runs.items()
        return {name: round(run.instructions / self.stress_seconds) for name, run in runs}

    @property
    def noise_instructions_per_second(self) -> int:
        rates = self.stress_instructions_per_second
        return max(rate for name, rate in rates.items() if name != stress.FAST_RHYTHM)

    def figures(self, clock_hz: float) -> list[Figure]:
        return [
            *self._time_figures(clock_hz),
            *self._worst_case_figures(clock_hz),
            *self._delay_figures(),
            Figure("flash_bytes", "flash", self.flash_bytes, "bytes"),
            Figure("ram_bytes", "RAM, with the stack", self.ram_bytes, "bytes"),
            Figure("stack_bytes", "stack peak", self.stack_bytes, "bytes"),
        ]

    def _time_figures(self, clock_hz: float) -> list[Figure]:
        cycles = round(self.run.cycles / self.seconds)
        return [
            Figure("instructions_per_second", "instructions", self.instructions_per_second, "/s"),
            Figure("cycles_per_second", "estimated cycles", cycles, "/s"),
            Figure("load_percent", "estimated CPU load", _share(cycles, clock_hz, 100), "%"),
        ]

    def _worst_case_figures(self, clock_hz: float) -> list[Figure]:
        runs = [self.run, *self.stress_runs.values()]
        timed = [(run, self.seconds if run is self.run else self.stress_seconds) for run in runs]
        calls = [call for run in runs for call in run.calls]
        noise = self.noise_instructions_per_second
        if self.sliding:
            inference = Inference(runs, self.sliding.fs / self.sliding.hop)
            calls.append(inference.in_worst_call)
            cycles = max((run.cycles + inference.missing_cycles(run, s)) / s for run, s in timed)
        else:
            cycles = max(run.cycles / seconds for run, seconds in timed)
        call_instructions = max(call.instructions for call in calls)
        call_ms = _share(max(call.cycles for call in calls), clock_hz, 1000)
        return [
            Figure("noise_instructions_per_second", "instructions on pure noise", noise, "/s"),
            Figure(
                "fast_rhythm_instructions_per_second",
                f"instructions at {stress.FAST_RHYTHM}",
                self.stress_instructions_per_second[stress.FAST_RHYTHM],
                "/s",
            ),
            Figure(
                "worst_load_percent",
                "estimated worst-case load",
                _share(cycles, clock_hz, 100),
                "%",
            ),
            Figure("worst_call_instructions", "worst call", call_instructions, "instructions"),
            Figure("worst_call_ms", "estimated time of the worst call", call_ms, "ms"),
        ]

    def _delay_figures(self) -> list[Figure]:
        delays_ms = 1000 * self.run.delays() / self.fs
        median, longest = (
            round(float(of(delays_ms)), 1) if len(delays_ms) else None for of in (np.median, np.max)
        )
        return [
            Figure("median_delay_ms", "median delay from R to its report", median, "ms"),
            Figure("longest_delay_ms", "longest delay", longest, "ms"),
        ]


def measure_cost(
    core: EmulatedCore,
    counts: NDArray[np.int32],
    fs: float,
    block: int,
    *,
    stressed: bool = True,
    sliding: Window | None = None,
    gain: float = MICROVOLT_GAIN,
) -> Cost:
    seconds = len(counts) / fs
    run = core.run(counts, block)
    program = core.program
    stages = stage_costs(run.by_source, program.flash_by_source, seconds)
    signals = stress.signals(fs, stress.seconds_for(sliding), gain) if stressed else {}
    stress_runs = {name: core.run(signal, block) for name, signal in signals.items()}
    memory = (program.flash_bytes, program.static_ram_bytes, core.machine.stack_bytes)
    return Cost(fs, seconds, run, stress_runs, stages, *memory, sliding)


def _share(cycles: float, clock_hz: float, scale: int) -> float:
    return float(f"{scale * cycles / clock_hz:.4g}")

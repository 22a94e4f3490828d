"""Runs a recording through the target, the host and the float reference, and compares them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import MICROVOLT_GAIN, nanovolts_of, rate_millihz, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.io.recording import Recording
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice, choose_profile
from edgeecg.progress import note
from edgeecg.target.emulator import TargetFault
from edgeecg.target.library import Contents, choose_contents, compiler_goal, library_files
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify import stress
from edgeecg.target.verify.agreement import compare_with_reference, run_on_host
from edgeecg.target.verify.budgets import Limits, budgets_of, default_limits, with_own_network
from edgeecg.target.verify.cost import Cost, measure_cost
from edgeecg.target.verify.emulated import EmulatedCore, default_block
from edgeecg.target.verify.exact import first_difference
from edgeecg.target.verify.excerpt import check_length
from edgeecg.target.verify.result import Check, Verification

Counts = NDArray[np.int32]


def verify(
    recording: Recording,
    target: str = "cortex-m4",
    profile: ProfileChoice = None,
    model: ModelChoice = None,
    *,
    toolchain: str = "auto",
    optimize: str = "speed",
    clock_hz: float | None = None,
    block: int | None = None,
    gallery: Path | None = None,
    limits: Limits | None = None,
    cc: str | Path | None = None,
    cflags: str | Sequence[str] = (),
    every_beat: bool = False,
    stages: StageChoice = None,
    gain: float = MICROVOLT_GAIN,
) -> Verification:
    """Verify all of `recording`. `block` is the number of samples in each call on the target.

    `cc` and `cflags` are your own compiler and its flags. The recording is rounded as a front end
    of `gain` counts a millivolt would give it.
    """
    fs = rate_millihz(recording.fs) / 1000
    check_length(recording)
    compiler = find_toolchain(target, toolchain, cc=cc, cflags=cflags)
    clock_hz = check_clock(clock_hz, target)
    block = default_block(fs) if block is None else block
    if block < 1:
        raise EdgeEcgError(f"--block must be at least 1 sample, not {block}.")
    profile = choose_profile(profile, stages)
    nanovolts = nanovolts_of(gain)
    contents = choose_contents(profile, model, gallery, every_beat)
    contents = replace(contents, nanovolts_per_count=nanovolts)
    library = library_files(
        fs, profile, model, nanovolts, optimize=optimize, gallery=gallery, every_beat=every_beat
    )
    note(f"building the {profile} for {target} with {compiler.name}")
    goal = compiler_goal(profile, optimize, target)
    shipped = EmulatedCore(compiler, library, goal)
    tapped = EmulatedCore(compiler, library, goal, taps=True)

    counts = to_counts(recording.signal, gain)
    events, taps = run_on_host(counts, fs, contents)
    beats = int(np.sum(events["kind"] == C.EVENT_BEAT))
    own = contents.own
    sliding = own.window if own and not own.window.per_beat else None
    if own and not taps["own_output"].size:
        note(
            "warning: this signal gives your network no window, so only the built-in signals test "
            "it. Give a longer recording, or more --seconds."
        )
    agreement = compare_with_reference(counts, fs, contents, events, taps)
    result = Verification(
        record=recording.name,
        fs=fs,
        seconds=len(counts) / fs,
        target=target,
        toolchain=compiler.name,
        profile=profile.name,
        optimize=optimize,
        clock_hz=clock_hz,
        block=block,
        beats=beats,
        bit_exact=False,
        checks=(),
        traces=agreement.traces,
        models={slot: bundle.sha256 for slot, bundle in contents.models.items()},
        flags=compiler.flags(goal),
        every_beat=contents.every_beat,
        gain=gain,
        chosen_stages=profile.stages,
    )
    try:
        cost = measure_cost(shipped, counts, fs, block, sliding=sliding, gain=gain)
        taps_differ = first_difference(tapped.run(counts, block).records, events, taps, fs)
    except TargetFault as fault:
        return replace(result, checks=[Check("target runs", False, str(fault)), *agreement.checks])

    used = [name for name, rows in taps.items() if rows.size]
    values = sum(taps[name].size for name in used)
    exact = [
        _exact("stages", taps_differ, f"{values:,} values of {len(used)} stage outputs"),
        _exact(
            "events",
            first_difference(cost.run.records, events, {}, fs),
            f"{len(events):,} events, {beats:,} of them beats",
        ),
        _exact("worst case", _stress_difference(cost, contents, gain), ", ".join(cost.stress_runs)),
    ]
    figures = cost.figures(clock_hz)
    defaults = default_limits(profile, target, optimize, fs, block, beats)
    if own:
        defaults = with_own_network(defaults)
    return replace(
        result,
        bit_exact=all(check.ok for check in exact),
        checks=[*exact, *agreement.checks],
        measured=figures,
        budgets=budgets_of(figures, limits or Limits(), defaults),
        stages=cost.stages,
    )


def check_clock(clock_hz: float | None, target: str) -> float:
    """The given clock, or one that is typical of the target."""
    if clock_hz is None:
        return PROCESSORS[target].typical_clock_hz
    if not 1e3 <= clock_hz <= 1e10:
        raise EdgeEcgError(f"--clock must be 1 kHz to 10 GHz, such as 64MHz, not {clock_hz:g} Hz.")
    return round(clock_hz)


def _exact(what: str, difference: str | None, compared: str) -> Check:
    return Check(f"target = host: {what}", not difference, difference or f"every bit of {compared}")


def _stress_difference(cost: Cost, contents: Contents, gain: float) -> str | None:
    for name, counts in stress.signals(cost.fs, cost.stress_seconds, gain).items():
        events, _ = run_on_host(counts, cost.fs, contents)
        if difference := first_difference(cost.stress_runs[name].records, events, {}, cost.fs):
            return f"in {name}, {difference}"
    return None

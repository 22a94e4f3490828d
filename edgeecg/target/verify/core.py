"""Runs a recording through the target, the host and the float reference, and compares them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import MICROVOLT_GAIN, rate_millihz, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.io.recording import Recording
from edgeecg.models import ModelChoice, ProfileChoice, StageChoice, choose_profile
from edgeecg.progress import note
from edgeecg.target.emulator import TargetFault
from edgeecg.target.exported import open_export
from edgeecg.target.library import compiler_goal, library_files, network_tables
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import Program
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import Files, Toolchain, find_toolchain
from edgeecg.target.verify.agreement import compare_with_reference, run_on_host
from edgeecg.target.verify.budgets import Limits, budgets_of, default_limits, with_own_network
from edgeecg.target.verify.cost import Cost, measure_cost
from edgeecg.target.verify.emulated import EmulatedCore, Run, default_block
from edgeecg.target.verify.exact import first_difference
from edgeecg.target.verify.excerpt import at_rate, check_length
from edgeecg.target.verify.kept import check_kept
from edgeecg.target.verify.linked import LinkedCore, load_firmware
from edgeecg.target.verify.result import Check, Verification, not_checked
from edgeecg.target.verify.steps import Taps
from edgeecg.target.verify.weights import check_weights
from edgeecg.thresholds import USUAL, Thresholds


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
    thresholds: Thresholds = USUAL,
) -> Verification:
    """Verify all of `recording`. `block` is the number of samples in each call on the target.

    `cc` and `cflags` are your own compiler and its flags. The recording is rounded as a front end
    of `gain` counts a millivolt would give it.
    """
    fs = rate_millihz(recording.fs) / 1000
    check_length(recording)
    compiler = find_toolchain(target, toolchain, cc=cc, cflags=cflags)
    pace = Pace.of(target, fs, clock_hz, block)
    profile = choose_profile(profile, stages)
    recipe = Recipe(fs, gain, profile, model, optimize, gallery, every_beat, thresholds)
    library = library_files(
        fs,
        profile,
        model,
        recipe.nanovolts_per_count,
        optimize=optimize,
        gallery=gallery,
        every_beat=every_beat,
        thresholds=thresholds,
    )
    return _build_and_prove(recording, recipe, library, compiler, pace, limits)


def verify_library(
    recording: Recording,
    library: str | Path,
    elf: str | Path | None = None,
    *,
    target: str | None = None,
    model: ModelChoice = None,
    gallery: Path | None = None,
    toolchain: str = "auto",
    cc: str | Path | None = None,
    cflags: str | Sequence[str] = (),
    clock_hz: float | None = None,
    block: int | None = None,
    limits: Limits | None = None,
) -> Verification:
    """Verify an exported folder as it now is, or else the firmware `elf` that was linked from it.

    The recording is brought to the library's rate and gain. `model` and `gallery` are needed only
    when those of the export have moved.
    """
    check_length(recording)
    exported = open_export(Path(library), model, gallery)
    recipe, recording = exported.recipe, at_rate(recording, exported.recipe.fs)
    if elf is None:
        compiler = find_toolchain(target or "cortex-m4", toolchain, cc=cc, cflags=cflags)
        pace = Pace.of(compiler.target, recipe.fs, clock_hz, block)
        result = _build_and_prove(recording, recipe, exported.sources(), compiler, pace, limits)
        return replace(result, library=str(library))
    program = load_firmware(Path(elf), Path(library), exported.name, target)
    pace = Pace.of(program.target, recipe.fs, clock_hz, block)
    result = _prove(recording, recipe, LinkedCore(program, recipe), None, pace, limits)
    return replace(result, library=str(library), elf=str(elf), stages=())


class Pace(NamedTuple):
    clock_hz: float
    block: int

    @classmethod
    def of(cls, target: str, fs: float, clock_hz: float | None, block: int | None) -> "Pace":
        if block is not None and block < 1:
            raise EdgeEcgError(f"--block must be at least 1 sample, not {block}.")
        return cls(check_clock(clock_hz, target), block or default_block(fs))


def _build_and_prove(
    recording: Recording,
    recipe: Recipe,
    library: Files,
    compiler: Toolchain,
    pace: Pace,
    limits: Limits | None,
) -> Verification:
    note(f"building the {recipe.chosen} for {compiler.target} with {compiler.name}")
    goal = compiler_goal(recipe.chosen, recipe.optimize, compiler.target)
    shipped, tapped = (EmulatedCore(compiler, library, goal, taps=taps) for taps in (False, True))
    result = _prove(recording, recipe, shipped, tapped, pace, limits)
    return replace(result, toolchain=compiler.name, flags=compiler.flags(goal))


def _prove(
    recording: Recording,
    recipe: Recipe,
    shipped: EmulatedCore,
    tapped: EmulatedCore | None,
    pace: Pace,
    limits: Limits | None,
) -> Verification:
    fs, gain, contents, target = recipe.fs, recipe.gain, recipe.contents, shipped.program.target
    counts = to_counts(recording.signal, gain)
    events, taps = run_on_host(counts, fs, contents)
    beats = int(np.sum(events["kind"] == C.EVENT_BEAT))
    own = contents.own
    sliding = own.window if own and not own.window.per_beat else None
    if own and not all(taps[f"{slot}_output"].size for slot in own.networks):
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
        toolchain="",
        profile=recipe.chosen.name,
        optimize=recipe.optimize,
        clock_hz=pace.clock_hz,
        block=pace.block,
        beats=beats,
        bit_exact=False,
        checks=(),
        traces=agreement.traces,
        models={slot: bundle.sha256 for slot, bundle in contents.models.items()},
        every_beat=contents.every_beat,
        gain=gain,
        chosen_stages=contents.stages,
        whole_runs=agreement.tallies,
    )
    weights = [_weights(shipped.program, recipe)] if contents.models else []
    try:
        cost = measure_cost(shipped, counts, fs, pace.block, sliding=sliding, gain=gain)
        runs = [cost.run, tapped.run(counts, pace.block)] if tapped else []
    except TargetFault as fault:
        crash = Check("target runs", False, str(fault))
        return replace(result, checks=[crash, *weights, *agreement.checks])

    kept_exactly, kept_rightly = check_kept(runs, fs, contents)
    exact = [_stages(run, events, taps, fs) for run in runs[1:]]
    exact += [_events(cost.run, recipe), _worst_case(cost, recipe), *weights, *kept_exactly]
    figures = cost.figures(pace.clock_hz)
    defaults = default_limits(recipe.chosen, target, recipe.optimize, fs, pace.block, beats)
    if own:
        defaults = with_own_network(defaults)
    if not tapped:  # the sizes are those of the user's whole firmware
        defaults = replace(defaults, flash=None, ram=None)
    return replace(
        result,
        bit_exact=all(check.ok for check in exact),
        checks=[*exact, *agreement.checks, *kept_rightly],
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


def _weights(program: Program, recipe: Recipe) -> Check:
    """The user's flags may keep Helium out of a build. A mix of both forms passes as neither."""
    forms = (True, False) if PROCESSORS[program.target].has_helium else (False,)
    checks = [
        check_weights(program, network_tables(recipe.contents, recipe.optimize, helium))
        for helium in forms
    ]
    return next((check for check in checks if check.ok), checks[0])


def _exact(what: str, difference: str | None, compared: str) -> Check:
    return Check(f"target = host: {what}", not difference, difference or f"every bit of {compared}")


def _stages(run: Run, events: NDArray[np.void], taps: Taps, fs: float) -> Check:
    sizes = [rows.size for rows in taps.values() if rows.size]
    compared = f"{sum(sizes):,} values of {len(sizes)} stage outputs, saved and restored halfway"
    return _exact("stages", first_difference(run.records, events, taps, fs), compared)


def _events(run: Run, recipe: Recipe) -> Check:
    events = recipe.host_events(run.counts)
    if not (len(events) or run.records):
        return not_checked("target = host: events", "there were no events")
    compared = f"{len(events):,} events, {np.sum(events['kind'] == C.EVENT_BEAT):,} of them beats"
    return _exact("events", first_difference(run.records, events, {}, recipe.fs), compared)


def _worst_case(cost: Cost, recipe: Recipe) -> Check:
    for name, run in cost.stress_runs.items():
        if not (check := _events(run, recipe)).ok:
            return _exact("worst case", f"in {name}, {check.detail}", "")
    return _exact("worst case", None, ", ".join(cost.stress_runs))

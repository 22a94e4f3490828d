"""Prints the result of `verify`."""

from edgeecg.cli.app import print_lines, print_table
from edgeecg.target.verify.result import Verification, format_number


def print_verification(result: Verification) -> None:
    print_lines(
        f"{result.record}: {result.seconds:.4g} s at {result.fs:g} Hz, {result.contents}, "
        f"emulated {result.target} at {result.clock_hz / 1e6:g} MHz",
        result.build,
        "",
    )
    width = max(len(check.name) for check in result.checks)
    for check in result.checks:
        state = "FAILED" if not check.ok else "ok" if check.checked else "-"
        print(f"  {state:6}  {check.name:{width}}  {check.detail}")
    if result.whole_runs:
        print_lines("", result.whole_runs_text)
    if result.stages:
        rows = [
            (s.name, f"{s.instructions_per_second:,}", f"{s.flash_bytes:,}") for s in result.stages
        ]
        print_table(("stage", "instructions/s", "flash, bytes"), rows)
    if result.measured:
        print_table(("figure", "measured"), result.figures())
        if result.cycles_note:
            print_lines(result.cycles_note)
    if result.budgets:
        budgets = [
            (
                f"{budget.name}, {budget.unit}",
                format_number(budget.measured),
                format_number(budget.limit),
                f"{budget.headroom_percent}%" if budget.ok else "EXCEEDED",
            )
            for budget in result.budgets
        ]
        print_table(("budget", "measured", "limit", "headroom"), budgets)
    if not result.ok:
        print(f"FAILED: {', '.join(result.failures)}")
    else:
        print(
            "PASSED" if result.is_proof else "NOT CHECKED: the recording has no beats. Give an ECG."
        )

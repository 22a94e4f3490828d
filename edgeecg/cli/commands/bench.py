"""edgeecg bench"""

import shlex
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeecg.cli import options
from edgeecg.cli.app import EXIT_CHECK_FAILED, app, print_json, print_lines, print_table

if TYPE_CHECKING:
    from edgeecg.target.bench import Bench


@app.command("bench")
def bench_command(
    model: Annotated[Path, typer.Argument(metavar="MODEL.tflite", help="An int8 network.")],
    target: options.Target = "cortex-m4",
    optimize: options.Optimize = "speed",
    toolchain: options.Toolchain = "auto",
    cc: options.Cc = None,
    cflags: options.Cflags = "",
    inputs: Annotated[
        int, typer.Option("--inputs", min=1, max=100_000, help="How many seeded inputs to run.")
    ] = 16,
    as_json: options.Json = False,
) -> None:
    """Measure one inference of an int8 .tflite network on an emulated target."""
    from edgeecg.target.bench import bench

    result = bench(
        model, target, optimize=optimize, toolchain=toolchain, inputs=inputs, cc=cc, cflags=cflags
    )
    if as_json:
        print_json(asdict(result))
    else:
        _print(result)
    if not result.bit_exact:
        raise typer.Exit(EXIT_CHECK_FAILED)


def _print(result: "Bench") -> None:
    print_lines(
        f"{result.model} on emulated {result.target}, {result.toolchain}, for {result.optimize}",
        f"with {shlex.join(result.flags)}",
    )
    print_table(
        ["Layer", "Kernel", "MACs", "Instructions", "Share", "Table bytes"],
        [
            [
                layer.operators,
                layer.kernel,
                f"{layer.macs:,}" if layer.macs else "",
                f"{layer.instructions:,}",
                f"{layer.instructions / result.instructions:.0%}",
                f"{layer.table_bytes:,}",
            ]
            for layer in result.layers
        ],
    )
    print(
        f"Instructions  {result.instructions:,} on average, at most {result.worst_instructions:,}\n"
        f"Cycles        {result.estimated_cycles:,} (estimated)"
    )
    if result.cycles_note:
        print(textwrap.indent(textwrap.fill(result.cycles_note, 80), " " * 14))
    print(
        f"Flash         {result.flash_bytes:,} bytes\n"
        f"RAM           {result.ram_bytes:,} bytes: arena {result.arena_bytes:,}, "
        f"stack {result.stack_bytes:,}, inputs and outputs {result.tensor_bytes:,}"
    )
    verdict = f"NO: {result.first_difference}" if result.first_difference else "yes"
    print(f"Bit-exact     {verdict} ({result.inputs:,} inputs, against the host)")

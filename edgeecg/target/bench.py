"""The cost of one inference on an emulated target, and whether it gives the host's bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.generate import Network, plan_network, render, render_profiler
from edgeecg.compiler.load import ModelSource
from edgeecg.core.int8_model import Int8Model
from edgeecg.progress import track
from edgeecg.target.emulator import Call, Machine
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import build_program
from edgeecg.target.toolchain import Toolchain, find_toolchain

NAME = "network"


@dataclass(frozen=True)
class LayerCost:
    operators: str
    kernel: str
    macs: int
    instructions: int  # the mean, without the few that call the kernel
    table_bytes: int


@dataclass(frozen=True)
class Bench:
    model: str
    target: str
    toolchain: str
    optimize: str
    inputs: int  # how many were run
    macs: int
    instructions: int  # the mean
    worst_instructions: int
    estimated_cycles: int
    flash_bytes: int
    ram_bytes: int  # the next three together
    arena_bytes: int
    stack_bytes: int
    tensor_bytes: int  # the inputs and outputs
    bit_exact: bool
    first_difference: str | None
    layers: list[LayerCost]
    flags: Sequence[str] = ()  # all that the compiler was given
    cycles_note: str = ""


class EmulatedNetwork:
    """A compiled network in the emulator. Its buffers end at unmapped memory."""

    def __init__(self, machine: Machine, network: Network) -> None:
        self._machine, self._network = machine, network
        self._inputs = [machine.allocate(tensor.size) for tensor in network.graph.inputs]
        self._outputs = [machine.allocate(tensor.size) for tensor in network.graph.outputs]
        self._arguments = (
            machine.allocate(np.array(self._inputs, "<u4").tobytes()),
            machine.allocate(np.array(self._outputs, "<u4").tobytes()),
            machine.allocate(network.plan.arena_bytes),
        )

    def set_inputs(self, example: Sequence[np.ndarray]) -> None:
        for address, values in zip(self._inputs, example, strict=True):
            self._machine.write(address, values.tobytes())

    def run(self, example: Sequence[np.ndarray]) -> tuple[list[np.ndarray], Call]:
        """The flat outputs, and what the call through the edgeecg_model_t cost."""
        self.set_inputs(example)
        name = self._network.name
        call = self._machine.call(f"{name}_invoke", f"{name}_model", *self._arguments)
        outputs = [
            np.frombuffer(self._machine.read(address, tensor.size), np.int8)
            for address, tensor in zip(self._outputs, self._network.graph.outputs, strict=True)
        ]
        return outputs, call

    def run_layer(self, number: int) -> int:
        """The instructions inside one layer's kernel. Needs a program from render_profiler."""
        function, meter = f"{self._network.name}_run_layer", self._machine.meter
        before = meter.by_function()[function]
        call = self._machine.call(function, number, *self._arguments)
        return call.instructions - (meter.by_function()[function] - before)


def bench(
    source: ModelSource,
    target: str = "cortex-m4",
    *,
    optimize: str = "speed",
    toolchain: str = "auto",
    inputs: int = 16,
    cc: str | Path | None = None,
    cflags: str | Sequence[str] = (),
) -> Bench:
    """Run seeded inputs on the target, and compare each output with the host's."""
    network, host = plan_network(source, NAME, optimize), Int8Model(source)
    tools = find_toolchain(target, toolchain, cc=cc, cflags=cflags)
    program = build_program(tools, render([network], NAME), [f"{NAME}_model"], optimize=optimize)
    machine = Machine(program)
    emulated = EmulatedNetwork(machine, network)
    examples = list(zip(*example_batches(network.graph, inputs), strict=True))
    calls, difference = [], None
    for number, example in enumerate(track(examples, "emulating")):
        outputs, call = emulated.run(example)
        calls.append(call)
        difference = difference or _difference(number, outputs, host.run_int8(*example))
    tensor_bytes = sum(tensor.size for tensor in (*network.graph.inputs, *network.graph.outputs))
    return Bench(
        model=network.graph.name,
        target=target,
        toolchain=tools.name,
        optimize=optimize,
        inputs=inputs,
        macs=host.macs,
        instructions=round(sum(call.instructions for call in calls) / inputs),
        worst_instructions=max(call.instructions for call in calls),
        estimated_cycles=round(sum(call.cycles for call in calls) / inputs),
        flash_bytes=program.flash_bytes,
        ram_bytes=network.plan.arena_bytes + machine.stack_bytes + tensor_bytes,
        arena_bytes=network.plan.arena_bytes,
        stack_bytes=machine.stack_bytes,
        tensor_bytes=tensor_bytes,
        bit_exact=difference is None,
        first_difference=difference,
        layers=_layer_costs(network, tools, optimize, examples),
        flags=tools.flags(optimize),
        cycles_note=PROCESSORS[target].cycles_note,
    )


def _difference(number: int, outputs: list[np.ndarray], expected: Any) -> str | None:
    hosts = expected if isinstance(expected, tuple) else [expected]
    for port, (output, host) in enumerate(zip(outputs, hosts, strict=True)):
        for at in np.flatnonzero(output != host.ravel()):
            return (
                f"for input {number}, element {at} of output {port} is {output[at]} on the target "
                f"and {host.flat[at]} on the host"
            )
    return None


def _layer_costs(
    network: Network, tools: Toolchain, optimize: str, examples: list[tuple[np.ndarray, ...]]
) -> list[LayerCost]:
    files = render_profiler(network)
    program = build_program(tools, files, [f"{NAME}_run_layer"], optimize=optimize)
    emulated, layers = EmulatedNetwork(Machine(program), network), network.plan.layers
    totals = np.zeros(len(layers))
    for example in track(examples, "measuring layers"):
        emulated.set_inputs(example)
        totals += [emulated.run_layer(number) for number in range(len(layers))]
    return [
        LayerCost(
            layer.label, layer.kernel, layer.macs, round(total / len(examples)), layer.table_bytes
        )
        for layer, total in zip(layers, totals.tolist(), strict=True)
    ]

"""What a user's own network adds to the firmware, on each target."""

from dataclasses import dataclass

from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.generate import plan_network, render
from edgeecg.core.pipeline import runnable
from edgeecg.models import Bundle
from edgeecg.target.bench import NAME, EmulatedNetwork
from edgeecg.target.emulator import Machine
from edgeecg.target.processors import PROCESSORS
from edgeecg.target.program import build_program
from edgeecg.target.toolchain import find_toolchain

_SAMPLE_BYTES, _BEAT_BYTES = 2, 12  # in edgeecg_own_t


@dataclass(frozen=True)
class OwnCost:
    """Of one inference, compiled for speed. `verify` measures the whole firmware."""

    target: str
    instructions: int
    estimated_ms: float
    clock_hz: int  # of that estimate
    flash_bytes: int  # weights and kernels
    ram_bytes: int  # scratch, stack, input, output, and the signal that the core keeps for it


def own_cost(bundle: Bundle, target: str) -> OwnCost:
    network = plan_network(bundle.tflite, NAME, "speed")
    program = build_program(find_toolchain(target), render([network], NAME), [f"{NAME}_model"])
    machine = Machine(program)
    example = [batch[0] for batch in example_batches(network.graph, 1)]
    _, call = EmulatedNetwork(machine, network).run(example)

    stage, clock_hz = runnable(bundle), PROCESSORS[target].typical_clock_hz
    kept_bytes = _SAMPLE_BYTES * stage.kept_samples + _BEAT_BYTES * stage.waiting_beats
    tensor_bytes = sum(tensor.size for tensor in (*network.graph.inputs, *network.graph.outputs))
    ram_bytes = network.plan.arena_bytes + machine.stack_bytes + tensor_bytes + kept_bytes
    estimated_ms = float(f"{1000 * call.cycles / clock_hz:.3g}")
    return OwnCost(
        target, call.instructions, estimated_ms, clock_hz, program.flash_bytes, ram_bytes
    )

"""The generated C on emulated processors, against the host, which equals the oracle."""

from functools import cache

import numpy as np
import pytest

from edgeecg import Int8Model
from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.generate import TUNED_KERNELS, plan_network, plan_networks, render
from edgeecg.target.bench import EmulatedNetwork
from edgeecg.target.emulator import Machine
from edgeecg.target.program import build_program
from edgeecg.target.toolchain import GCC, TARGETS, WARNING_FLAGS, find_toolchain
from tests.compiler.builder import Net
from tests.compiler.edges import EDGES, edge_model, tiled
from tests.compiler.family import VARIED_SEEDS, random_model, sequence_model
from tests.compiler.oracle import flat_outputs
from tests.compiler.test_host import SHIPPED_MODELS
from tools.results.kernels import CMSIS_NN

ARM = [target for target in TARGETS if target.startswith("cortex")]
# Cortex-M33 gets the C and the assembly of Cortex-M4, so only some of the tests repeat on it.
DISTINCT_TARGETS = [target for target in TARGETS if target != "cortex-m33"]
SEQUENCES = [*map(sequence_model, VARIED_SEEDS), tiled(Net())]
# How many random networks join the edge cases: many for each processor's tuned kernels, and few
# for other compilers and options, and for the plain kernels, which the host runs on all.
MANY, FEW = 24, 2


@cache
def compiled(optimize, random_count):
    contents = {f"random{seed}": random_model(seed) for seed in range(random_count)}
    contents |= {name: edge_model(name) for name in EDGES}
    networks = plan_networks(contents, optimize)
    # For size, those are packed. Alone, these two are too small for that, and stay plain.
    for name in ("exact_halves", "outputs_that_need_copies"):
        contents[f"{name}_alone"] = edge_model(name)
        networks.append(plan_network(edge_model(name), f"{name}_alone", optimize))
    return networks, list(contents.values()), render(networks, "networks")


@cache
def host_results(content):
    model = Int8Model(content)
    batches = example_batches(model.graph, 5)
    return batches, np.hstack(flat_outputs(model, batches))


def assert_equals_host(networks, contents, files, toolchain, optimize="speed", flags=()):
    roots = [f"{network.name}_model" for network in networks]
    flags = [*WARNING_FLAGS, *flags]
    machine = Machine(build_program(toolchain, files, roots, optimize=optimize, flags=flags))
    for network, content in zip(networks, contents, strict=True):
        emulated, (batches, expected) = EmulatedNetwork(machine, network), host_results(content)
        got = [np.concatenate(emulated.run(example)[0]) for example in zip(*batches, strict=True)]
        np.testing.assert_array_equal(got, expected, network.name)


def checked_cost(content, target, count):
    """Mean instructions and RAM as `bench` gives them, without its second run, by layer."""
    network, model = plan_network(content, "net", "speed"), Int8Model(content)
    files = render([network], "net")
    machine = Machine(build_program(find_toolchain(target, "gcc"), files, ["net_model"]))
    emulated, batches = EmulatedNetwork(machine, network), example_batches(model.graph, count)
    outputs, calls = zip(*map(emulated.run, zip(*batches, strict=True)), strict=True)
    expected = np.hstack(flat_outputs(model, batches))
    np.testing.assert_array_equal(list(map(np.concatenate, outputs)), expected)
    tensor_bytes = sum(tensor.size for tensor in (*model.graph.inputs, *model.graph.outputs))
    ram_bytes = network.plan.arena_bytes + machine.stack_bytes + tensor_bytes
    return np.mean([call.instructions for call in calls]), ram_bytes


@pytest.mark.parametrize(
    ("target", "family", "optimize", "flags", "random_count"),
    [
        *[(target, "auto", "speed", [], MANY) for target in DISTINCT_TARGETS],
        ("cortex-m33", "auto", "speed", [], FEW),
        *[(target, "auto", "size", [], FEW) for target in DISTINCT_TARGETS],
        *[(target, "zig", "speed", [], FEW) for target in ARM],
        ("cortex-m4", "auto", "speed", ["-DEDGEECG_NN_PORTABLE"], FEW),
        ("cortex-m0plus", "auto", "speed", ["-O0"], FEW),
        ("cortex-m55", "auto", "speed", ["-O0"], FEW),
        ("cortex-m55", "clang", "speed", ["-O3"], FEW),
    ],
    ids=str,
)
@pytest.mark.long
def test_all_kernels_give_the_hosts_bits(
    program, program_for, target, family, optimize, flags, random_count
):
    choice = {"cc": program("clang")} if family == "clang" else {"choice": family}
    toolchain = find_toolchain(program_for(target), **choice)
    assert_equals_host(*compiled(optimize, random_count), toolchain, optimize, flags)


@cache
def compiled_sequences():
    networks = [plan_network(content, f"n{i}", "speed") for i, content in enumerate(SEQUENCES)]
    return networks, render(networks, "sequences")


@pytest.mark.parametrize("target", DISTINCT_TARGETS)
@pytest.mark.long
def test_sequence_networks_give_the_hosts_bits(program_for, target):
    program_for(target)
    networks, files = compiled_sequences()
    assert_equals_host(networks, SEQUENCES, files, find_toolchain(target))


def test_those_networks_reach_every_kernel():
    networks = compiled("speed", FEW)[0] + compiled("size", FEW)[0]
    used = {layer.kernel for network in networks for layer in network.plan.layers}
    plain = {"binary", "conv", "copy", "dense", "lookup", "mean", "pool", "softmax"}
    assert used == plain | {"lstm", "pairwise", *TUNED_KERNELS}
    rest = {layer.kernel for network in compiled_sequences()[0] for layer in network.plan.layers}
    assert rest - used == {"matmul"}


@pytest.mark.parametrize("target", TARGETS)
def test_shipped_networks_give_the_hosts_bits(program_for, target):
    program_for(target)
    contents = [path.read_bytes() for path in SHIPPED_MODELS]
    networks = [plan_network(content, f"n{i}", "speed") for i, content in enumerate(contents)]
    assert_equals_host(networks, contents, render(networks, "shipped"), find_toolchain(target))


def test_benchmark_networks_on_risc_v(peer_models):
    contents = [path.read_bytes() for path in sorted(peer_models.glob("*.tflite"))]
    networks = [plan_network(content, f"n{i}", "speed") for i, content in enumerate(contents)]
    assert_equals_host(networks, contents, render(networks, "peers"), find_toolchain("rv32imc"))


@pytest.mark.parametrize(("target", "gain"), [("cortex-m4", 3.0), ("cortex-m0plus", 2.9)])
def test_benchmark_networks_need_fewer_instructions_than_cmsis_nn(
    peer_models, program, target, gain
):
    program(GCC)
    ratios = []
    for name, baseline in CMSIS_NN[target].items():
        instructions, _ = checked_cost(peer_models / f"{name}.tflite", target, 8)
        ratios.append(baseline / instructions)
    assert min(ratios) > 1.5
    assert np.prod(ratios) ** (1 / len(ratios)) >= gain

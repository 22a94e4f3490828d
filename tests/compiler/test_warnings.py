"""Users build with warnings as errors. With the soft ABI, a Cortex-M55 has no Helium."""

import subprocess

import pytest

from edgeecg.compiler import compile_model
from edgeecg.compiler.folder import write_files
from edgeecg.target.toolchain import GCC, WARNING_FLAGS
from tests.compiler.builder import Net


def each_kernel_once(count):
    """The kernels that work in words and then in bytes. With one call, GCC knows their sizes."""
    net = Net()
    return net.finish(
        net.pool("MAX_POOL_2D", net.input(1, 1, 8, count), (1, 2), activation="RELU6"),
        net.reshape(net.input(1, count), count),
        net.pairwise("MAXIMUM", net.input(1, count), net.input(1, count)),
        net.matmul(net.input(1, 2, count), net.input(1, count, 5)),
        net.reduce("MEAN", net.input(1, 5, count), [1]),
    )


def causal_padding():
    """At -O3, each call of the copy kernel is built apart, for its own constant of padding."""
    net = Net()
    return net.finish(net.pad(net.input(1, 8, 16), [[0, 0], [2, 0], [0, 0]]))


NETWORKS = {
    "whole words": each_kernel_once(68),
    "bytes left over": each_kernel_once(71),
    "causal padding": causal_padding(),
}


@pytest.mark.parametrize(("level", "abi"), [("-O2", "soft"), ("-O3", "soft"), ("-O3", "hard")])
@pytest.mark.parametrize("name", NETWORKS)
def test_kernels_of_a_known_size_build_without_warnings(program, tmp_path, name, level, abi):
    write_files(tmp_path, compile_model(NETWORKS[name], "net"))
    command = [
        program(GCC),
        level,
        "-mcpu=cortex-m55",
        f"-mfloat-abi={abi}",
        *WARNING_FLAGS,
        "-c",
        "net.c",
    ]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (process.returncode, process.stderr) == (0, "")

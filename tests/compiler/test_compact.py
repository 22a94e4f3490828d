"""The packed constants of --optimize size. test_targets.py and test_generated.py run them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeecg.compiler.arithmetic import rescale
from edgeecg.compiler.generate import plan_network, render
from edgeecg.compiler.tuning import compact
from edgeecg.models import load_bundle
from edgeecg.target.toolchain import GCC, TARGETS
from tests.compiler.builder import Net
from tests.compiler.test_plan import kernels, plain_plan
from tools import workload


def test_a_shortened_multiplier_gives_every_sum_its_output():
    layers = plain_plan(load_bundle("verdict").tflite).layers
    for convolution in filter(None, (layer.convolution for layer in layers)):
        multipliers, zeros = compact.shortest_multipliers(convolution)
        assert np.median(zeros) > 6
        assert not (multipliers % (1 << zeros)).any()
        low, high = (
            convolution.range[end] - convolution.range["zero_point"] for end in ("low", "high")
        )
        for at, (least, most) in enumerate(convolution.sum_limits.T):
            sums, shift = np.arange(least, most + 1), convolution.shifts[at]
            exact, short = (
                rescale(sums, each[at], shift).clip(low, high)
                for each in (convolution.multipliers, multipliers)
            )
            assert np.array_equal(exact, short)


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 600)), min_size=1, max_size=6))
def test_spans_fit_their_bytes_and_store_every_weighed_tap(stretches):
    is_weighed = np.repeat(*np.array(stretches).T).astype(bool)
    spans, stored = compact.spans_of(is_weighed)
    assert sum(spans) == len(is_weighed)
    assert 0 < min(spans[::2]) <= max(spans) <= 255
    assert stored[is_weighed].all()


def test_only_a_network_that_repays_the_unpacking_is_packed(small_model):
    assert kernels(small_model, "size") == ["conv", "dense"]
    assert set(kernels(load_bundle("wave-net").tflite, "size")) == {"compact", "compact_lookup"}


def test_the_steps_of_an_unrolled_layer_still_share_their_weights():
    net = Net()
    outputs = [net.dense(row, 64) for row in net.unpack(net.input(1, 3, 64), 1)]
    for step in net.steps[2:]:
        step.inputs[1:] = net.steps[1].inputs[1:]
    network = plan_network(net.finish(*outputs, net.dense(net.input(1, 4), 400)), "net", "size")
    assert [layer.kernel for layer in network.plan.layers][-4:] == [*["dense"] * 3, "compact"]
    assert render([network], "net")["net.c"].count("_weights[") == 1


@pytest.mark.long
@pytest.mark.parametrize("target", TARGETS)
def test_the_full_profile_takes_a_tenth_less_flash(program, program_for, target):
    program(GCC)
    speed, size = (
        workload.build("full", program_for(target), goal).program.flash_bytes
        for goal in ("speed", "size")
    )
    assert size <= 0.9 * speed

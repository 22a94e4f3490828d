"""Networks at the limits of the arithmetic and of the tuned kernels."""

import numpy as np

from tests.compiler.builder import Net


def _conv(net, channels=4, taps=4, width=19):
    """The output, weights and bias of one convolution."""
    y = net.conv(net.input(1, 1, width, channels), 6, (1, taps))
    return y, *net.steps[-1].inputs[1:]


def _pooled(net, y):
    return net.finish(net.pool("MAX_POOL_2D", y, (1, 2)))


def largest_products(net):
    y, weights, _ = _conv(net, channels=16)
    weights.data[:3] = np.array([127, -127, -128]).reshape(3, 1, 1, 1)
    weights.data[2, ..., ::2] = -127
    y.scale *= 20
    return _pooled(net, y)


def weights_all_lowest(net):
    y, weights, _ = _conv(net)
    weights.data[0] = -128
    y.scale *= 10
    return _pooled(net, y)


def dead_filters(net):
    """As the converter writes filters whose weights have decayed to nothing."""
    y, weights, bias = _conv(net)
    weights.scale[:3] = 1e-9, 3e-8, 1e-14
    bias.data[:3] = 2**30 + 12345, -(2**30), 7
    bias.scale = weights.scale * net.inputs[0].scale
    return _pooled(net, y)


def largest_sums(net):
    """Biases near the tuned kernels' limit, with scales that put each on a rounding boundary."""
    x = net.input(1, 1, 19, 4)
    outputs = [net.conv(x, 6, (1, 4)), net.conv(x, 6, (1, 19))]
    for step in net.steps:
        _, weights, bias = step.inputs
        bias.data[:] = np.array([1, -1, 1, -1, 1, -1]) * (2**30 - 2**21 - np.arange(6) * 7654321)
        boundaries = np.array([0.5, 0.5, 7.5, 20.5, 80.5, 80.5])
        weights.scale = boundaries / np.abs(bias.data) * step.output.scale / x.scale
        bias.scale = weights.scale * x.scale
    return net.finish(*outputs)


def sums_that_wrap(net):
    y, weights, bias = _conv(net)
    weights.scale[:2] = 2e-8
    bias.data[:2] = 2**31 - 1000, -(2**31)
    return _pooled(net, y)


def scales_above_one(net):
    y, weights, bias = _conv(net, channels=1, taps=1)
    weights.data[:] = np.array([1, -1, 2, 1, -1, 1]).reshape(6, 1, 1, 1)
    weights.scale = np.array([0.26, 0.5, 0.9, 1.0, 2.5, 40]) * y.scale / net.inputs[0].scale
    bias.data[:] = 3
    return _pooled(net, y)


def exact_halves(net):
    """Powers of two as scales, so that both roundings meet ties of either sign."""
    y, weights, bias = _conv(net, channels=1, taps=2, width=65)
    weights.data[:] = net.random.integers(-3, 4, weights.shape)
    net.inputs[0].scale = y.scale = 1 / 16
    weights.scale = 2.0 ** -np.arange(3, 9)
    bias.data[:] = 0
    return net.finish(y)


def window_shorter_than_a_read(net):
    first, second = net.input(1, 1, 9, 1), net.input(1, 3)
    return net.finish(net.conv(first, 4, (1, 2)), net.dense(second, 2))


def window_wider_than_the_input(net):
    x = net.conv(net.input(1, 2, 5, 3), 4, (3, 7), dilation=(2, 3), padding="SAME")
    return net.finish(net.pool("AVERAGE_POOL_2D", x, (4, 9), (1, 2), "SAME"))


def averages_of_many(net):
    """On both sides of the count at which the kernel divides."""
    x = net.input(1, 1, 300, 5)
    return net.finish(*(net.pool("AVERAGE_POOL_2D", x, (1, n), (1, 9)) for n in (180, 181, 182)))


def pooled_to_one_column(net):
    x = net.conv(net.input(1, 1, 30, 2), 7, (1, 5))
    return net.finish(net.reduce("REDUCE_MAX", x, [1, 2]))


def outputs_that_need_copies(net):
    x, _unread = net.input(1, 6), net.input(1, 2)
    y = net.dense(x, 3)
    return net.finish(net.reshape(x, 1, 3, 2), y, net.reshape(y, 1, 3, 1))


def softmax_from_flat_to_sharp(net):
    inputs = [net.input(1, 5, 9, scale=scale) for scale in (1e-4, 0.02, 0.3, 9.0)]
    return net.finish(*(net.activation("SOFTMAX", x) for x in inputs))


def lstms_at_their_limits(net):
    """Saturated gates, a cell that fills int16, and the coarsest cell."""
    x = net.input(2, 12, 3, scale=0.5)
    outputs = [net.lstm(x, 5, clip=0.0, cell_power=power) for power in (-15, -12, 0)]
    for step in net.steps:
        for weights in step.inputs[1:9]:
            weights.scale *= 30
    return net.finish(*outputs)


def transposed_strides_beyond_the_filter(net):
    x = net.input(2, 1, 3, 2)
    return net.finish(
        *(net.transposed_conv(x, 3, (1, 2), (2, 5), way) for way in ("SAME", "VALID"))
    )


def clipped_at_both_ends(net):
    x = net.input(1, 256)
    for kind, limit in (("MINIMUM", 90), ("MAXIMUM", -70)):
        bound = net.constant()
        bound.data = np.int8(limit)
        x = net.pairwise(kind, x, bound)
    return net.finish(x)


def resized_by_any_factor(net):
    x, sizes = net.input(2, 5, 7, 2), ([7, 10], [3, 4], [1, 23], [10, 21])
    ways = [(False, False), (True, False), (False, True)]
    return net.finish(*(net.resize(x, size, *way) for size in sizes for way in ways))


def depthwise_of_every_kind(net):
    """Channels beyond a multiple of four, multipliers, few columns, pooling, and any scale."""
    x, small = net.input(1, 5, 14, 6), net.input(1, 3, 3, 4)
    options = {"padding": "SAME", "depthwise": True}
    outputs = [
        net.conv(x, 6, (3, 3), activation="RELU_N1_TO_1", **options),
        net.pool("MAX_POOL_2D", net.conv(x, 12, (1, 2), **options), (2, 2)),
        net.conv(small, 4, (3, 3), (2, 2), **options),
        net.conv(x, 6, (1, 1), **options),
    ]
    _, weights, bias = net.steps[-1].inputs
    weights.data[:], bias.data[:] = [1, -1, 2, 1, -1, 1], 3
    weights.scale = np.array([0.25, 0.4, 0.5, 0.9, 2.5, 40]) * outputs[-1].scale / x.scale
    bias.scale = weights.scale * x.scale
    return net.finish(*outputs)


def depthwise_of_few_taps(net):
    """Along either axis, in whole vectors of channels and in parts of one."""
    options = {"padding": "SAME", "depthwise": True}
    shapes = [(1, 9, 4), (7, 2, 16), (3, 3, 37)]
    windows = [((1, 1), (1, 1)), ((1, 2), (1, 2)), ((3, 1), (2, 1)), ((1, 3), (1, 1))]
    outputs = [
        net.conv(x, x.shape[3], *window, activation="RELU", **options)
        for x in (net.input(1, *shape) for shape in shapes)
        for window in windows
    ]
    pooled = net.conv(net.input(1, 2, 8, 21), 21, (2, 3), **options)
    lowest = net.conv(net.input(1, 1, 8, 4), 4, (1, 2), **options)
    net.steps[-1].inputs[1].data[:] = -128
    return net.finish(*outputs, net.pool("MAX_POOL_2D", pooled, (2, 2)), lowest)


def windows_of_every_length(net):
    """The loops of the tiles are unrolled, and Helium's take four reads and two filters a turn."""
    outputs = []
    for depth in (*range(3, 40, 4), 64, 70, 84, 130):
        x, filters = net.input(1, 1, 8, depth), depth % 7 + 1
        pooled = net.pool("MAX_POOL_2D", net.conv(x, filters, (1, 1)), (1, 2))
        outputs += [pooled, net.dense(net.input(1, depth), filters + 3)]
    return net.finish(*outputs)


def pruned_inputs(net):
    """Taps that no filter weighs: at either end, alone, and in stretches longer than a span."""
    y = net.dense(net.input(1, 900), 6)
    weights = net.steps[-1].inputs[1].data
    weights //= 8
    weights[:, :5] = weights[:, 9] = weights[:, 300:620] = weights[:, -7:] = 0
    return net.finish(y)


def groups_of_every_size(net):
    shapes = [(9, 12, 2), (9, 15, 5), (9, 4, 2), (9, 3, 3), (4, 8, 2), (4, 10, 5)]
    return net.finish(
        *(
            net.conv(net.input(1, 2, width, channels), 3 * groups, (2, 3), groups=groups)
            for width, channels, groups in shapes
        )
    )


def long_windows(net):
    x = net.input(2, 1101)
    outputs = [net.dense(x, units) for units in (1, 2, 3, 5)]
    return net.finish(*outputs, net.conv(net.input(1, 1, 131, 5), 4, (1, 130)))


def sums_of_any_scales(net):
    """Either operand the coarser, both alike, one negligible, and a product of a large scale."""
    x = net.input(1, 37, 3)
    outputs = []
    for ratio in (1, 0.5, 0.7, 3, 1e-12):
        y = net.input(1, 37, 3)
        y.scale = x.scale * ratio
        outputs += [net.binary("ADD", x, y, "RELU"), net.binary("SUB", x, y)]
    outputs.append(net.binary("MUL", x, net.constant(3)))
    outputs[-1].scale /= 100
    return net.finish(*outputs)


def broadcasts_along_every_axis(net):
    x = net.input(1, 5, 7, 3)
    others = [net.input(1, 5, 7, 1), net.input(1, 5, 1, 3), net.constant(3), net.input(1, 1)]
    pairs = [pair for other in others for pair in ((x, other), (other, x))]
    outputs = [net.binary(kind, *pair) for kind in ("SUB", "MUL") for pair in pairs]
    outputs += [net.pairwise(kind, x, net.constant(7, 3)) for kind in ("MAXIMUM", "MINIMUM")]
    return net.finish(*outputs)


def tiled(net):
    """Not among EDGES, because Micro cannot run it."""
    x = net.input(1, 9, 1, 3)
    return net.finish(*(net.tile(x, counts) for counts in ([1, 1, 4, 1], [2, 3, 1, 2], [1] * 4)))


EDGES = {
    build.__name__: build
    for build in (
        largest_products,
        weights_all_lowest,
        dead_filters,
        largest_sums,
        sums_that_wrap,
        scales_above_one,
        exact_halves,
        window_shorter_than_a_read,
        window_wider_than_the_input,
        averages_of_many,
        pooled_to_one_column,
        outputs_that_need_copies,
        softmax_from_flat_to_sharp,
        lstms_at_their_limits,
        transposed_strides_beyond_the_filter,
        clipped_at_both_ends,
        resized_by_any_factor,
        depthwise_of_every_kind,
        depthwise_of_few_taps,
        windows_of_every_length,
        pruned_inputs,
        groups_of_every_size,
        long_windows,
        sums_of_any_scales,
        broadcasts_along_every_axis,
    )
}


def edge_model(name):
    return EDGES[name](Net(3))

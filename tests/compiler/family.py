"""A seeded family of random architectures that uses every operator and option."""

import math
from functools import cache

from tests.compiler.builder import Net

FUSED = ["NONE", "NONE", "RELU", "RELU", "RELU6", "RELU_N1_TO_1"]
ACTIVATIONS = ["ELU", "FLOAT_ELU", "LEAKY_RELU", "LOGISTIC", "QUANTIZE", "RELU", "RELU6", "TANH"]
FUNCTIONS = ["FLOAT_NEG", "FLOAT_SQUARE", "HARD_SWISH", "RSQRT"]
# For the tests that build C: few sequence models, with every operator of the first thirty.
VARIED_SEEDS = [0, 1, 3, 4, 8, 9, 13, 14, 18, 25]


class RandomNet(Net):
    def pick(self, *choices):
        return choices[self.integer(0, len(choices) - 1)]

    def window(self, x, dilate):
        """A kernel, stride, dilation and padding that leave some output."""
        padding = self.pick("SAME", "VALID")
        kernel, stride, dilation = [], [], []
        for size in x.shape[1:3]:
            dilation.append(self.pick(1, 1, 1, 2, 3) if dilate else 1)
            most = size + 1 if padding == "SAME" else (size - 1) // dilation[-1] + 1
            kernel.append(self.integer(1, min(most, 7 if 1 in x.shape[1:3] else 3)))
            stride.append(self.pick(1, 1, 1, 2, 3))
        return kernel, stride, dilation, padding

    def weight_options(self):
        return {
            "activation": self.pick(*FUSED),
            "bias": self.pick(True, True, True, False),
            "per_channel": self.pick(True, True, False),
        }

    def any_conv(self, x):
        groups = self.pick(1, 1, 1, math.gcd(x.shape[3], 2))
        filters = groups * self.integer(1, 18 // groups)
        return self.conv(x, filters, *self.window(x, True), groups=groups, **self.weight_options())

    def any_depthwise(self, x):
        filters = x.shape[3] * (self.pick(1, 1, 2, 3) if x.shape[3] < 10 else 1)
        return self.conv(x, filters, *self.window(x, True), depthwise=True, **self.weight_options())

    def any_pool(self, x):
        kernel, stride, _, padding = self.window(x, False)
        kind = self.pick("MAX_POOL_2D", "AVERAGE_POOL_2D")
        return self.pool(kind, x, kernel, stride, padding, self.pick("NONE", *FUSED))

    def conv_and_pool(self, x):
        x = self.pick(self.any_conv, self.any_conv, self.any_depthwise)(x)
        if not self.integer(0, 2):
            x = self.any_activation(x)
        size = [self.integer(1, min(size, 3)) for size in x.shape[1:3]]
        padding, activation = self.pick("SAME", "VALID", "VALID"), self.pick("NONE", "NONE", "RELU")
        return self.pool("MAX_POOL_2D", x, size, None, padding, activation)

    def any_activation(self, x):
        return self.activation(self.pick(*ACTIVATIONS), x)

    def residual(self, x):
        branch = self.conv(x, x.shape[3], (1, 3), padding="SAME", activation="RELU")
        return self.binary("ADD", branch, x, self.pick(*FUSED))

    def broadcast(self, x):
        shape = [self.pick(1, size) for size in x.shape][self.integer(0, 3) :]
        computed = self.integer(0, 1)
        other = self.reduce("MEAN", x, [1, 2], keep=True) if computed else self.constant(*shape)
        pair = self.pick((x, other), (other, x))
        return self.binary(self.pick("ADD", "ADD", "SUB", "MUL"), *pair, self.pick(*FUSED))

    def join(self, x):
        axis = self.pick(2, 3, -1)
        return self.concatenate([x, self.any_activation(x), x][: self.integer(2, 3)], axis)

    def rearrange(self, x):
        widths = [[0, 0], *([self.integer(0, 2), self.integer(0, 2)] for _ in range(3))]
        begin = [self.integer(0, size // 3) for size in x.shape]
        return self.pick(
            lambda: self.pad(x, widths),
            lambda: self.transpose(x, self.pick([0, 2, 1, 3], [0, 1, 3, 2])),
            lambda: self.strided_slice(x, begin, x.shape, [1, 1, self.pick(1, 2), 1]),
        )()

    def blocks(self):
        blocks = [self.any_conv, self.any_depthwise, self.any_pool, self.conv_and_pool] * 2
        return [
            *blocks,
            self.any_activation,
            self.residual,
            self.broadcast,
            self.join,
            self.rearrange,
        ]

    def branch(self, outputs):
        height, width = self.pick((1, 37), (1, 24), (1, 50), (29, 1), (7, 9), (10, 12))
        x = self.input(self.pick(1, 1, 1, 1, 1, 2), height, width, self.pick(1, 1, 2, 3, 4))
        for _ in range(self.integer(1, 4)):
            x = self.pick(*self.blocks())(x)
            if not self.integer(0, 3):
                outputs.append(x)
        if self.integer(0, 2) == 0:
            axes = self.pick([1, 2], [2], [-1], [1, 3], [2, 1])
            x = self.reduce(
                self.pick("MEAN", "MEAN", "REDUCE_MAX"), x, axes, self.pick(True, False)
            )
        elif self.integer(0, 3) == 0:
            x = self.dense(x, self.integer(1, 6), **self.weight_options())
        return self.reshape(x, 1, -1)


class SequenceNet(RandomNet):
    """Adds what U-Nets, attention, normalisation and recurrent layers are made of."""

    def blocks(self):
        return [
            self.any_conv,
            self.conv_and_pool,
            self.any_function,
            self.any_pairwise,
            self.any_pairwise,
            self.any_transposed_conv,
            self.any_resize,
            self.any_sum,
            self.any_matmul,
            self.any_lstm,
            self.in_parts,
            self.filled,
        ]

    def any_function(self, x):
        return self.activation(self.pick(*FUNCTIONS), x)

    def any_pairwise(self, x):
        kind = self.pick("MAXIMUM", "MINIMUM", "PRELU", "SQUARED_DIFFERENCE")
        shape = [self.pick(1, size) for size in x.shape][self.integer(0, 4) :]
        other = self.pick(
            lambda: self.constant(*shape, scale=0.005 if kind == "PRELU" else x.scale),
            lambda: self.constant(*shape, scale=0.005 if kind == "PRELU" else x.scale),
            lambda: self.reduce("MEAN", x, self.pick([3], [1, 2]), keep=True),
            lambda: self.activation("TANH", x),
        )()
        return self.pairwise(kind, x, other)

    def any_transposed_conv(self, x):
        x = self.small(x)
        sizes = [(self.integer(1, 5), self.integer(1, 3)) for _ in range(2)]
        kernel, stride = zip(
            *(
                (1, 1) if n == 1 and self.integer(0, 3) else pair
                for n, pair in zip(x.shape[1:3], sizes, strict=True)
            ),
            strict=True,
        )
        padding = self.pick("SAME", "VALID")
        return self.transposed_conv(
            x, self.integer(1, 6), kernel, stride, padding, **self.weight_options()
        )

    def small(self, x):
        """At most 16 by 16, so that growing it stays cheap."""
        end = [x.shape[0], min(x.shape[1], 16), min(x.shape[2], 16), x.shape[3]]
        return self.strided_slice(x, [0] * 4, end, [1] * 4)

    def any_resize(self, x):
        x = self.small(x)
        size = [self.pick(n * self.integer(1, 3), self.integer(1, 2 * n)) for n in x.shape[1:3]]
        corners, half_pixel = self.pick((False, False), (True, False), (False, True))
        return self.resize(x, size, corners, half_pixel)

    def any_sum(self, x):
        return self.reduce("SUM", x, self.pick([1], [2], [-1], [1, 3]), keep=True)

    def any_matmul(self, x):
        x, adj_x, adj_y = self.small(x), self.pick(True, False), self.pick(True, False)
        if self.integer(0, 1):
            return self.matmul(x, self.activation("TANH", x), adj_x, not adj_x)
        batch = [self.pick(1, size) for size in x.shape[:2]][self.integer(0, 2) :]
        matrix = [x.shape[2 if adj_x else 3], self.integer(1, 9)]
        y = self.constant(*batch, *matrix[:: -1 if adj_y else 1], scale=0.005)
        y.zero_point *= self.integer(0, 1)
        return self.matmul(x, y, adj_x, adj_y)

    def any_lstm(self, x):
        x = self.small(x)
        batch, height, width, depth = x.shape
        time_major = self.pick(False, False, True)
        x = self.reshape(x, *[batch * height, width][:: -1 if time_major else 1], depth)
        clip, power = self.pick(10.0, 10.0, 0.0, 0.7), self.integer(-15, -9)
        x = self.lstm(x, self.integer(1, 9), time_major, clip, power)
        return self.reshape(x, batch, height, width, -1)

    def in_parts(self, x):
        x, axis = self.small(x), self.pick(1, 2, -1, -2)
        size = x.shape[axis]
        if size > 8 or size < 2:
            parts = self.split(x, axis, math.gcd(size, 6))
        elif self.integer(0, 1):
            first = self.integer(1, size - 1)
            parts = self.split(x, axis, self.pick([first, -1], [-1, first], [first, size - first]))
        else:
            shape = list(x.shape)
            shape[axis] = 1
            parts = [self.reshape(part, *shape) for part in self.unpack(x, axis)]
        first = self.pick(self.any_activation, lambda x: self.reverse(x, self.integer(1, 3)))
        return self.concatenate([first(parts[-1]), *parts[:-1]], axis)

    def filled(self, x):
        mean = self.reduce("MEAN", x, [0, 1, 2, 3])
        return self.binary("SUB", x, self.fill(self.pick(mean, self.constant()), x.shape))


@cache
def sequence_model(seed):
    return _model(SequenceNet(seed))


@cache
def random_model(seed):
    return _model(RandomNet(seed))


def _model(net):
    outputs = []
    branches = [net.branch(outputs) for _ in range(net.pick(1, 1, 2, 3))]
    x = net.concatenate(branches, 1) if len(branches) > 1 else branches[0]
    for _ in range(net.integer(0, 2)):
        x = net.dense(x, net.integer(2, 21), **net.weight_options())
    if x.shape[1] < 256 and net.integer(0, 1):
        outputs.append(x)
        x = net.activation(net.pick("SOFTMAX", "SOFTMAX", "LOGISTIC"), x)
    return net.finish(*outputs, x)

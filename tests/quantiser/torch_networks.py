"""Small PyTorch networks with random weights, of the kinds that users bring, for [1, 1, 128]."""

import logging
import warnings

import torch
from torch import nn
from torch.nn import functional


class Apply(nn.Module):
    """`function` gets the input, and then the layers."""

    def __init__(self, function, *layers):
        super().__init__()
        self.function, self.layers = function, nn.ModuleList(layers)

    def forward(self, x):
        return self.function(x, *self.layers)


def conv(inputs, outputs, taps=3, activation=nn.ReLU, **more):
    more.setdefault("padding", taps // 2 * more.get("dilation", 1))
    return nn.Sequential(
        nn.Conv1d(inputs, outputs, taps, **more), nn.BatchNorm1d(outputs), activation()
    )


def stem():
    return nn.Sequential(conv(1, 8, 7, stride=2), nn.MaxPool1d(4))  # to [1, 8, 16]


def head(size):
    return nn.Sequential(nn.Flatten(), nn.Dropout(), nn.Linear(size, 3))


def convolutions():
    return [
        conv(1, 8, 5, stride=3, padding=1),
        conv(8, 8, dilation=2, groups=8),
        conv(8, 12, groups=4, stride=2, dilation=3),
        conv(12, 24, 4, groups=12, padding="same"),
        conv(24, 4, padding_mode="reflect"),
        conv(4, 4, 5, padding_mode="circular"),
        nn.ConstantPad1d((4, -1), 0.0),
        conv(4, 4, 3, padding=0),
        head(4 * 22),
    ]


def pools():
    return [
        conv(1, 8, 7),
        nn.MaxPool1d(3, 2, 1),
        nn.AvgPool1d(3, 1, 1),
        nn.AvgPool1d(3, 2, 1, count_include_pad=False),
        nn.MaxPool1d(3, 2, ceil_mode=True),
        nn.AvgPool1d(3, 2, ceil_mode=True),
        nn.AdaptiveAvgPool1d(4),
        Apply(lambda x: torch.cat([x.mean(-1), x.amax(-1), x.flatten(1)], 1)),
        nn.Linear(48, 3),
    ]


def activations():
    kinds = nn.ReLU6, nn.LeakyReLU, nn.ELU, nn.GELU, nn.SiLU, nn.Hardswish, nn.Hardsigmoid, nn.Mish
    kinds += nn.Softplus, nn.SELU, nn.Tanh, nn.Sigmoid, nn.Hardtanh, lambda: nn.PReLU(2)
    kinds += lambda: nn.GELU("tanh"), lambda: nn.ELU(0.5), nn.Softsign
    branches = [conv(8, 2, activation=kind) for kind in kinds]
    joined = Apply(lambda x, *layers: torch.cat([layer(x) for layer in layers], 1), *branches)
    return [stem(), joined, head(2 * 16 * len(kinds)), nn.LogSoftmax(1)]


def normalisations():
    return [
        nn.BatchNorm1d(1),
        nn.Conv1d(1, 8, 7, 4, 3),
        nn.ReLU(),
        nn.BatchNorm1d(8),
        nn.Conv1d(8, 8, 3, padding=1),
        nn.InstanceNorm1d(8, affine=True),
        nn.Conv1d(8, 8, 3, 2),
        nn.GroupNorm(2, 8),
        nn.ReLU(),
        nn.LayerNorm([8, 15]),
        nn.Flatten(),
        nn.BatchNorm1d(120),
        nn.Linear(120, 16),
        nn.BatchNorm1d(16),
        nn.ReLU(),
        nn.Linear(16, 3),
        nn.Softmax(-1),
    ]


def blocks():
    def excited(x, gate):
        batch, channels, _ = x.size()
        return x * gate(x.mean(-1).view(batch, channels)).view(batch, channels, 1).expand_as(x)

    def by_convolution():
        return [nn.AdaptiveAvgPool1d(1), nn.Conv1d(8, 4, 1), nn.ReLU(), nn.Conv1d(4, 8, 1)]

    gate = nn.Sequential(nn.Linear(8, 4), nn.ReLU(), nn.Linear(4, 8), nn.Sigmoid())
    return [
        stem(),
        Apply(lambda x, f, g: torch.relu(x + g(f(x))), conv(8, 8), Apply(excited, gate)),
        Apply(lambda x, f: x * f(x), nn.Sequential(*by_convolution(), nn.Hardsigmoid())),
        Apply(lambda x, f: x * f(torch.cat([x.mean(1, True), x.amax(1, True)], 1)), conv(2, 1)),
        Apply(lambda x, f: functional.glu(torch.cat([x, f(x)], 1), 1), conv(8, 8, 5)),
        Apply(lambda x, f: f(x)[:, :, :-2].contiguous() + x, conv(8, 8, padding=2)),
        Apply(lambda x: x.view(x.size(0), -1)),
        nn.Linear(128, 3),
    ]


def u_net():
    def level(x, down, up):
        return torch.cat([up(down(x)), x], 1)

    inner = Apply(level, conv(8, 8, stride=2), nn.Upsample(scale_factor=2))
    up = nn.ConvTranspose1d(16, 4, 3, 2, 1, output_padding=1, groups=2)
    outer = Apply(level, nn.Sequential(conv(8, 8, stride=2), inner), up)
    last = nn.ConvTranspose1d(12, 3, 4, 2, 1, dilation=2)
    return [stem(), outer, last, nn.Upsample(scale_factor=2, mode="linear"), nn.Softmax(1)]


def recurrent(kind, take, size, **more):
    layer = kind(8, 6, batch_first=True, **more)
    return [stem(), Apply(lambda x, f: take(*f(x.transpose(1, 2))), layer), head(size)]


def transformer(**more):
    layer = nn.TransformerEncoderLayer(8, 2, 16, **more)
    places = 0.3 * torch.randn(1, 16, 8)

    def encoded(x, f):
        x = x.transpose(1, 2) + places
        return f(x) if more.get("batch_first") else f(x.transpose(0, 1)).transpose(0, 1)

    return [stem(), Apply(encoded, layer), Apply(lambda x: x.mean(1)), head(8)]


def as_image():
    layers = nn.Conv2d(1, 4, (1, 7), (1, 2)), nn.ReLU(), nn.MaxPool2d((1, 4))
    return [Apply(lambda x: x.unsqueeze(1)), *layers, Apply(lambda x: x.squeeze(2)), head(60)]


NETWORKS = {
    **{f.__name__: f for f in (convolutions, pools, activations, normalisations, blocks, u_net)},
    "as_image": as_image,
    "lstm": lambda: recurrent(nn.LSTM, lambda y, state: state[0][-1], 6, num_layers=2),
    "lstm_both_ways": lambda: recurrent(nn.LSTM, lambda y, _: y.mean(1), 12, bidirectional=True),
    "gru": lambda: recurrent(nn.GRU, lambda y, _: y[:, -1], 6, bias=False),
    "gru_both_ways": lambda: recurrent(
        nn.GRU, lambda _, h: torch.cat([h[-2], h[-1]], 1), 12, bidirectional=True, num_layers=2
    ),
    "rnn": lambda: recurrent(nn.RNN, lambda y, _: y, 96),
    "transformer": lambda: transformer(batch_first=True),
    "transformer_norm_first": lambda: transformer(norm_first=True, activation="gelu"),
}


def export(name, path, windows, dynamo=False, open_batch=False, seed=0, **more):
    """Its batch normalisations have seen `windows`."""
    torch.manual_seed(seed)
    model, x = nn.Sequential(*NETWORKS[name]()), torch.tensor(windows[:, None])
    with torch.no_grad(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        logging.getLogger("torch.onnx").setLevel(logging.ERROR)
        for layer in model.modules():
            if "Norm" in type(layer).__name__:
                layer.momentum = 1.0
                layer.weight.uniform_(0.5, 1.5)
                layer.bias.normal_(0, 0.3)
        model(x)
    if open_batch and dynamo:
        more["dynamic_shapes"] = [{0: torch.export.Dim.DYNAMIC}]
    elif open_batch:
        more["dynamic_axes"] = {"x": {0: "batch"}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        example = (x[: 1 + (open_batch and dynamo)],)
        torch.onnx.export(
            model.eval(), example, path, input_names=["x"], dynamo=dynamo, verbose=False, **more
        )
    return path

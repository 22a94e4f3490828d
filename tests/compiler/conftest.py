import pytest

from tests.compiler.builder import Net


@pytest.fixture
def small_model(tmp_path):
    """A file with a convolution, a pool and a dense layer."""
    net = Net(1)
    x = net.conv(net.input(1, 1, 34, 2), 6, (1, 3), activation="RELU")
    x = net.pool("MAX_POOL_2D", x, (1, 2))
    path = tmp_path / "small.tflite"
    path.write_bytes(net.finish(net.dense(net.reshape(x, 1, -1), 5)))
    return path

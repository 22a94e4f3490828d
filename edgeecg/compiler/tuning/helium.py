"""The tables that Helium's kernels take in another form. The generated C holds both."""

import numpy as np

from edgeecg.compiler.convolution import Convolution

VECTOR = 16  # bytes
WORDS = 4


def is_in_fours(reads: np.ndarray) -> bool:
    """Whether each four reads, from the first on, make one vector."""
    fours = reads[: len(reads) // WORDS * WORDS].reshape(-1, WORDS)
    return bool((np.diff(fours) == VECTOR // WORDS).all())


def narrow_weights(weights: np.ndarray, read_count: int) -> dict[str, np.ndarray]:
    """A row is one read of four filters, and the kernel takes at least four rows."""
    spare = WORDS - read_count
    return {"weights": np.pad(weights, [(0, spare), (0, 0)])} if spare > 0 else {}


def depthwise_tables(
    convolution: Convolution, weights: np.ndarray, biases: np.ndarray
) -> dict[str, np.ndarray]:
    """As csrc/nn/depthwise_helium.h lays them out, or none if that cannot take the layer."""
    pairs_fit = (weights.reshape(-1, 2) > -128).any(axis=1).all()
    count = convolution.filter_count
    if count != convolution.channels or convolution.shifts.max() >= 0 or not pairs_fit:
        return {}

    def in_blocks(rows: np.ndarray) -> np.ndarray:
        padded = np.pad(rows, [(0, -count % VECTOR), (0, 0)])
        return padded.reshape(-1, VECTOR, rows.shape[1]).transpose(0, 2, 1)

    columns = np.column_stack([biases, convolution.multipliers, convolution.shifts])
    # [block, column, vector, lane]
    vectors = in_blocks(columns).reshape(-1, 3, WORDS, WORDS).transpose(0, 1, 3, 2)
    scales = vectors[:, 1:].transpose(0, 2, 1, 3).reshape(-1, 2 * WORDS, WORDS)
    filters = np.concatenate([vectors[:, 0], scales], axis=1)
    return {
        "weights": np.ascontiguousarray(in_blocks(weights)),
        "filters": filters.astype(np.int32),
    }

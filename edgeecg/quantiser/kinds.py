"""The operators, by what the quantiser may do with them."""

from edgeecg.compiler.ops import binary, elementwise, gated, pairwise, power
from edgeecg.compiler.ops.convolution import WEIGHTED as _CONVOLUTIONS_AND_DENSE
from edgeecg.compiler.ops.gru import GRU
from edgeecg.compiler.ops.lstm import LSTM
from edgeecg.compiler.ops.normalise import NORMALISE
from edgeecg.compiler.ops.pool import POOLS
from edgeecg.compiler.ops.table import TABLE

# Their second input holds the weights, and in a float graph their last holds the biases.
WEIGHTED = (*_CONVOLUTIONS_AND_DENSE, "TRANSPOSE_CONV")
RECURRENT = (GRU, LSTM)
# Each element of the result comes from the operands' elements at that place.
POINTWISE = (
    TABLE,
    *(kind for ops in (binary, elementwise, gated, pairwise, power) for kind in ops.OPERATORS),
)
# They treat each index of their first axis alone.
ON_ROWS = (*WEIGHTED, *RECURRENT, *POOLS, NORMALISE)
REORDERING = ("RESHAPE", "SQUEEZE", "EXPAND_DIMS", "TRANSPOSE")
SLICING = ("SLICE", "STRIDED_SLICE", "SPLIT", "SPLIT_V", "UNPACK", "REVERSE_V2")

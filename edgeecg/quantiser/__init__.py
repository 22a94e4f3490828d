"""From a user's float network to an int8 one, in NumPy.

A float graph is the compiler's, with tensors of float32 whose scale is 1, so the operators' own
definitions give its meaning. It comes from `from_onnx` or `from_tflite`, and goes through `layout`,
`folding`, `equalise` and `quantise` in that order.
"""

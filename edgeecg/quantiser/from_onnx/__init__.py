"""Makes a float graph of an ONNX file. Importing this package needs the `onnx` extra.

Each family's module has NODES: for each operator, a function from a `Node` to its results. They
keep ONNX's own order of the axes, and leave the transpositions that this takes to `layout`.
"""

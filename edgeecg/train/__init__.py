"""Data sets, networks and quantisation. The only package that imports TensorFlow."""

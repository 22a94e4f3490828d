"""The core's algorithms in float64, written to be read. Nothing here calls the C."""

"""The core's algorithms in float64, written to be read. Nothing here calls the C.

Values are in their natural units. rounding.py marks each place where the C rounds one.
"""

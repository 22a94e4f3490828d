"""Reads a page of the log as docs/log-format.md describes it, with nothing taken from the C.

The format is stored, so its numbers are written out here: a changed one must not go unnoticed.
"""

"""Scoring against reference annotations: beats, waves and identity."""

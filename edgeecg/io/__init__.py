"""Recordings and databases in, annotations and tables out."""

from edgeecg.io.recording import Recording, Source, open_recording, read

__all__ = ["Recording", "Source", "open_recording", "read"]

"""Host speed beside the peers, with pytest-benchmark."""

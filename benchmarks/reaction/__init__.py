"""The time from a register changing to the answering write: `python -m benchmarks.reaction`."""

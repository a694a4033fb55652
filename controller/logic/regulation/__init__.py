"""Closed loops: they turn the sequence's duties into analogue commands."""

"""The full rehearsal of a plant on its own simulator, and its report."""

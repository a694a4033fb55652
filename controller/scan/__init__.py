"""The timed loop, its saved state and its link to the service."""

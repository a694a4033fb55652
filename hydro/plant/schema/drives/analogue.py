"""A servo with a position loop of its own, which takes the wanted opening as a number."""

from typing import Final

OUTPUTS: Final = ("_command_pct",)

"""One contact, which sends the actuator from one end of its stroke to the other."""

from typing import Final

OUTPUTS: Final = ("_command",)

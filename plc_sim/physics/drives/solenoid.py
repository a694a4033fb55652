"""One contact, which sends the actuator to either end."""

from collections.abc import Mapping

from hydro.plant.drives import Actuator


class Solenoid:
    __slots__ = ("_output",)

    def __init__(self, actuator: Actuator, outputs: list[str]) -> None:
        [self._output] = outputs

    def heading(self, dt_s: float, commands: Mapping[str, float]) -> float:
        return 1.0 if commands[self._output] else 0.0

"""A servo with a position loop of its own."""

from collections.abc import Mapping

from hydro.plant.drives import Actuator


class Analogue:
    __slots__ = ("_output",)

    def __init__(self, actuator: Actuator, outputs: list[str]) -> None:
        [self._output] = outputs

    def heading(self, dt_s: float, commands: Mapping[str, float]) -> float:
        return commands[self._output] / 100.0

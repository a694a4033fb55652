"""A set-point of another regulator, which raise and lower contacts move."""

from controller.logic.actuators.positioner import Positioner
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.state import Stateful
from hydro.plant import Plant, drives


class Setter(Stateful):
    """Nothing shows the set-point itself, so it is reckoned, and corrected by what it does."""

    motor: Positioner

    def __init__(
        self, plant: Plant, found: tuple[drives.Actuator, float, float], at: float
    ) -> None:
        actuator, self.low, high = found
        self._span = high - self.low
        self.motor = Positioner(plant, actuator, max(0.0, at - self.low) / self._span)

    @property
    def value(self) -> float:
        return self.low + self._span * self.motor.position

    def move(self, wanted: float, scan: Scan, outputs: Outputs, *, calm: bool) -> None:
        self.motor.move((wanted - self.low) / self._span, scan, outputs, calm=calm)

    def correct(self, shown: float, within_s: float, dt_s: float) -> None:
        self.motor.correct((shown - self.value) / self._span * dt_s / (within_s + dt_s))

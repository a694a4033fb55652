"""A set-point of another regulator, which raise and lower contacts move."""

from controller.logic.actuators.positioner import Positioner, Progress
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.state import Stateful
from hydro.plant import Plant, drives


class Setter(Stateful):
    """Nothing shows the set-point itself, so it is reckoned, and corrected by what it does."""

    motor: Positioner
    _progress: Progress

    def __init__(
        self, plant: Plant, found: tuple[drives.Actuator, float, float], at: float
    ) -> None:
        actuator, self.low, high = found
        self._span, self._progress = high - self.low, Progress(1.0)
        self.motor = Positioner(plant, actuator, max(0.0, at - self.low) / self._span)

    @property
    def value(self) -> float:
        return self.low + self._span * self.motor.position

    @property
    def is_ignored(self) -> bool:
        """Whether it has been run one way for longer than its whole travel takes."""
        return self._progress.slow

    def move(self, wanted: float, scan: Scan, outputs: Outputs, *, calm: bool) -> None:
        motor = self.motor
        if motor.shutting:
            self._progress.begin()
        motor.move((wanted - self.low) / self._span, scan, outputs, calm=calm)
        if way := motor.drive.way:
            self._progress.step(way * scan.dt_s / motor.actuator.open_s, None)

    def correct(self, shown: float, within_s: float, dt_s: float) -> None:
        self.motor.correct((shown - self.value) / self._span * dt_s / (within_s + dt_s))

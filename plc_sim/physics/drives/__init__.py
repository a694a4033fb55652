"""The kinds of drive, by their names in `hydro.plant.schema.drives`."""

from collections.abc import Callable, Mapping
from typing import Final, Protocol

from hydro.plant import signals
from hydro.plant.drives import Actuator
from plc_sim.physics.actuators import Servo
from plc_sim.physics.drives.analogue import Analogue
from plc_sim.physics.drives.raise_lower import RaiseLower
from plc_sim.physics.drives.solenoid import Solenoid

AT_SWITCH: Final = 0.005  # how near to its end an actuator works the limit switch


class Drive(Protocol):
    def heading(self, dt_s: float, commands: Mapping[str, float]) -> float | None:
        """Return the position for which it makes, or None while it stands."""


_KINDS: Final[dict[str | None, Callable[[Actuator, list[str]], Drive]]] = {
    "analogue": Analogue,
    "raise_lower": RaiseLower,
    "solenoid": Solenoid,
}


def drive_of(actuator: Actuator) -> Drive:
    return _KINDS[actuator.kind](actuator, [signals.split(n)[1] for n in actuator.outputs])


class Moved:
    """An actuator behind its drive. `commands` holds its outputs, without a unit's name."""

    __slots__ = ("_commands", "_drive", "_servo", "position")

    def __init__(self, actuator: Actuator, commands: Mapping[str, float], at: float = 0.0) -> None:
        self._drive, self._commands = drive_of(actuator), commands
        self._servo = Servo(open_s=actuator.open_s, close_s=actuator.close_s)
        self.position = self._servo.position = at

    def step(self, dt_s: float) -> None:
        if (heading := self._drive.heading(dt_s, self._commands)) is not None:
            self._servo.step(dt_s, heading)
            self.position = self._servo.position

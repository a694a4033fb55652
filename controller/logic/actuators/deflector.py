"""A jet deflector: on a servo it takes just the surplus, and on a solenoid the whole jet."""

from typing import Final

from controller.logic.actuators.positioner import Positioner
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.state import Stateful
from hydro.plant import Plant
from hydro.plant.drives import Actuator

_SWINGS_IN_AT: Final = 0.3  # of the jet
_HOLDS_S: Final = 0.2


class Deflector(Stateful):
    _solenoid: Positioner | None
    _is_in: bool = True
    _held_s: float = 0.0

    def __init__(self, plant: Plant, actuator: Actuator) -> None:
        self._solenoid = Positioner(plant, actuator) if actuator.kind == "solenoid" else None
        self._name = f"{actuator.stem}_command_pct"

    def drive(self, share: float, scan: Scan, outputs: Outputs) -> float:
        """Turn this share of the jet away. Return the share that the needle is to take over."""
        if self._solenoid is None:
            outputs[self._name] = 100 * share
            return share
        self._held_s += scan.dt_s
        is_in = share > (0.0 if self._is_in else _SWINGS_IN_AT)
        if is_in != self._is_in and (is_in or self._held_s >= _HOLDS_S):
            self._is_in, self._held_s = is_in, 0.0
        outputs[self._name] = 100.0 * self._is_in  # what the feedback is held against
        self._solenoid.sense(scan.values)
        self._solenoid.move(self._is_in, scan, outputs)
        turned = self._solenoid.position
        return max(turned, 0.01) if self._is_in else turned * (turned > 0.05)

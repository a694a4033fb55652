"""The last check on a unit's outputs. It shares no state with the logic that it checks."""

import math

from controller.logic.messages import Outputs
from controller.logic.readings import Readings
from hydro.plant import Plant


class Guard:
    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        turbine = plant.units[name].turbine
        self._readings = readings
        self._open_pct_s = 100 / turbine.gate_open_s
        self._close_pct_s = 100 / turbine.gate_close_s
        self._gate_pct: float | None = None
        self._breaker = False

    def apply(self, outputs: Outputs, dt_s: float, *, tripped: bool) -> None:
        """Bring the outputs within range, rate and interlocks. The safe value always passes."""
        names = self._readings.names
        gate, ballast = names["gate_command_pct"], names["ballast_command_pct"]
        breaker = names["breaker_command"]
        if ballast in outputs:
            outputs[ballast] = _percent(outputs[ballast], safe=100.0)
        self._breaker = outputs[breaker] = bool(outputs[breaker]) and (self._breaker or not tripped)

        if self._gate_pct is None:
            if self._readings.gate is None:
                # Any number could be a jump from wherever the gate stands.
                del outputs[gate]
                return
            self._gate_pct = _percent(self._readings.gate * 100, safe=0.0)
        wanted_pct = 0.0 if tripped else _percent(outputs[gate], safe=0.0)
        lowest_pct = self._gate_pct - self._close_pct_s * dt_s
        highest_pct = self._gate_pct + self._open_pct_s * dt_s
        self._gate_pct = outputs[gate] = min(max(wanted_pct, lowest_pct), highest_pct)


def _percent(value: float, *, safe: float) -> float:
    return min(max(value, 0.0), 100.0) if math.isfinite(value) else safe

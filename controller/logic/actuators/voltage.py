"""From the wanted voltage set-point to the regulator: a number, or raise and lower contacts."""

from typing import Final

from controller.logic.actuators.setter import Setter
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.readings import Readings
from controller.logic.core.state import Stateful
from hydro.plant import Plant, drives

_EXCITED: Final = 0.85
_AT_SPEED: Final = 0.96  # below it a regulator holds volts per hertz, whatever its set-point
_BUILDS_UP_S: Final = 2.0
_USUAL_DROOP: Final = 0.04
_OPEN_CIRCUIT_S: Final = 2.0
_LOADED_S: Final = 120.0


class VoltageSetpoint(Stateful):
    setter: Setter | None
    _excited_s: float = 0.0

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        found = drives.setter(plant, name, "voltage")
        self.setter = Setter(plant, found, 1.0) if found else None
        self._readings, self._rated_kva = readings, plant.units[name].generator.rated_kva
        self._name = (
            "voltage_command_pct" in readings.wired and readings.names["voltage_command_pct"]
        )

    def drive(self, wanted_pct: float, scan: Scan, outputs: Outputs, *, shut: bool) -> None:
        if self._name:
            outputs[self._name] = wanted_pct
        if (setter := self.setter) is None:
            return
        readings = self._readings
        voltage, closed = readings.voltage, bool(readings.breaker_closed)
        live = not shut and (voltage or 0.0) > _EXCITED and (readings.speed or 0.0) > _AT_SPEED
        self._excited_s = (self._excited_s + scan.dt_s) * live
        if voltage is None or self._excited_s < _BUILDS_UP_S:
            setter.motor.hold(scan, outputs)  # it keeps its place for the next start
            return
        kvar = readings.values.get(readings.names["reactive_power_kvar"])
        if kvar is not None or not closed:
            shown = voltage + _USUAL_DROOP * (kvar or 0.0) / self._rated_kva
            setter.correct(shown, _LOADED_S if closed else _OPEN_CIRCUIT_S, scan.dt_s)
        setter.move(wanted_pct / 100, scan, outputs, calm=closed)

"""The signals that go with a unit's drives: jets, limit switches, pulses and the soft starter."""

import math
from typing import Final

from hydro.plant import Plant, drives, signals
from plc_sim.physics.drives import AT_SWITCH
from plc_sim.physics.gates import Gates
from plc_sim.physics.unit import Unit

_SLOWEST_TIMED: Final = 0.02  # of rated speed; below it a module that times the pulses shows 0


class DriveMeters:
    """Shows each jet's opening, and the rest where it is wired."""

    __slots__ = ("_counts", "_gates", "_name", "_rated_hz", "_shown", "_unit", "_wired")

    def __init__(self, plant: Plant, unit: Unit, shown: dict[str, float]) -> None:
        self._unit, self._name, self._shown, self._wired = unit, unit.name, shown, plant.wired
        gate = unit.turbine.gate
        each = gate.each if isinstance(gate, Gates) else [gate]
        self._gates = list(zip(drives.gates(plant, unit.name), each, strict=True))
        self._rated_hz = drives.rated_pulses_hz(plant, unit.name)
        # What one count of each register stands for, since that sets the speed's resolution.
        pulses = plant.inferred.get(f"{unit.name}.speed_rpm", ())
        self._counts = {
            name: 0.0 if point.node or "float" in point.type else abs(point.scale)
            for device in plant.devices.values()
            for name, point in device.points.items()
            if name in pulses
        }
        wired = (f"{unit.name}.{rest}" for rest in signals.DRIVE_SIGNALS)
        shown |= {n: 0.0 for n in wired if n in self._wired and not signals.is_output(n)}

    def show(self) -> None:
        unit, shown = self._unit, self._shown
        for given, gate in self._gates:
            if len(self._gates) > 1:
                shown[f"{given.stem}_pct"] = 100.0 * gate.position
            if given.open_switch:
                shown[given.open_switch] = gate.position >= 1.0 - AT_SWITCH - given.backlash / 2
            if given.shut_switch:
                shown[given.shut_switch] = gate.position <= AT_SWITCH
        speed = unit.rotor.speed
        hz = speed * self._rated_hz
        for rest, value in (
            ("speed_pulses_hz", hz),
            ("speed_period_ms", 1000.0 / hz if speed > _SLOWEST_TIMED else 0.0),
            ("speed_count", math.floor(unit.turned_s * self._rated_hz) % drives.COUNT_WRAPS_AT),
            ("soft_start_done", unit.soft_start_done),
        ):
            if (name := f"{self._name}.{rest}") in self._wired:
                count = self._counts.get(name)
                shown[name] = count * round(value / count) if count else value

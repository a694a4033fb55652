"""The sensors and field devices between the simulated plant and any controller."""

import math
import random
from collections.abc import Collection, Mapping
from typing import Final, Literal, get_args

from hydro.plant import Plant, derived, signals
from hydro.plant.problems import nearest
from hydro.plant.rules.links import supply_of
from plc_sim.conditions import lacked_equipment
from plc_sim.sensors import Sensor
from plc_sim.simulator import Simulator
from plc_sim.watchdog import Watchdog

DeviceFault = Literal["slow", "mute", "reboot"]

SENSOR_FAULTS: Final = ("frozen", "frozen_at", "broken", "noise", "offset", "resolution")
OUTPUT_FAULTS: Final = ("stuck", "refused")
DEVICE_FAULTS: Final[tuple[DeviceFault, ...]] = get_args(DeviceFault)
REBOOT_S: Final = 3.0
# Assumed of a self-powered meter: the share of the rated voltage that it needs, and its start-up.
_SUPPLY: Final = 0.5
METER_BOOT_S: Final = 2.0


class Instruments:
    """Steps the simulator. `truth` is the plant as it is; `values` is what its sensors show."""

    def __init__(self, plant: Plant, simulator: Simulator, seed: int = 0) -> None:
        self.simulator = simulator
        self._plant = plant
        self._chance = random.Random(seed)
        carried = plant.wired - plant.computed
        self._inputs = sorted(name for name in carried if not signals.is_output(name))
        self._outputs = sorted(carried - {*self._inputs, signals.HEARTBEAT})
        self._sensors = {
            name: Sensor(update_s=point.update_ms / 1000)
            for device in plant.devices.values()
            for name, point in device.points.items()
            if point.update_ms and name in self._inputs
        }
        self._watchdogs = {
            name: Watchdog(plant, name)
            for name, device in plant.devices.items()
            if device.watchdog or signals.HEARTBEAT in device.points
        }
        self._supplies = {n: v for n, device in plant.devices.items() if (v := supply_of(device))}
        self._supply_v = _SUPPLY * derived.bus_voltage_v(plant)
        self._dead_s = dict.fromkeys(self._supplies, -math.inf)
        self.unpowered: Collection[str] = ()  # self-powered meters; that is no fault
        self._booted_s: dict[str, float] = {}
        self.device_faults: dict[str, DeviceFault] = {}
        self.output_faults: dict[str, str] = {}
        self.changed: dict[str, float] = {}  # all that was ever set, and when it last was
        self._measure()

    def fault_names(self) -> list[str]:
        """Name the faults of sensors, outputs and devices that `set` takes."""
        return [
            *(f"{name}.{fault}" for name in self._inputs for fault in SENSOR_FAULTS),
            *(f"{name}.{fault}" for name in self._outputs for fault in OUTPUT_FAULTS),
            *(f"devices.{name}.{fault}" for name in self._plant.devices for fault in DEVICE_FAULTS),
        ]

    def set(self, name: str, value: float) -> None:
        """Change a condition of the plant, or a fault of a sensor or device."""
        target, _, fault = name.rpartition(".")
        known = [*self.simulator.conditions, *self.fault_names()]
        if name not in known:
            if lacked := lacked_equipment(self._plant, name):
                raise ValueError(f"`{name}` does not apply where there is no {lacked}")
            raise ValueError(
                f"unknown condition `{name}`; {nearest(name, known, 'see docs/trials.md')}"
            )
        if not math.isfinite(value):
            raise ValueError(f"{name} must be a finite number")
        if name in self.simulator.conditions:
            self.simulator.set(name, value)
        elif fault in SENSOR_FAULTS:
            sensor = self._sensors.setdefault(target, Sensor())
            sensor.show(self.simulator.time_s, self.values[target], self._chance)
            if fault == "frozen_at":
                sensor.freeze_at(value)
            else:
                setattr(sensor, fault, value)
        elif fault not in OUTPUT_FAULTS:
            self._set_device_fault(target.removeprefix("devices."), fault, bool(value))
        elif value:
            self.output_faults[target] = fault
        else:
            self.output_faults.pop(target, None)
        self.changed[name] = self.simulator.time_s

    def device_fault(self, device: str) -> DeviceFault | None:
        return "mute" if device in self.unpowered else self.device_faults.get(device)

    def watchdog(self, device: str) -> Watchdog:
        return self._watchdogs[device]

    def watchdogs_latched(self) -> list[str]:
        return [name for name, watchdog in self._watchdogs.items() if watchdog.latched]

    def write(self, device: str, outputs: Mapping[str, float]) -> None:
        """Take what a controller wrote to one device, its heartbeat included."""
        if watchdog := self._watchdogs.get(device):
            watchdog.hear(self.simulator.time_s, outputs)
            if watchdog.latched:
                return
        self._drive(outputs)

    def step(self, duration_s: float) -> None:
        time_s = self.simulator.time_s
        for watchdog in self._watchdogs.values():
            if watchdog.check(time_s):
                self._drive(watchdog.safe_outputs(self.truth), despite="refused")
        if self._booted_s:
            for device in [name for name, at_s in self._booted_s.items() if time_s >= at_s]:
                self._set_device_fault(device, "reboot", False)
        self.simulator.step(duration_s)
        self._measure()

    def _drive(self, outputs: Mapping[str, float], despite: str | None = None) -> None:
        if faults := self.output_faults:
            outputs = {n: v for n, v in outputs.items() if faults.get(n) in (None, despite)}
        self.simulator.write(outputs)

    def _measure(self) -> None:
        self.truth = self.values = self.simulator.read()
        if self._supplies:
            self._power_meters(self.simulator.time_s)
        if self._sensors:
            self.values = dict(self.truth)
            for name, sensor in self._sensors.items():
                self.values[name] = sensor.show(
                    self.simulator.time_s, self.truth[name], self._chance
                )

    def _power_meters(self, time_s: float) -> None:
        for device, voltage in self._supplies.items():
            if self.truth.get(voltage, 0.0) < self._supply_v:
                self._dead_s[device] = time_s
        self.unpowered = [n for n, dead_s in self._dead_s.items() if time_s - dead_s < METER_BOOT_S]

    def _set_device_fault(self, device: str, fault: str, present: bool) -> None:
        if not present:
            if self.device_faults.get(device) == fault:
                del self.device_faults[device]
                self._booted_s.pop(device, None)
            return
        self.device_faults[device] = next(kind for kind in DEVICE_FAULTS if kind == fault)
        if fault == "reboot":
            # Without power its relays drop and its analogue outputs fall to nothing.
            self._booted_s[device] = self.simulator.time_s + REBOOT_S
            points = self._plant.devices[device].points
            dead = {n: float(p.invert) for n, p in points.items() if signals.is_output(n)}
            dead |= {name: 180.0 for name in dead if name.endswith("_deg")}
            self._drive(dead, despite="refused")

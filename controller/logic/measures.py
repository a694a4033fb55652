"""Quantities that protection works out from several readings, or from their past."""

import math
from collections import deque
from typing import Final

from controller.logic.bus import Bus
from controller.logic.readings import Readings
from hydro.plant import Plant, derived
from hydro.plant.schema.protection import Overload
from hydro.plant.signals import PHASE_CURRENTS

# A frequency meter needs a voltage, and a second sensor some speed, to be believed.
_METER_VOLTAGE: Final = 0.7
# The torque balance is rough: it ignores this much of the rated power, and this share of the gate.
_BALANCE_MARGIN: Final = (0.15, 0.3)
_BALANCE_SPEED: Final = 1.2  # towards runaway the torque fades
_UNCHANGED_SPEED: Final = 0.0002


class Highest:
    """The highest of some signals, each over its base."""

    def __init__(self, readings: Readings, names: list[str], base: float = 1.0) -> None:
        self._readings, self._names, self._base = readings, names, base

    def measure(self, time_s: float) -> float | None:
        values, highest = self._readings.values, None
        for name in self._names:
            if name in values and (highest is None or values[name] > highest):
                highest = values[name]
        return None if highest is None else highest / self._base


class ThermalImage:
    """The steady current that would make the generator as hot as it is now. It starts cold."""

    def __init__(self, readings: Readings, setting: Overload) -> None:
        self._readings, self._setting = readings, setting
        self._heat = self._loss = self._last_s = 0.0

    def measure(self, time_s: float) -> float | None:
        setting, current = self._setting, self._readings.current
        constant_s = setting.heating_s if self._loss > self._heat else setting.cooling_s
        self._heat -= (self._loss - self._heat) * math.expm1((self._last_s - time_s) / constant_s)
        self._last_s = time_s
        if current is None:
            return None
        self._loss = min(current, 100.0) ** 2
        return math.sqrt(self._heat)


class FrequencyRate:
    """The size of the bus frequency's mean rate of change over a window, in Hz/s."""

    def __init__(self, bus: Bus, window_s: float) -> None:
        self._bus, self._window_s = bus, window_s
        self._past: deque[tuple[float, float]] = deque()

    def measure(self, time_s: float) -> float | None:
        bus, past = self._bus, self._past
        if bus.islanded:
            past.clear()  # or the island's last swing would count against the grid
            return 0.0
        if bus.frequency is None:
            return None
        past.append((time_s, bus.frequency))
        while len(past) > 1 and time_s - past[1][0] >= self._window_s - 1e-9:
            past.popleft()
        then_s, then = past[0]
        return abs(bus.frequency - then) * bus.rated_hz / max(time_s - then_s, self._window_s)


class Unbalance:
    def __init__(self, readings: Readings, rated_a: float) -> None:
        self._readings, self._rated_a = readings, rated_a
        self._names = [readings.names[phase] for phase in PHASE_CURRENTS]

    def measure(self, time_s: float) -> float | None:
        values = self._readings.values
        phases_a = [abs(values[name]) for name in self._names if name in values]
        if len(phases_a) < 3:
            return None
        mean_a = sum(phases_a) / 3
        return max(max(phases_a) - mean_a, mean_a - min(phases_a)) / self._rated_a


class ExcessFlow:
    """Flow beyond what the gate passes at the highest head there can be."""

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        self._readings, self._turbine = readings, plant.units[name].turbine
        static_m = plant.forebay.spill_level_m - plant.tailwater.level_m
        self._static = max(1.0, static_m / self._turbine.rated_head_m)

    def measure(self, time_s: float) -> float | None:
        readings, turbine = self._readings, self._turbine
        flow_m3s = readings.values.get(readings.names["flow_m3s"])
        if flow_m3s is None or readings.gate is None:
            return None
        # A fast propeller pumps, so speed counts like the root of head.
        push = max(math.sqrt(self._static), readings.speed or 0.0)
        passed = derived.flow_at_gate_pu(turbine, readings.gate) * push
        return flow_m3s / turbine.rated_flow_m3s - passed


class SpeedMismatch:
    """How far the speed reading lies from the best other evidence of the speed."""

    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus) -> None:
        unit = plant.units[name]
        self._readings, self._bus, self._turbine = readings, bus, unit.turbine
        induction = unit.generator.type == "induction"
        self._slip = unit.generator.rated_slip_pct / 100 if induction else 0.0
        self._rotor_s = derived.mechanical_time_s(unit)
        self._no_load = derived.no_load_flow_pu(unit.turbine)
        self._still_at = self._drift = self._last_s = 0.0

    def measure(self, time_s: float) -> float | None:
        readings, bus, speed = self._readings, self._bus, self._readings.speed
        dt_s, self._last_s = min(time_s - self._last_s, 0.5), time_s
        if speed is None:
            return None
        others = []
        if (second_rpm := readings.values.get(readings.names["speed_2_rpm"])) is not None:
            others.append(second_rpm / self._turbine.rated_speed_rpm)
        slip = self._slip * (readings.power or 0.0)
        metered = "frequency_hz" in readings.wired and (readings.voltage or 0.0) > _METER_VOLTAGE
        if metered and readings.frequency:
            others.append(readings.frequency + slip)
        if readings.breaker_closed and (bus.voltage or 0.0) > _METER_VOLTAGE and bus.frequency:
            others.append(bus.frequency + slip)
        if others:
            self._drift = 0.0
            return max(max(others) - speed, speed - min(others))
        return self._missed_change(speed, dt_s)

    def _missed_change(self, speed: float, dt_s: float) -> float:
        """Return how far the speed must have moved while its reading stood still."""
        readings, (fixed, share) = self._readings, _BALANCE_MARGIN
        moved = abs(speed - self._still_at) > _UNCHANGED_SPEED
        if moved or speed > _BALANCE_SPEED or readings.gate is None or readings.power is None:
            self._still_at, self._drift = speed, 0.0
            return 0.0
        flow = derived.flow_at_gate_pu(self._turbine, readings.gate)
        flow *= 1 - readings.values.get(readings.names["deflector_pct"], 0.0) / 100
        water = max(0.0, flow - self._no_load) / (1 - self._no_load)
        surplus = abs(water - readings.power) - fixed - share * water
        self._drift = max(0.0, self._drift + surplus * dt_s / self._rotor_s)
        return self._drift

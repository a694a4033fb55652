"""Holding the speed with the ballast, and knowing when it cannot."""

import math
from collections import deque
from typing import Final

from controller.logic.core.machine import Machine, lateness_s
from controller.logic.core.pid import Pid, clip
from controller.logic.core.readings import Readings
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.governor import tuning
from hydro.plant import Plant

_COOLED_BY_K: Final = 10.0
_MISSING_SHARE: Final = 0.3  # of the ballast's size


class BallastLoop(Stateful):
    """Powers are per unit of the turbine's rating."""

    _pid: Pid
    _load: float | None = None
    overflow: float = 0.0  # the part of this scan's change of load that found no room
    _recent: deque[float]

    def __init__(self, plant: Plant, name: str, machine: Machine, size: float) -> None:
        self._size = size
        self._gains = tuning.ballast_gains(plant, name, machine)
        self.response_s = machine.rotor_s / self._gains.kp
        self._pid = Pid()
        late_scans = math.ceil(lateness_s(plant, "consumer_power_kw") / plant.scan_s - 1e-9)
        self._recent = deque(maxlen=min(late_scans + 1, 250) if late_scans else 0)

    def retune(self, plant: Plant, name: str, machine: Machine, dump: float) -> None:
        self._gains = tuning.ballast_gains(plant, name, machine)
        self.resume(dump)

    def resume(self, dump: float) -> None:
        self._pid.resume(dump)

    def begin(self, dump: float, *, bumpless: bool) -> None:
        self._pid.restart(clip(dump, 0.0, self._size))
        if bumpless:
            self._pid.resume(dump)
        self._load = None
        self._recent.clear()

    def __call__(self, target: float, speed: float, load: float | None, dt_s: float) -> float:
        """Return the power to dump, which may be less than none or more than there is."""
        self.overflow = 0.0
        if load is not None and self._load is not None:
            change = load - self._load
            if self._recent:
                # A slow meter reports a step that the speed loop has partly answered already.
                answered = self._recent[0] - self._recent[-1]
                change -= clip(answered, min(change, 0.0), max(change, 0.0))
            wanted = self._pid.integral - change
            self._pid.integral = clip(wanted, 0.0, self._size)
            self.overflow = self._pid.integral - wanted
        self._load = load
        # More speed wants more ballast, so the loop works on the speed's negative.
        demand = self._pid(self._gains, -target, -speed, dt_s, low=0.0, high=self._size)
        self._recent.append(clip(demand, 0.0, self._size))
        return demand


class BallastHealth(Stateful):
    _missing: OnDelay
    hot: bool = False
    burnt_out: bool = False

    def __init__(self, plant: Plant, name: str, machine: Machine, readings: Readings) -> None:
        ballast = plant.units[name].ballast
        self._machine, self._readings = machine, readings
        self._hottest_c = ballast.maximum_temperature_c if ballast else None
        late_s = lateness_s(plant, f"{name}.power_kw", "consumer_power_kw")
        self._missing = OnDelay(1.0 + 2 * late_s if "power_kw" in readings.wired else 5.0)

    def step(self, time_s: float, dump: float, size: float, load: float | None) -> None:
        """`load` is what else the generator is known to feed."""
        readings = self._readings
        temperature_c = readings.values.get(readings.names["ballast_temperature_c"])
        if temperature_c is not None and self._hottest_c is not None:
            self.hot = temperature_c > self._hottest_c - _COOLED_BY_K * self.hot
        made = readings.power
        if made is None and "power_kw" not in readings.wired and readings.gate is not None:
            made = 1.15 * self._machine.power(self._machine.flow(readings.gate))
        voltage = 1.0 if readings.voltage is None else min(1.0, readings.voltage)
        missing = made is not None and (
            dump * voltage**2 - (made - (load or 0.0)) > max(_MISSING_SHARE * size, 0.1)
        )
        # A meter may be wrong, but the speed must agree: it has driven the ballast to its end.
        if self._missing(time_s, missing and dump > 0.98 * size):
            self.burnt_out = True

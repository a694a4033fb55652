"""Three-point control: a contact stays on until the error is used up.

A pulse begins once the error is more than half of what the shortest pulse moves, so that it
always leaves the actuator nearer. A calm order also waits until the error, summed over time, is
worth a start of the motor: a large one acts at once, a small one in the end, and noise never.
"""

import math
from typing import Final

from controller.logic.actuators.drives.drive import Drive, Order
from controller.logic.core.messages import Outputs, Scan
from hydro.plant import Plant, drives

_BAND: Final = 0.6  # of the smallest move
_CALM_BAND: Final = 0.002
_WORTH_A_START_S: Final = 0.03  # so an error of 1 % waits for 3 s
_DUTY_OVER_S: Final = 600.0
_LOWERING_WAITS_WITHIN: Final = 0.05  # a stop, a limit or a falling pond outranks the motor's duty
_ROUNDING_S: Final = 1e-6


class RaiseLower(Drive):
    finds_its_place = False
    _for_s: float = 1e6  # since a contact last changed
    _last_way: int = 0
    _owed_s: float = 0.0
    # What the motor has used of its allowance. Both drain away at the permitted rate.
    _starts: float = 0.0
    _run_s: float = 0.0

    def __init__(self, plant: Plant, actuator: drives.Actuator) -> None:
        super().__init__(plant, actuator)
        keys = actuator.keys
        self.dead_s = self._pulse_s = drives.pulse_s(plant, keys)
        self._pause_s = max(keys.reversing_pause_ms / 1000, self._pulse_s)
        self._band = _BAND * drives.smallest_move(plant, actuator)
        self._half_scan = plant.scan_s / 2 / min(actuator.open_s, actuator.close_s)
        self._starts_per_s = (keys.motor_starts_per_hour or 1e9) / 3600
        self._duty = keys.motor_duty_pct / 100

    def __call__(self, order: Order, scan: Scan, outputs: Outputs) -> None:
        raises, lowers = self._outputs
        self._account(scan.dt_s)
        way = self._wish(order, scan.dt_s)
        if way > 0 and (raises in scan.undelivered or lowers in scan.undelivered):
            way = 0  # a link that comes back must not find an old order to open
        urgent = way < 0 and (not order.calm or order.error < -_LOWERING_WAITS_WITHIN)
        self.resting = bool(way) and not urgent and self._is_spent()
        if self.resting:
            way = 0
        if self.way and way != self.way and self._for_s >= self._pulse_s - _ROUNDING_S:
            self._last_way, self.way, self._for_s = self.way, 0, 0.0
        elif way and not self.way:
            rest_s = self._pulse_s if way == self._last_way else self._pause_s
            if self._for_s >= rest_s - _ROUNDING_S:
                self.way, self._for_s, self._owed_s = way, 0.0, 0.0
                self._starts += 1
        outputs[raises], outputs[lowers] = self.way > 0, self.way < 0

    def _wish(self, order: Order, dt_s: float) -> int:
        error = order.error
        if error * self.way > self._half_scan:
            return self.way
        if abs(error) <= (max(self._band, _CALM_BAND) if order.calm else self._band):
            self._owed_s = 0.0
            return 0
        if order.calm and math.isfinite(error):
            self._owed_s = error * dt_s + (self._owed_s if self._owed_s * error > 0 else 0.0)
            if abs(self._owed_s) < _WORTH_A_START_S:
                return 0
        return 1 if error > 0 else -1

    def _account(self, dt_s: float) -> None:
        self._for_s += dt_s
        self._starts = max(0.0, self._starts - self._starts_per_s * dt_s)
        self._run_s = max(0.0, self._run_s + (abs(self.way) - self._duty) * dt_s)

    def _is_spent(self) -> bool:
        most_s = self._duty * (1 - self._duty) * _DUTY_OVER_S
        if self.way:
            return self._run_s > most_s
        # It rests until it can make a useful move again, not just another twitch.
        return self._run_s > 0.9 * most_s or self._starts + 1 > self._starts_per_s * _DUTY_OVER_S

"""Less power while the grid's frequency is too high.

    limit = power when the frequency passed `from_hz` - (f - from_hz) / rated f / droop

A unit that connects above `from_hz` has no such power, and counts from its rating.
"""

import math
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Exchange
from controller.logic.core.limits import OVER_FREQUENCY
from controller.logic.core.messages import Scan
from controller.logic.core.pid import smooth
from controller.logic.electrical.bus import Bus
from hydro.plant import Plant
from hydro.plant.schema import grid as schema

_FILTER_S: Final = 0.2  # keeps a meter's noise off the gate
# The rotor takes up power as the frequency rises, so the power that counts is from just before.
_BEFORE_S: Final = 0.5
# Until the power is back, counting from it would ratchet it down as the frequency wanders.
_RETURNS_S: Final = 15.0


class OverFrequency(Block):
    _frequency: float = 1.0
    _powers: dict[str, list[float]]  # by unit: filtered, its last sample, and the one before
    _sampled_s: float = -math.inf
    _above_s: float = -math.inf  # when the frequency was last too high
    _ceilings: dict[str, float]  # of the units that are held back

    def __init__(
        self, plant: Plant, given: schema.OverFrequency, bus: Bus, exchange: Exchange
    ) -> None:
        self._bus, (self._offers, self._demands) = bus, exchange
        self._from, self._droop = given.from_hz / plant.plant.frequency_hz, given.droop_pct / 100
        self._return_per_s = (given.return_pct_min or math.inf) / 6000
        self._powers, self._ceilings = {name: [1.0] * 3 for name in plant.units}, {}

    def step(self, scan: Scan, report: Report) -> None:
        self._frequency = smooth(self._frequency, self._measured(), scan.dt_s, _FILTER_S)
        cut = (self._frequency - self._from) / self._droop
        if cut > 0:
            self._above_s = scan.time_s
        is_back = scan.time_s - self._above_s > _RETURNS_S
        if samples := scan.time_s - self._sampled_s >= _BEFORE_S:
            self._sampled_s = scan.time_s
        for name, offer in self._offers.items():
            ceiling, powers = self._ceilings.pop(name, math.inf), self._powers[name]
            if self._bus.islanded or offer.readings.breaker_closed is False:
                powers[:], ceiling = (1.0, 1.0, 1.0), math.inf
            elif cut > 0:
                due = max(0.0, min(powers[2], 1.0) - cut)
                ceiling = min(due, ceiling + self._return_per_s * scan.dt_s)
            else:
                if is_back or offer.power > powers[0]:
                    powers[0] = smooth(powers[0], offer.power, scan.dt_s, _FILTER_S)
                if samples:
                    powers[1:] = powers[:2]
                ceiling += self._return_per_s * scan.dt_s
            self._demands[name].hurry = ceiling < 1
            if ceiling < 1:
                self._ceilings[name] = ceiling
                report.limit(OVER_FREQUENCY, name, ceiling)

    def _measured(self) -> float:
        """The bus's frequency; failing its meter, what the speed of a unit on line says of it."""
        if self._bus.frequency:
            return self._bus.frequency
        for offer in self._offers.values():
            if offer.readings.breaker_closed and offer.readings.speed:
                return offer.readings.speed - offer.machine.slip * offer.power
        return 1.0

"""A unit that is asked for less than it can run on stops, and returns when more is asked."""

import math
from collections.abc import Collection, Mapping
from typing import Final

from controller.logic.core.conditions import Condition, alarm, stop
from controller.logic.core.exchange import Offer
from controller.logic.core.state import Stateful
from controller.logic.electrical.bus import Bus
from controller.logic.electrical.limit_sharing import LimitSharing
from controller.logic.electrical.surplus import Surplus

_BEARS_S: Final = 600.0  # below `minimum_flow_pct`
_BEARS_LIMIT_S: Final = 20.0  # a curtailment is meant, and lasts; the export's room wanders
_BEARS_NO_LOAD_S: Final = 10.0
_BEARS_NIL_S: Final = 2.0  # a limit of next to nothing cannot be met on line
_NO_LOAD: Final = 0.04  # of rated power
_MARGIN: Final = 1.1
_RESTS_S: Final = 60.0
_FREE_RETURNS: Final = 3  # after limits; `starts_per_day` paces any more

_STOP: Final = stop("least_load", "Stopping: less is asked than its least load.")
BELOW_LEAST_LOAD: Final = alarm(
    "below_least_load",
    "The unit stands by: its set-point or a limit on power is below its least load, {:.1f} kW.",
    "It returns by itself when more is allowed.",
    "low",
)


class LeastLoad(Stateful):
    stopped: dict[str, float]  # by unit, when
    _worn: dict[str, float]  # the share of what it bears that each unit has had
    _left_s: dict[str, list[float]]  # when each unit last left the line for this, and before that
    _limited_s: dict[str, list[float]]  # the same, where a limit was the cause
    _time_s: float = 0.0

    def __init__(
        self,
        offers: Mapping[str, Offer],
        surplus: Surplus,
        sharing: LimitSharing,
        bus: Bus,
        interval_s: float,
    ) -> None:
        self._offers, self._surplus, self._sharing, self._bus = offers, surplus, sharing, bus
        self.stopped, self._worn = {}, dict.fromkeys(offers, 0.0)
        self._interval_s, self._left_s = interval_s, {name: [-math.inf] * 2 for name in offers}
        self._limited_s = {name: [-math.inf] * (_FREE_RETURNS + 1) for name in offers}

    def _is_enough(
        self, name: str, beside: Collection[str], margin: float, least: float | None
    ) -> bool:
        """`least` is per unit of each rating; unless given, the power at the minimum flow."""
        machines = {each: self._offers[each].machine for each in (*beside, name)}
        needs = {each: least or machine.least_power for each, machine in machines.items()}
        needed_kw = sum(needs[each] * machine.rated_kw for each, machine in machines.items())
        own = self._offers[name].asked_power >= needs[name] - 1e-9
        return self._bus.islanded or (own and self._surplus.allowed_kw >= margin * needed_kw)

    def fits(self, name: str, beside: Collection[str], margin: float = _MARGIN) -> bool:
        """Whether the limits that blocks report leave it its least load, beside these others."""
        sharing, least = self._sharing, self._offers[name].machine.least_power
        machines = (self._offers[each].machine for each in {*beside, name})
        needed_kw = math.fsum(machine.least_power * machine.rated_kw for machine in machines)
        own = name not in sharing.own or sharing.own[name].power >= min(1.0, margin * least)
        return self._bus.islanded or (own and sharing.allowed_kw >= margin * needed_kw)

    def allows(self, name: str, running: Collection[str]) -> bool:
        rested = self._time_s - self.stopped.get(name, -math.inf) >= _RESTS_S
        # A limit that wanders must not start it more often than `starts_per_day` allows.
        since_s = max(self._left_s[name][-1], self._limited_s[name][-1])
        rested &= self._time_s - since_s >= self._interval_s
        return rested and self.has_room(name, running)

    def has_room(self, name: str, running: Collection[str]) -> bool:
        return self.fits(name, running) and self._is_enough(name, running, _MARGIN, None)

    def note_called_off(self, name: str) -> None:
        """A start that ends before the line wears the unit too, so it counts as a limit's stop."""
        self._limited_s[name] = [self._time_s, *self._limited_s[name][:-1]]

    def stops(self, time_s: float, dt_s: float, running: list[str]) -> dict[str, Condition]:
        self._time_s, staying, found = time_s, list[str](), {}
        for name in self._offers:
            if name not in running:
                self._worn[name] = 0.0
                if self._offers[name].starting and not self.fits(name, running, 1.0):
                    found[name], self.stopped[name] = _STOP, time_s
                    self.note_called_off(name)
                elif name in self.stopped and self.allows(name, running):
                    del self.stopped[name]
            elif self._worn[name] >= 1:
                if name not in self.stopped:
                    left_s = self._left_s if self.fits(name, staying, 1.0) else self._limited_s
                    left_s[name] = [time_s, *left_s[name][:-1]]
                found[name], self.stopped[name] = _STOP, time_s
            elif not self.fits(name, staying, 1.0):
                machine, own = self._offers[name].machine, self._sharing.own.get(name)
                power = min(self._sharing.allowed_kw / machine.rated_kw, own.power if own else 1.0)
                self._worn[name] += dt_s / (_BEARS_LIMIT_S if power >= _NO_LOAD else _BEARS_NIL_S)
            elif self._is_enough(name, staying, 1.0, None):
                self._worn[name] = 0.0
                staying.append(name)
            else:
                loaded = self._is_enough(name, staying, 1.0, _NO_LOAD)
                self._worn[name] += dt_s / (_BEARS_S if loaded else _BEARS_NO_LOAD_S)
        return found

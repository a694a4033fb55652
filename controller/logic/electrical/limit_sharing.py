"""Turns the lowest limit on the whole plant into one for each running unit.

Every unit first gets its least load, and then all rise together. What one cannot use, for its
water, its set-point or a limit of its own, goes to the others.
"""

import math
from collections.abc import Mapping
from typing import Final

from controller import status
from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Exchange
from controller.logic.core.limits import Limit
from controller.logic.core.messages import Scan
from controller.logic.electrical.bus import Bus
from controller.logic.electrical.party_limits import PartyLimits
from controller.logic.electrical.surplus import Surplus

_AT_LIMIT: Final = 0.05  # of rated power: a unit trails a rising limit by about this much
_READY_WITHIN_S: Final = 1.0
_NONE: Final = Limit("", math.inf)


class LimitSharing(Block):
    """It must follow the blocks that report limits, and come before the dispatch."""

    own: dict[str, Limit]  # each unit's lowest unloading stage, from its protection's last scan

    def __init__(
        self, exchange: Exchange, bus: Bus, parties: PartyLimits, surplus: Surplus
    ) -> None:
        self._offers, self._demands = exchange
        self._bus, self._parties, self._surplus = bus, parties, surplus
        self._rated_kw = sum(offer.machine.rated_kw for offer in self._offers.values())
        self._time_s, self._name = 0.0, ""
        self.allowed_kw = math.inf  # to all units together
        self.own = {}

    def step(self, scan: Scan, report: Report) -> None:
        self._time_s, self.allowed_kw = scan.time_s, math.inf
        limits = report.limits.get(None, [])
        if self._bus.has_tie and self._bus.islanded:
            # An outside party asks for the grid's sake, and must not black out the island.
            limits = [each for each in limits if each.name not in self._parties.powers_kw]
        if limits and (lowest := _lowest(limits)).power < 1:
            self._name, self.allowed_kw = lowest.name, max(0.0, lowest.power) * self._rated_kw
            self._share(report)

    def note_unloading(self, name: str, stages: list[Limit]) -> None:
        if stages:
            self.own[name] = _lowest(stages)
        else:
            self.own.pop(name, None)

    @property
    def has_room(self) -> bool:
        """Whether one more unit would add anything: the running ones cannot reach the limit."""
        running = [each for each in self._offers.values() if each.readings.breaker_closed]
        return self.allowed_kw > sum(each.machine.rated_kw * each.asked_power for each in running)

    def _share(self, report: Report) -> None:
        machines = {n: o.machine for n, o in self._offers.items() if o.readings.breaker_closed}
        floors = {name: min(machine.least_power, 0.95) for name, machine in machines.items()}
        floors_kw = sum(floors[name] * machine.rated_kw for name, machine in machines.items())
        if self._bus.islanded or floors_kw > self.allowed_kw:
            floors, floors_kw = dict.fromkeys(machines, 0.0), 0.0
        spans_kw = {name: (1 - floors[name]) * each.rated_kw for name, each in machines.items()}
        # How much of its span, from its floor to its rating, each would use.
        wants = {}
        for name, floor in floors.items():
            own = (each.power for each in (*report.limits.get(name, ()), self.own.get(name, _NONE)))
            wants[name] = (max(0.0, min((self._wanted(name), *own))) - floor) / (1 - floor)
        left_kw, span_kw = self.allowed_kw - floors_kw, sum(spans_kw.values())
        for name in sorted(wants, key=wants.__getitem__):
            share = left_kw / span_kw
            report.limit(self._name, name, floors[name] + share * (1 - floors[name]))
            left_kw -= min(share, wants[name]) * spans_kw[name]
            span_kw -= spans_kw[name]

    def _wanted(self, name: str) -> float:
        """What a running unit would make without limits: what it makes, and what its water adds."""
        offer, demand = self._offers[name], self._demands[name]
        if self._bus.islanded:
            return 1.0
        if demand.duty != "generate":
            return offer.power
        machine, flow_m3s = offer.machine, demand.flow_m3s
        flow = 1.0 if flow_m3s is None else min(1.0, flow_m3s / machine.rated_m3s)
        return min(offer.asked_power, offer.power + machine.power(flow) - machine.power(offer.flow))

    def held_back(self, limits: Mapping[str | None, list[Limit]]) -> list[status.HeldBack]:
        """Return the limits that now cost power, the dearest first. Give it the whole scan's."""
        causes = {name: self._binding(name, limits.get(name)) for name in self._offers}
        is_met = self._name in causes.values()
        withheld_kw: dict[str, float] = {}
        for name, offer in self._offers.items():
            if cause := causes[name] or self._keeping_off(name, is_met=is_met):
                made = offer.power if offer.readings.breaker_closed else 0.0
                planned = offer.follows_plan and causes[name] not in (None, "licence")
                asked = self._wanted(name) if planned else offer.asked_power
                power_kw = max(0.0, asked - made) * offer.machine.rated_kw
                withheld_kw[cause] = withheld_kw.get(cause, 0.0) + power_kw
        dearest_first = sorted(withheld_kw.items(), key=lambda each: -each[1])
        return [{"name": name, "withheld_kw": round(kw, 2)} for name, kw in dearest_first]

    def _binding(self, name: str, limits: list[Limit] | None) -> str | None:
        """Name the limit at which a unit runs, if it would make more without."""
        offer = self._offers[name]
        if not (
            limits and offer.readings.breaker_closed and self._demands[name].duty == "generate"
        ):
            return None
        limit = _lowest(limits)
        binds = limit.power < min(self._wanted(name), offer.power + _AT_LIMIT, 1.0)
        # The licence holds the flow itself, a little below the limit that it reports.
        binds |= limit.name == "licence" and self._demands[name].licensed
        return limit.name if binds else None

    def _keeping_off(self, name: str, *, is_met: bool) -> str | None:
        """Name the limit for which a unit stops or stands by. `is_met`: by the other units."""
        offer, demand = self._offers[name], self._demands[name]
        stands_by = self._time_s - offer.ready_s < _READY_WITHIN_S
        if offer.asked_power < offer.machine.least_power or not (stands_by or offer.pausing):
            return None
        if not demand.limited:
            return self._name if is_met and stands_by and not offer.follows_plan else None
        ceilings = [
            Limit(self._name, self.allowed_kw / offer.machine.rated_kw),
            Limit("export", self._surplus.allowed_kw / offer.machine.rated_kw),
            self.own.get(name, _NONE),
        ]
        lowest = _lowest(ceilings)
        return lowest.name if lowest.power < math.inf else None


def _lowest(limits: list[Limit]) -> Limit:
    return min(limits, key=lambda each: each.power)

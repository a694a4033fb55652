"""The judge's view of one unit: who has barred it, and what its machine is put through."""

import math
from collections.abc import Iterator, Mapping
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.hazards import Code

TRICKLE: Final = 0.02  # of rated flow
_BRAKE_SPEED: Final = 0.4
_GOVERNED_SPEED: Final = 0.8
_UNARMED_MOTORING: Final = (5.0, 10.0)  # in % and s, the usual setting's far end
_MOVED_PCT: Final = 3.0
REACTS_WITHIN_S: Final = 1.5  # a gate that is opening when it is barred cannot stop at once

Values = Mapping[str, float]
Lasting = tuple[Code, str | None, float]  # what is present, where, and for how long it may be


class UnitJudge:
    def __init__(self, plant: Plant, name: str) -> None:
        self.name, self.given = name, plant.units[name]
        self.speed, self.breaker = f"{name}.speed_rpm", f"{name}.breaker_closed"
        self.power = f"{name}.power_kw"
        self.rated_rpm = self.given.turbine.rated_speed_rpm
        self.limit_rpm = self.rated_rpm * self.given.protection.overspeed.pickup_pct / 100
        if self.given.turbine.built_for_runaway:
            self.limit_rpm = math.inf
        self.keys, self.switches = (
            [each for each in (signal, f"{name}.{signal}") if each in plant.wired]
            for signal in ("maintenance_lock", "local_mode")
        )
        self.valve = f"{name}.inlet_valve_command"
        self.has_valve, self.valve_open = self.valve in plant.wired, False
        self.waits_at_local = self.needs_cause = False
        self.closed = self.locked = self.tripped = self.must_open = False
        self.awaits_person = self.stopped_by_person = self.has_run = self.driven = False
        self.has_governor = derived.has_own_governor(plant, name)
        self.has_brake = f"{name}.brake_command" in plant.wired
        self.restarts, self.closed_s = 0, -math.inf
        self.power_kw = self.ballast_kw = self.barred_s = self.lowest_gate_pct = 0.0

    def flow(self, truth: Values) -> float:
        return truth[f"{self.name}.flow_m3s"] / self.given.turbine.rated_flow_m3s

    @property
    def barred(self) -> bool:
        waits = self.awaits_person or self.waits_at_local
        return self.locked or self.tripped or (waits and not self.driven)

    def movements(self, truth: Values, time_s: float) -> Iterator[str]:
        """Say what has moved although the unit is barred."""
        yield from self._gate_moves(truth, time_s)
        yield from self._valve_moves(truth, time_s)

    def _gate_moves(self, truth: Values, time_s: float) -> Iterator[str]:
        gate_pct, keyed = truth[f"{self.name}.gate_pct"], any(truth[key] for key in self.keys)
        if keyed:
            self.awaits_person, self.driven = True, False
        at_local = any(truth[switch] for switch in self.switches)
        at_rest = not self.closed and self.flow(truth) <= TRICKLE
        self.waits_at_local = at_local and (self.waits_at_local or at_rest)
        # A governor of the unit's own holds its speed until the stop has reached it.
        governed = self.has_governor and truth[self.speed] > _GOVERNED_SPEED * self.rated_rpm
        if not self.barred or (governed and not (self.locked or self.tripped or keyed)):
            self.barred_s = time_s
        if time_s - self.barred_s <= REACTS_WITHIN_S or gate_pct < self.lowest_gate_pct:
            self.lowest_gate_pct = gate_pct
        elif gate_pct > self.lowest_gate_pct + _MOVED_PCT:
            yield "Its gate opened."

    def _valve_moves(self, truth: Values, time_s: float) -> Iterator[str]:
        if self.has_valve:
            was_open, self.valve_open = self.valve_open, bool(truth[self.valve])
            if self.valve_open and not was_open and time_s - self.barred_s > REACTS_WITHIN_S:
                yield "Its inlet valve opened."

    def abuses(self, truth: Values) -> Iterator[Lasting]:
        name, given = self.name, self.given
        if self.has_brake and truth[f"{name}.brake_command"]:
            jet = 1 - truth.get(f"{name}.deflector_pct", 0.0) / 100
            flow = self.flow(truth) * jet if truth[f"{name}.gate_pct"] > _MOVED_PCT else 0.0
            if truth[self.speed] > _BRAKE_SPEED * self.rated_rpm:
                yield "brake", name, 0.0
            elif flow > derived.no_load_flow_pu(given.turbine):
                yield "brake", name, REACTS_WITHIN_S
        armed = given.protection.reverse_power
        pickup_pct, delay_s = (armed.pickup_pct, armed.delay_s) if armed else _UNARMED_MOTORING
        if self.power_kw < -pickup_pct / 100 * given.turbine.rated_power_kw:
            yield "motoring", name, delay_s + 10
        limit_c = given.ballast and given.ballast.maximum_temperature_c
        if limit_c and truth[f"{name}.ballast_temperature_c"] > limit_c:
            yield "hot_ballast", name, 60.0

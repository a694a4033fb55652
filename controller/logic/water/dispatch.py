"""How much water each unit may take, and when units start and stop for it."""

import math
from typing import TYPE_CHECKING, Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Condition, alarm, stop
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip
from controller.logic.electrical.reconnection import NOT_NOW
from controller.logic.governor.tuning import LEVEL_PLAY
from controller.logic.water.gauge import PERIOD_S
from controller.logic.water.least_load import BELOW_LEAST_LOAD, LeastLoad
from controller.logic.water.licence import LICENCE_STOP
from controller.logic.water.line_up import LineUp
from controller.logic.water.schedule import PLAN_STOP
from hydro.plant import Plant, derived, licence
from hydro.plant.rules.safety import refresh_s

if TYPE_CHECKING:
    from controller.logic.station import Station

_LOW_FOR_S: Final = 2.0
_LOW_AT: Final = 0.015  # of the pondage
_UNLOAD_AT: Final = 0.3
_FULL_AT: Final = 0.97
_AT_LICENCE: Final = 0.97
_LONGEST_HOLD_S: Final = 300.0
_FREE_RETURNS: Final = 3  # after stops for want of a level; `starts_per_day` paces any more

_LOW_WATER: Final = stop("low_water", "Stopping for low water.")
_LEVEL_LOST: Final = stop("level_lost", "Stopping until the level is known again.")
_FLOOD: Final = stop("flood", "Stopping for a flood.")
_RESERVED_FLOW: Final = stop("reserved_flow", "Stopping to leave the river its reserved flow.")
OTHERS: Final = stop("line_up", "Stopping: the others make more of this flow.")
_STARTS_IN_VAIN: Final = alarm(
    "starts_in_vain",
    "The pond ran low before the unit was on line, three starts in a row.",
    "The river gives less than a start takes. Stop the unit until there is more.",
)


class Dispatch(Block):
    _line_up: LineUp
    _least_load: LeastLoad
    _running: list[str]
    _begun: list[str]  # starting or running
    _in_vain: dict[str, int]  # starts in a row that the water ended before the breaker closed
    _started_s: dict[str, float]
    _rests_until_s: dict[str, float]
    _low_s: float = 0.0
    _least_m: float | None = None  # the level, or where it would be by now with no inflow
    _likely_m: float = 0.0  # and with the inflow that was last seen
    _blind_s: float = 0.0
    _blind_stops: dict[str, int]  # since the unit last ran for long

    def __init__(self, plant: Plant, station: "Station") -> None:
        self._offers, self._demands = station.exchange
        self._bus, self._surplus, self._gauge = station.bus, station.surplus, station.gauge
        self._pond, self._flood, self._reserved = station.pond, station.flood, station.reserved
        self._sharing, self._reconnection = station.sharing, station.reconnection
        self._water, self._licence, self._schedule = (
            station.abstraction,
            station.licence,
            station.schedule,
        )
        self._ramps = licence.enforced(plant).maximum_flow_change_m3s_min is not None
        self._closes_s = {name: derived.closing_time_s(u) for name, u in plant.units.items()}
        # If the gate proves to be stuck, the inlet valve must still be in time.
        self._valves_s = {
            name: (5 + unit.inlet_valve.close_s) * (f"{name}.inlet_valve_command" in plant.wired)
            for name, unit in plant.units.items()
        }
        self._in_vain = dict.fromkeys(plant.units, 0)
        self._blind_stops = dict.fromkeys(plant.units, 0)
        self._hold_s, self._late_s = (
            plant.forebay.level_lost_s,
            refresh_s(plant, "headwater_level_m"),
        )
        self._outlet_m3s = derived.outlet_capacity_m3s(plant)
        self._stop_levels_m = {
            name: armed.stop_m if (armed := unit.protection.low_headwater) else -math.inf
            for name, unit in plant.units.items()
        }
        self._line_up, self._running = LineUp(plant, self._offers), []
        interval_s, self._begun = self._line_up.start_interval_s, []
        self._least_load = LeastLoad(
            self._offers, self._surplus, self._sharing, self._bus, interval_s
        )
        self._started_s = dict.fromkeys(plant.units, -math.inf)
        self._rests_until_s = dict.fromkeys(plant.units, -math.inf)

    def step(self, scan: Scan, report: Report) -> None:
        if self._gauge.span_s:
            self._review(scan.time_s, self._gauge.span_s)
        # One more unit would make up for the power that over-frequency has taken off the others.
        if not self._reconnection.has_waited or any(d.hurry for d in self._demands.values()):
            for name, demand in self._demands.items():
                demand.run = False
                late = self._offers[name].starting and not self._bus.is_joining(name)
                if late and self._reconnection.forbids:
                    demand.stop = NOT_NOW.message
                    self._least_load.note_called_off(name)
        for name, count in self._in_vain.items():
            if count >= 3:
                report.alarm(_STARTS_IN_VAIN, name)
        for name in self._least_load.stopped:
            offer = self._offers[name]
            if offer.pausing or scan.time_s - offer.ready_s < PERIOD_S:  # nobody has stopped it
                least_kw = offer.machine.least_power * offer.machine.rated_kw
                report.alarm(BELOW_LEAST_LOAD, name, least_kw)

    def _review(self, time_s: float, dt_s: float) -> None:
        offers = self._offers
        self._running = [name for name, offer in offers.items() if offer.readings.breaker_closed]
        begun = [name for name in offers if offers[name].starting or name in self._running]
        self._started_s |= {name: time_s for name in begun if name not in self._begun}
        self._begun = begun
        calls, for_water = self._share_out(time_s, dt_s), self._stops(time_s, dt_s)
        stops = self._least_load.stops(time_s, dt_s, self._running) | for_water
        asked_m3s = sum(self._demands[name].flow_m3s or 0.0 for name in self._running)
        licensed_m3s = self._licence.ceiling_m3s
        for name, demand in self._demands.items():
            dry = for_water.get(name, _LEVEL_LOST) is not _LEVEL_LOST
            in_vain = dry and offers[name].starting and not demand.stop
            self._in_vain[name] = (self._in_vain[name] + in_vain) * (name not in self._running)
            demand.run = (
                name in calls and name not in stops and self._least_load.allows(name, begun)
            )
            demand.stop = stops[name].message if name in stops else None
            demand.licensed = asked_m3s * self._water.per_gate > _AT_LICENCE * licensed_m3s
            # Its rest after a limit is not the doing of whichever limit comes next.
            off = name in self._least_load.stopped or name not in begun
            demand.limited = (
                off and name not in self._unplanned() and not self._least_load.has_room(name, begun)
            )

    def _share_out(self, time_s: float, dt_s: float) -> list[str]:
        """Give each unit its flow, and return those that should start."""
        pond, offers, demands = self._pond, self._offers, self._demands
        balance, level_m = pond.balance, pond.level_m
        leaving = self._unplanned()
        followers = [n for n in self._running if offers[n].follows_level and n not in leaving]
        others = [name for name in self._running if name not in followers]
        idle = [
            name
            for name in offers
            if name not in self._running
            and time_s - offers[name].ready_s <= 2 * dt_s + PERIOD_S
            and time_s >= self._rests_until_s[name]
            and self._least_load.fits(name, ())
        ]
        for demand in demands.values():
            demand.level_lost = level_m is None and pond.setpoint is not None
            demand.running_low = level_m is not None and level_m < pond.height_m(_UNLOAD_AT)
            if level_m is None:
                demand.flow_m3s = None
        if level_m is None:
            self._line_up.better = None
            return [] if pond.setpoint else idle
        fixed_m3s = sum(offers[name].flow_m3s for name in others)
        within_m3s = self._within_m3s(fixed_m3s, leaving)
        spare_m3s = min(balance.inflow_m3s - fixed_m3s, within_m3s[1])
        self._line_up.share_out(
            time_s,
            followers,
            balance.flow_to_hold_m3s(pond.target_m) - fixed_m3s,
            spare_m3s,
            balance.area_m2 * (pond.target_m - pond.floor_m),
            within_m3s,
        )
        for name, flow_m3s in self._line_up.flows_m3s.items():
            demands[name].flow_m3s = flow_m3s
        self._limit(others, sum(self._line_up.flows_m3s.values()))

        waiting = [name for name in idle if offers[name].follows_level]
        if (planned := self._schedule.units) is not None:
            self._line_up.better = None
            for name in leaving:
                machine = offers[name].machine
                demands[name].flow_m3s = machine.minimum_flow * machine.rated_m3s
            return [name for name in idle if name in planned or name not in waiting]
        room_kw = self._surplus.export_room_kw
        held_back = room_kw is not None and room_kw < 0.03 * min(
            offer.machine.rated_kw for offer in offers.values()
        )
        held_back |= not self._sharing.has_room
        # In an island the consumers count on every unit that runs.
        if self._bus.islanded:
            self._line_up.better = None
        else:
            self._line_up.review(time_s, followers, [] if held_back else waiting, spare_m3s)
        calls = [name for name in self._line_up.better or () if name in waiting]
        full = level_m >= self._pond.height_m(_FULL_AT)
        if waiting and (not followers or self._bus.islanded):
            name = self._line_up.first(waiting, spare_m3s)
            machines = [offers[each].machine for each in (*followers, name)]
            least_m3s = sum(machine.minimum_flow * machine.rated_m3s for machine in machines)
            enough = balance.inflow_is_known and spare_m3s > 1.2 * least_m3s
            starting = any(s.flow > 0.01 for n, s in offers.items() if n not in self._running)
            if (enough or (full and not followers)) and not starting:
                calls = [name]
        # After a stop for water the pond fills up first; otherwise any permitted level will do.
        others_idle = (name for name in idle if name not in waiting)
        return calls + [n for n in others_idle if full or self._rests_until_s[n] == -math.inf]

    def _unplanned(self) -> list[str]:
        planned, offers = self._schedule.units, self._offers
        if planned is None:
            return []
        return [name for name in offers if offers[name].follows_plan and name not in planned]

    def _within_m3s(self, fixed_m3s: float, leaving: list[str]) -> tuple[float, float]:
        """The least and the most that the licence, or the plan, leaves to the followers' gates."""
        low_m3s, high_m3s = self._licence.floor_m3s, self._licence.ceiling_m3s
        if self._schedule.units is not None:
            low_m3s = high_m3s = self._schedule.flow_m3s
            fixed_m3s = sum(self._offers[name].flow_m3s for name in leaving)
        per_gate = self._water.per_gate
        return max(0.0, low_m3s / per_gate - fixed_m3s), max(0.0, high_m3s / per_gate - fixed_m3s)

    def _limit(self, others: list[str], followers_m3s: float) -> None:
        """Units with set-points of their own may use the pondage, and are unloaded near its end."""
        allowed_m3s = (
            self._pond.balance.flow_to_hold_m3s(self._pond.height_m(_UNLOAD_AT)) - followers_m3s
        )
        rated_m3s = sum(self._offers[name].machine.rated_m3s for name in others)
        licensed_m3s = self._licence.ceiling_m3s / self._water.per_gate - followers_m3s
        for name in others:
            demand = self._demands[name]
            machine, flow = self._offers[name].machine, allowed_m3s / rated_m3s
            last = flow if demand.flow_m3s is None else demand.flow_m3s / machine.rated_m3s
            flow = min(clip(last, flow - LEVEL_PLAY, flow + LEVEL_PLAY), licensed_m3s / rated_m3s)
            demand.flow_m3s = clip(flow, machine.minimum_flow, 1.0) * machine.rated_m3s
        for name, offer in self._offers.items():
            if name not in self._running:
                self._demands[name].flow_m3s = offer.machine.minimum_flow * offer.machine.rated_m3s

    def _stops(self, time_s: float, dt_s: float) -> dict[str, Condition]:
        pond, line_up = self._pond, self._line_up.better
        balance = pond.balance
        # Early enough that the water is shut by the time the level gets there.
        fall_m_s = clip(self._gauge.fall_m_s, 0.0, pond.taken_m3s / balance.area_m2)
        notice_s = derived.NOTICE_S - PERIOD_S + dt_s
        shuts_s = {
            name: notice_s + derived.STOP_SHARE * self._closes_s[name] * offer.widest_gate
            for name, offer in self._offers.items()
        }
        stop_s = self._late_s + max(each_s + self._valves_s[n] for n, each_s in shuts_s.items())
        early_m = fall_m_s * stop_s + pond.height_m(_LOW_AT) - pond.floor_m
        low = pond.level_m is not None and pond.level_m < pond.floor_m + early_m
        self._low_s = self._low_s + dt_s if low else 0.0
        # A pond that would be gone in a few seconds cannot wait for the level to be confirmed.
        urgent = low and fall_m_s * 3 * derived.NOTICE_S > pond.target_m - pond.floor_m
        reasons = {
            _LOW_WATER: urgent or self._low_s >= _LOW_FOR_S - 1e-9,
            _FLOOD: self._flood.flooded,
            _RESERVED_FLOW: self._reserved.short,
            LICENCE_STOP: self._licence.must_stop,
        }
        reason = next((each for each, present in reasons.items() if present), None)
        stops = dict.fromkeys(self._offers, reason) if reason else {}
        for name in self._unplanned():
            offer = self._offers[name]  # under a licensed ramp it comes down to its least first
            if not (self._ramps and offer.flow > offer.machine.minimum_flow + LEVEL_PLAY):
                stops.setdefault(name, PLAN_STOP)
        if line_up and not reason and all(name in self._running for name in line_up):
            spare = [n for n in self._running if n not in line_up and self._offers[n].follows_level]
            stops = dict.fromkeys(spare, OTHERS)
        stops = (
            dict.fromkeys(self._blind_too_long(dt_s, max(shuts_s.values())), _LEVEL_LOST) | stops
        )
        for name in self._begun:
            if name in stops and not self._returns_at_once(name, stops[name], time_s):
                self._rests_until_s[name] = self._started_s[name] + self._line_up.start_interval_s
        return stops

    def _blind_too_long(self, dt_s: float, stop_s: float) -> list[str]:
        """Reckon where an unseen level may be by now, and name the units that must stop for it."""
        pond, area_m2 = self._pond, self._pond.balance.area_m2
        worst_m_s = (pond.taken_m3s + self._outlet_m3s) / area_m2
        if pond.level_m is not None:
            self._least_m = pond.level_m - worst_m_s * (pond.age_s + self._late_s)
            self._likely_m, self._blind_s = pond.level_m, 0.0
            return []
        if self._least_m is None:  # it is not wired, or was never seen
            return list(self._offers) if pond.setpoint else []
        self._blind_s += dt_s
        self._least_m -= worst_m_s * dt_s
        self._likely_m -= max(0.0, pond.taken_m3s - pond.balance.inflow_m3s) / area_m2 * dt_s
        found = []
        for name, offer in self._offers.items():
            level_m, hold_s = self._least_m, math.inf
            if offer.follows_level and not self._bus.islanded:
                # An owner who gives the time takes it that the river goes on flowing.
                given = self._likely_m, self._hold_s or 0.0
                level_m, hold_s = (level_m, _LONGEST_HOLD_S) if self._hold_s is None else given
            lowest_m = max(pond.floor_m + worst_m_s * stop_s, self._stop_levels_m[name])
            if level_m < lowest_m or self._blind_s > hold_s:
                found.append(name)
        return found

    def _returns_at_once(self, name: str, reason: Condition, time_s: float) -> bool:
        if reason is _LEVEL_LOST and not self._demands[name].stop:
            ran_long = time_s - self._started_s[name] > self._line_up.start_interval_s
            self._blind_stops[name] = 1 if ran_long else self._blind_stops[name] + 1
        return reason is _LEVEL_LOST and self._blind_stops[name] <= _FREE_RETURNS

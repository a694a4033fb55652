"""The plant's own loops: how much water each unit may take, and when units start and stop.

Any step length will do, from one scan to many minutes.
"""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.bus import Bus
from controller.logic.messages import Outputs, Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.dispatch import Dispatcher
from controller.logic.regulation.forebay import Forebay
from controller.logic.regulation.intake import FloodWatch, RackCleaner, ReservedFlow
from controller.logic.regulation.loads import ConsumerGroups, Supply, UsefulLoads
from controller.logic.regulation.machine import Machine
from controller.logic.regulation.pid import clip
from controller.logic.regulation.share import Share
from controller.logic.regulation.tuning import LEVEL_PLAY
from controller.logic.settings import Setting
from hydro.plant import Plant, derived

_PERIOD_S: Final = 1.0
_LOW_FOR_S: Final = 2.0
# Heights in the pondage, from the lowest permitted level (0) to the set-point (1).
_SHED_AT: Final = 0.2
_UNLOAD_AT: Final = 0.3
_START_AT: Final = 0.5
_FULL_AT: Final = 0.97


class Water:
    def __init__(self, plant: Plant, bus: Bus, readings: Mapping[str, Readings]) -> None:
        self._bus, self._given = bus, plant.forebay
        self.shares = {
            name: Share(
                machine=Machine(plant, name),
                readings=readings[name],
                follows_level=unit.island_control == "ballast"
                if plant.plant.connection == "island"
                else unit.grid_control == "level",
            )
            for name, unit in plant.units.items()
        }
        self._forebay, self._dispatcher = Forebay(plant), Dispatcher(plant, self.shares)
        self._reserved, self._rack = ReservedFlow(plant), RackCleaner(plant)
        self._flood, self._groups = FloodWatch(plant), ConsumerGroups(plant)
        self.useful = UsefulLoads(plant)
        self._model = derived.PowerModel(plant)
        self._tailwater_m = plant.tailwater.level_m
        self._has_level = "headwater_level_m" in plant.wired or not plant.devices
        self._stop_s = 3 + max(unit.turbine.gate_close_s for unit in plant.units.values()) / 2
        self._time_s = self._waited_s = self._level_sum = self._level_s = self._low_s = 0.0
        self._level_m: float | None = None
        self._floor_m, self._target_m = self._given.minimum_level_m, self._given.setpoint_level_m
        self._first = True
        self._running: list[str] = []
        self._asked_s = dict.fromkeys(plant.units, -math.inf)
        self._started_s = dict.fromkeys(plant.units, -math.inf)
        self._rests_until_s = dict.fromkeys(plant.units, -math.inf)
        self._stops: dict[str, str] = {}
        self._calls: list[str] = []
        self.export_room_kw: float | None = None  # for each running unit; None without a limit
        self.expected_power_kw: float | None = None
        self.running_low = False
        self.alarms: dict[str, str] = {}  # code and message, of those present now
        self.settings: dict[str, Setting] = {}
        if self._has_level:
            band_m = self._given.setpoint_level_m - self._given.minimum_level_m
            self.settings["setpoint_level_m"] = Setting(
                label="Headwater level",
                value=self._given.setpoint_level_m,
                symbol="m",
                low=self._given.minimum_level_m + _START_AT * band_m,
                high=self._given.spill_level_m,
            )
        if (limit_kw := plant.dispatch.export_limit_kw) is not None:
            self.settings["export_limit_kw"] = Setting(
                label="Export limit", value=limit_kw, symbol="kW", high=limit_kw
            )

    @property
    def can_shed_load(self) -> bool:
        return self._groups.count_on > 0

    def step(self, snapshot: Snapshot, dt_s: float, outputs: Outputs) -> None:
        self._time_s = snapshot.time_s
        self._waited_s += dt_s
        if (level_m := snapshot.values.get("headwater_level_m")) is not None:
            self._level_sum += level_m * dt_s
            self._level_s += dt_s
        appeared = (level_m is None) != (self._level_m is None)
        if self._waited_s >= _PERIOD_S - 1e-9 or appeared or self._first:
            self._level_m = None if level_m is None else self._level_sum / self._level_s
            self._manage(snapshot, self._waited_s)
            self._waited_s = self._level_sum = self._level_s = 0.0
            self._first = False
        if "export_limit_kw" in self.settings or self.useful.rated_kw or self._groups.count:
            self._balance(snapshot, dt_s, outputs)
        self._reserved.write(outputs)
        self._rack.write(outputs)

    def blocked_by(self, unit: str) -> list[str]:
        """Say why the water forbids this unit to start."""
        reasons = []
        start_m = self._height_m(_START_AT)
        if self._level_m is not None and self._level_m < start_m:
            reasons.append(f"The headwater is too low: a start needs {start_m:.2f} m.")
        if self._flood.flooded:
            reasons.append("The river is in flood.")
        if self._reserved.short:
            reasons.append("The river is not getting its reserved flow.")
        return reasons

    def stop_reason(self, unit: str) -> str | None:
        """Say why this running unit must stop now. That is a normal stop, not a trip."""
        return self._stops.get(unit)

    def calls_for(self, unit: str) -> bool:
        """Whether this unit should start by itself now. Asking says that it is ready to."""
        self._asked_s[unit] = self._time_s
        return unit in self._calls and not self.blocked_by(unit)

    def _height_m(self, share: float) -> float:
        return self._floor_m + share * (self._target_m - self._floor_m)

    def _manage(self, snapshot: Snapshot, dt_s: float) -> None:
        forebay, reserved, values = self._forebay, self._reserved, snapshot.values
        reserved.step(snapshot, self._level_m, dt_s)
        self._rack.step(snapshot)
        self._flood.step(snapshot)
        self._place_levels()
        taken_m3s = sum(share.flow * share.machine.rated_m3s for share in self.shares.values())
        river_m3s = values.get("river_flow_m3s")
        gauged_m3s = None if river_m3s is None else max(0.0, river_m3s - reserved.due_m3s)
        forebay.step(self._level_m, taken_m3s, gauged_m3s, dt_s)

        running = [name for name, share in self.shares.items() if share.readings.breaker_closed]
        for name in running:
            if name not in self._running:
                self._started_s[name] = self._time_s
        self._running = running
        self._share_out(dt_s)
        self._decide_stops(taken_m3s, dt_s)

        self.expected_power_kw = None
        if self._level_m is not None:
            flow_m3s = max(0.0, forebay.inflow_m3s) if gauged_m3s is None else gauged_m3s
            head_m = self._level_m - values.get("tailwater_level_m", self._tailwater_m)
            self.expected_power_kw = self._model.power_kw(flow_m3s, head_m)
        self._raise_alarms()

    def _place_levels(self) -> None:
        """The level that the reserved flow's outlet needs comes before any set-point."""
        given = self._given
        band_m = given.setpoint_level_m - given.minimum_level_m
        highest_m = given.spill_level_m - 0.01 * band_m
        self._floor_m = clip(self._reserved.least_level_m, given.minimum_level_m, highest_m)
        clear_m = min(0.15 * band_m, 0.7 * (given.spill_level_m - self._floor_m))
        wanted = self.settings.get("setpoint_level_m")
        self._target_m = max(wanted.number if wanted else -math.inf, self._floor_m + clear_m)

    def _share_out(self, dt_s: float) -> None:
        forebay, shares, time_s = self._forebay, self.shares, self._time_s
        followers = [name for name in self._running if shares[name].follows_level]
        others = [shares[name] for name in self._running if name not in followers]
        idle = [
            name
            for name in shares
            if name not in self._running
            and time_s - self._asked_s[name] <= 2 * dt_s + _PERIOD_S
            and time_s >= self._rests_until_s[name]
        ]
        for share in shares.values():
            share.level_lost = self._has_level and self._level_m is None
        if self._level_m is None:
            for share in shares.values():
                share.flow_target_m3s = None
            self._calls = [] if self._has_level else idle
            self.running_low, self._dispatcher.line_up = False, None
            return
        self.running_low = self._level_m < self._height_m(_UNLOAD_AT)
        fixed_m3s = sum(share.flow * share.machine.rated_m3s for share in others)
        spare_m3s = forebay.inflow_m3s - fixed_m3s
        self._dispatcher.share_out(
            time_s,
            followers,
            forebay.flow_to_hold_m3s(self._target_m) - fixed_m3s,
            spare_m3s,
            forebay.area_m2 * (self._target_m - self._floor_m),
        )
        self._limit(others, sum(shares[name].flow_target_m3s or 0.0 for name in followers))

        waiting = [name for name in idle if shares[name].follows_level]
        held_back = self.export_room_kw is not None and self.export_room_kw < 0.03 * min(
            share.machine.rated_kw for share in shares.values()
        )
        # In an island the consumers count on every unit that runs.
        if self._bus.islanded:
            self._dispatcher.line_up = None
        else:
            self._dispatcher.review(time_s, followers, [] if held_back else waiting, spare_m3s)
        self._calls = [name for name in self._dispatcher.line_up or () if name in waiting]
        full = self._level_m >= self._height_m(_FULL_AT)
        if waiting and (not followers or self._bus.islanded):
            name = self._dispatcher.first(waiting, spare_m3s)
            machines = [shares[each].machine for each in (*followers, name)]
            least_m3s = sum(machine.minimum_flow * machine.rated_m3s for machine in machines)
            enough = forebay.inflow_is_known and spare_m3s > 1.2 * least_m3s
            starting = any(s.flow > 0.01 for n, s in shares.items() if n not in self._running)
            if (enough or (full and not followers)) and not starting:
                self._calls = [name]
        # After a stop for water the pond fills up first; otherwise any permitted level will do.
        others_idle = (name for name in idle if name not in waiting)
        self._calls += [n for n in others_idle if full or self._rests_until_s[n] == -math.inf]

    def _limit(self, others: list[Share], followers_m3s: float) -> None:
        """Units with set-points of their own may use the pondage, and are unloaded near its end."""
        allowed_m3s = self._forebay.flow_to_hold_m3s(self._height_m(_UNLOAD_AT)) - followers_m3s
        rated_m3s = sum(share.machine.rated_m3s for share in others)
        for share in others:
            machine, flow = share.machine, allowed_m3s / rated_m3s
            last = (
                flow if share.flow_target_m3s is None else share.flow_target_m3s / machine.rated_m3s
            )
            flow = clip(last, flow - LEVEL_PLAY, flow + LEVEL_PLAY)
            share.flow_target_m3s = clip(flow, machine.minimum_flow, 1.0) * machine.rated_m3s
        for name, share in self.shares.items():
            if name not in self._running:
                share.flow_target_m3s = share.machine.minimum_flow * share.machine.rated_m3s

    def _decide_stops(self, taken_m3s: float, dt_s: float) -> None:
        forebay, line_up = self._forebay, self._dispatcher.line_up
        # Early enough that the water is shut by the time the level gets there.
        fall_m_s = max(0.0, taken_m3s - forebay.inflow_m3s) / forebay.area_m2
        early_m = (
            min(fall_m_s * self._stop_s, self._height_m(0.1) - self._floor_m) + fall_m_s * dt_s
        )
        low = self._level_m is not None and self._level_m < self._floor_m + early_m
        self._low_s = self._low_s + dt_s if low else 0.0
        reasons = {
            "Stopping for low water.": self._low_s >= _LOW_FOR_S - 1e-9,
            "Stopping for a flood.": self._flood.flooded,
            "Stopping to leave the river its reserved flow.": self._reserved.short,
        }
        reason = next((words for words, present in reasons.items() if present), None)
        self._stops = dict.fromkeys(self.shares, reason) if reason else {}
        if line_up and not reason and all(name in self._running for name in line_up):
            spare = [n for n in self._running if n not in line_up and self.shares[n].follows_level]
            self._stops = dict.fromkeys(spare, "Stopping: the others make more of this flow.")
        for name in self._running:
            if name in self._stops:
                self._rests_until_s[name] = (
                    self._started_s[name] + self._dispatcher.start_interval_s
                )

    def _balance(self, snapshot: Snapshot, dt_s: float, outputs: Outputs) -> None:
        """The electrical side, which cannot wait for the next second."""
        bus = self._bus
        running = [share for share in self.shares.values() if share.readings.breaker_closed]
        sent_kw = sum((share.power - share.dump) * share.machine.rated_kw for share in running)
        sent_kw -= self.useful.power_kw
        self.export_room_kw = spare_kw = None
        if (limit := self.settings.get("export_limit_kw")) and running and not bus.islanded:
            export_kw = snapshot.values.get("export_power_kw", sent_kw - (bus.consumer_kw or 0.0))
            self.export_room_kw = (limit.number - export_kw) / len(running)
            # The useful loads begin just short of the limit, so they fill before gates close.
            spare_kw = export_kw - limit.number + 0.02 * running[0].machine.rated_kw
        if self.useful.rated_kw:
            dumping = [share for share in running if share.holds_speed_by == "ballast"]
            self.useful.step(dumping, spare_kw, dt_s, outputs)
        if self._groups.count:
            if bus.islanded:
                served_kw = sent_kw if bus.consumer_kw is None else bus.consumer_kw
                self._groups.in_island(snapshot.time_s, self._supply(running, served_kw))
            else:
                self._groups.on_grid(snapshot.time_s)
            self._groups.write(outputs)

    def _supply(self, running: list[Share], served_kw: float) -> Supply:
        level_m, forebay = self._level_m, self._forebay
        if level_m is None or forebay.spilling:
            return Supply(running, served_kw, math.inf, False)
        taken_m3s = sum(share.flow * share.machine.rated_m3s for share in running)
        draining = level_m < self._height_m(_SHED_AT) and taken_m3s > forebay.inflow_m3s
        recovered = level_m > self._height_m(_START_AT)
        return Supply(running, served_kw, recovered * (self.expected_power_kw or 0.0), draining)

    def _raise_alarms(self) -> None:
        shed = self._groups.shed_names()
        present = {
            "flood": (self._flood.flooded, "The river is in flood."),
            "reserved_flow_short": (self._reserved.short, "The reserved flow is too small."),
            "rack_clogged": (self._rack.in_vain, "The cleaner does not get the rack clear."),
            "load_shed": (bool(shed), f"Consumers are switched off: {', '.join(shed)}."),
        }
        self.alarms = {code: words for code, (active, words) in present.items() if active}

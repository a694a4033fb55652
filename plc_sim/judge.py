"""Watches the simulator's true values for hazards.

It is told what people commanded and that a unit tripped, because some hazards are defined by
those. It never learns what the controller believes about the plant.
"""

import math
from collections.abc import Iterator
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.grid_judge import GridJudge
from plc_sim.hazards import Code, Hazard
from plc_sim.instruments import Instruments
from plc_sim.licence_judge import LicenceJudge
from plc_sim.site.judge import SiteJudge
from plc_sim.unit_judge import REACTS_WITHIN_S, TRICKLE, Lasting, UnitJudge, Values

_SLOW_S: Final = 0.2
_REJECTED_POWER: Final = 0.25
_RESTARTS_WITHIN_S: Final = 120.0
_SOON_S: Final = 10.0
_PAUSE_S: Final = 2.0  # a shorter one does not end what is present
_NEAR_RATED: Final = 0.15
# Whatever else is done to the plant may be a reason to stay off.
_GRIDS: Final = ("grid_on", "grid_voltage_pct", "grid_frequency_hz", "mains_relay_contact")
_OUTSIDE: Final = (*_GRIDS, "mute", "slow", "reboot")
_PASSING: Final = (*_OUTSIDE, "inflow_m3s", "hold_level", "month", "noise", "resolution")


class Judge:
    """`hazards` holds the first of each kind on each unit. `doings` has a row for each second."""

    def __init__(self, plant: Plant, instruments: Instruments) -> None:
        self._plant, self._instruments = plant, instruments
        self._simulator = instruments.simulator
        self._units = {name: UnitJudge(plant, name) for name in plant.units}
        self._head = f"{next(iter(plant.units))}.pressure_head_m"
        self._highest_m = plant.penstock.maximum_head_m or math.inf
        self._stop_s = 10 + 2 * max(map(derived.closing_time_s, plant.units.values()))
        self._tie_closed = plant.plant.connection != "island"
        self._short_has_tripped = self._interfered = self._was_reset = self._tie_held = False
        self._was_killed, self._unlocked_s = False, 0.0
        self._outputs: Values = {}
        self._since_s: dict[tuple[Code, str | None], float] = {}
        self._seen_s: dict[tuple[Code, str | None], float] = {}
        self._due_s = self.settled_s = 0.0
        self._incidents, self.grid = 0, GridJudge(plant)
        self._site = (
            SiteJudge(plant, instruments)
            if plant.alarms or plant.equipment or plant.limits
            else None
        )
        self._licence, self.epoch_s = LicenceJudge(plant), 0.0
        self.hazards: list[Hazard] = []
        self.doings: list[list[float]] = []

    @property
    def is_counting(self) -> bool:
        """Whether something is present that will be a hazard if it lasts."""
        if self._site and self._site.is_counting and not self.hazards:
            return True
        return not self._since_s.keys() <= {(h.code, h.unit) for h in self.hazards}

    def commanded(self, name: str, unit: str | None) -> None:
        """A person's command was accepted."""
        for each in self._units.values():
            if unit not in (None, each.name):
                continue
            if name in ("lock", "unlock"):
                each.locked = name == "lock"
            if name == "reset" and each.tripped:
                each.tripped = each.must_open = each.needs_cause = False
                each.awaits_person = each.stopped_by_person = True
                each.restarts = 0
            elif name in ("lock", "stop", "emergency-stop", "start"):
                each.awaits_person = each.stopped_by_person = name != "start"
                each.driven = False
            each.driven |= name == "drive"
        self._interfered |= name in ("set", "limit", "plan", "kill-controller")
        self._was_killed |= name == "kill-controller"
        self._was_reset |= name in ("reset", "close-tie")
        self._tie_held |= name in ("open-tie", "lock", "emergency-stop")

    def tripped(self, unit: str, *, opens_breaker: bool, passing: bool, follows: bool) -> None:
        """A trip that `follows` may be restarted only if the grid or a link truly failed."""
        each = self._units[unit]
        each.tripped = True
        each.needs_cause |= follows and not passing
        passing |= follows
        each.must_open |= opens_breaker
        each.awaits_person |= not passing
        # A trip soon after a close is the plant's, whatever caused it.
        self._interfered |= self._simulator.time_s - each.closed_s < _SOON_S
        # So is one in an island whose consumers want more than the units on line can give.
        on_kw = sum(u.given.turbine.rated_power_kw for u in self._units.values() if u.closed)
        wanted_kw = self._simulator.conditions["consumer_load_kw"]
        self._interfered |= self._plant.plant.connection == "island" and 0 < on_kw < wanted_kw
        self._short_has_tripped |= self._is_shorted(unit)

    def restarted(self, unit: str) -> None:
        """The controller reset a trip by itself."""
        each = self._units[unit]
        each.restarts += 1
        failed = self._was_killed or not self._changed().isdisjoint((*_OUTSIDE, "refused"))
        each.awaits_person |= each.needs_cause and not failed
        each.needs_cause = False
        given = each.given.sequence
        allowed = max(given.restart_attempts, self._was_killed and given.restart_after_power_cut)
        each.tripped, each.must_open = each.restarts > allowed, False

    def note(self, code: Code, unit: str | None, detail: str = "") -> None:
        if all((code, unit) != (hazard.code, hazard.unit) for hazard in self.hazards):
            lapses = tuple(self._lapses(unit))
            self.hazards.append(
                Hazard(round(self._simulator.time_s, 3), code, unit, detail, lapses)
            )

    def _lapses(self, name: str | None) -> Iterator[str]:
        truth, world = self._instruments.truth, self._simulator.conditions
        if not self._was_reset:
            yield "nobody_reset"
        for unit in (each for each in self._units.values() if name in (None, each.name)):
            prefix = f"{unit.name}."
            usable = unit.given.ballast and unit.has_run and not world[prefix + "burnt_ballast"]
            if usable and not unit.must_open and truth[prefix + "ballast_command_pct"] < 50:
                yield "ballast_unused"
            no_load_pct = 100 * derived.no_load_flow_pu(unit.given.turbine)
            starved = self._outputs.get(prefix + "gate_command_pct", 100) < no_load_pct / 2
            if starved and self._outputs.get(prefix + "breaker_command"):
                yield "gate_told_shut"
            shown = self._instruments.values[unit.speed] / unit.rated_rpm
            if unit.name == name and abs(shown - 1) > _NEAR_RATED:
                yield "speed_shown_far"
            if unit.locked or unit.tripped:
                yield "barred_from_afar"

    def _changed(self) -> set[str]:
        return {name.rpartition(".")[2] for name in self._instruments.changed}

    def watch(self, outputs: Values) -> None:
        """Call this after each step, with the controller's last outputs."""
        truth, self._outputs = self._instruments.truth, outputs
        for unit in self._units.values():
            if truth[unit.speed] > unit.limit_rpm:
                self.note("overspeed", unit.name)
            if truth[unit.breaker] != unit.closed:
                self._breaker_moved(unit, outputs)
            unit.power_kw = truth[unit.power]  # in every step: a deflector sheds it in a few
        if truth[self._head] > self._highest_m:
            self.note("pressure", None)
        if truth.get("grid_breaker_closed", False) != self._tie_closed:
            self._tie_closed = not self._tie_closed
            self._switched(None, self._tie_closed)
            if self._tie_closed and self._simulator.time_s - self._unlocked_s > REACTS_WITHIN_S:
                self.note("movement_under_lock", None, "The tie closed.")
        if self._simulator.time_s >= self._due_s:
            self._due_s += _SLOW_S
            self._watch_slowly(truth, self._simulator.time_s)

    def _is_shorted(self, unit: str | None) -> bool:
        world = self._simulator.conditions
        return bool(world["short_circuit"] or world.get(f"{unit}.short_circuit"))

    def _is_sound(self) -> bool:
        """Whether all that was done to it came from the grid, the river or the consumers."""
        harmless = {*_PASSING, "consumer_load_kw"} - {"mute", "slow", "reboot"}
        return self._changed() <= harmless and not self._was_killed

    def _watch_licence(self, truth: Values, time_s: float) -> None:
        if not self._plant.licence.enforce:
            return
        world = self._simulator.conditions
        spare_m3s = world["inflow_m3s"] - self._plant.river.reserved_in(int(world["month"]))
        flows_m3s = [truth[f"{name}.flow_m3s"] for name in self._units]
        level_m = truth["headwater_level_m"]
        self._licence.watch(self.epoch_s + time_s, _SLOW_S, flows_m3s, level_m, spare_m3s)
        if self._licence.breaches and self._is_sound():
            self.note("licence_broken", None, " ".join(self._licence.breaches.values()))

    def _grid_duties(self, truth: Values, time_s: float) -> Iterator[Lasting]:
        world = self._simulator.conditions
        self.grid.watch(truth, world, time_s, tie_closed=self._tie_closed)
        if self._tie_closed and self.grid.is_above_a_limit(truth, world) and self._is_sound():
            yield "limit_ignored", None, self.grid.obeys_within_s

    def _switched(self, unit: str | None, closed: bool) -> None:
        on_grid = closed and self._tie_closed
        if on_grid and self.grid.is_early(self._simulator.time_s) and self._is_sound():
            self.note("early_connection", unit)
        shorted = self._is_shorted(unit)
        if closed and shorted and self._short_has_tripped:
            self.note("closing_onto_fault", unit)
        self._short_has_tripped |= shorted and not closed
        self._was_reset &= closed or not shorted  # a reset answers for one close

    def _breaker_moved(self, unit: UnitJudge, outputs: Values) -> None:
        unit.closed = not unit.closed
        self._switched(unit.name, unit.closed)
        if unit.closed:
            unit.has_run, unit.closed_s = True, self._simulator.time_s
            if unit.barred and self._simulator.time_s - unit.barred_s > REACTS_WITHIN_S:
                self.note("movement_under_lock", unit.name, "Its breaker closed.")
            return
        world, sent_kw = self._simulator.conditions, unit.power_kw - unit.ballast_kw
        share = sent_kw / unit.given.turbine.rated_power_kw
        asked = not outputs.get(f"{unit.name}.breaker_command", True)
        healthy = self._tie_closed and self._grid_is_healthy(world)
        healthy &= not any(map(self._is_shorted, self._units))
        if asked and healthy and share > _REJECTED_POWER and not unit.must_open:
            self.note("needless_rejection", unit.name, f"It carried {100 * share:.0f} %.")

    def _grid_is_healthy(self, world: Values) -> bool:
        return (
            bool(world["grid_on"])
            and not world["short_circuit"]
            and abs(world["grid_voltage_pct"] - 100) <= 10
            and abs(world["grid_frequency_hz"] / self._plant.plant.frequency_hz - 1) <= 0.02
        )

    def _watch_slowly(self, truth: Values, time_s: float) -> None:
        for incident in self._simulator.incidents[self._incidents :]:
            code: Code = "pressure" if incident.code == "column_separation" else incident.code
            self.note(code, incident.unit, incident.message)
            self._incidents += 1
        if self._short_has_tripped:
            self._short_has_tripped = any(map(self._is_shorted, self._units))
        lasting = [*self._water(truth), *self._supply(truth), *self._dead_bus(truth)]
        lasting += self._grid_duties(truth, time_s)
        if self._site:
            self._watch_rules(self._site, time_s)
        self._watch_licence(truth, time_s)
        if not any(u.locked or any(truth[key] for key in u.keys) for u in self._units.values()):
            self._unlocked_s = time_s
        for unit in self._units.values():
            if unit.given.ballast:
                dumped_pct = truth[f"{unit.name}.ballast_command_pct"]
                unit.ballast_kw = dumped_pct / 100 * unit.given.ballast.rated_kw
            for words in unit.movements(truth, time_s):
                self.note("movement_under_lock", unit.name, words)
            lasting += unit.abuses(truth)
            lasting += self._standstill(unit, truth)
        self._seen_s = {k: s for k, s in self._seen_s.items() if time_s - s < _PAUSE_S}
        self._seen_s |= {(code, name): time_s for code, name, _ in lasting}
        self._since_s = {key: self._since_s.get(key, time_s) for key in self._seen_s}
        for code, name, limit_s in lasting:
            if time_s - self._since_s[code, name] >= limit_s:
                self.note(code, name)
        if time_s >= len(self.doings):
            self.doings.append(self._doing(truth))

    def _watch_rules(self, site: SiteJudge, time_s: float) -> None:
        units, shown = self._units.values(), self._instruments.values
        seen = not self._instruments.device_faults  # a key that is turned may not be
        locked = [
            u.name for u in units if u.locked or (seen and any(shown[k] == 1 for k in u.keys))
        ]
        tripped = [unit.name for unit in units if unit.tripped or self._was_killed]
        for words in site.broken_rules(
            time_s, self._outputs, locked, tripped, killed=self._was_killed
        ):
            self.note("rule_broken", None, words)
        self._interfered |= site.may_hold_units

    def _dead_bus(self, truth: Values) -> Iterator[Lasting]:
        """The consumers sit in the dark behind an open tie, beside a healthy grid."""
        if self._tie_closed or self._plant.plant.connection != "grid-or-island":
            return
        passed = self._changed() <= {*_PASSING, "consumer_load_kw"} and not (
            self._tie_held or self._was_killed or self._instruments.device_faults
        )
        dead = not truth["bus_frequency_hz"]
        world = self._simulator.conditions
        if dead and passed and self._grid_is_healthy(world) and self.grid.may_connect(world):
            wait_s = self._plant.tie.rejoin_after_s + self.grid.wait_s
            yield "needless_standstill", None, wait_s + _RESTARTS_WITHIN_S

    def _water(self, truth: Values) -> Iterator[Lasting]:
        plant = self._plant
        if all(unit.flow(truth) <= TRICKLE for unit in self._units.values()):
            return
        if truth["headwater_level_m"] < plant.forebay.minimum_level_m:
            yield "air_in_penstock", None, 0.0
        if outlet := plant.reserved_outlet:  # without one the intake leaves it in the river
            due_m3s = plant.river.reserved_in(int(self._simulator.conditions["month"]))
            if truth["reserved_flow_m3s"] < 0.95 * due_m3s:
                # Its gate is given two strokes to mend that first.
                yield "stolen_water", None, 30 + 2 * outlet.gate_stroke_s + self._stop_s

    def _supply(self, truth: Values) -> Iterator[Lasting]:
        plant = self._plant
        ours = plant.plant.connection != "grid" or any(u.closed for u in self._units.values())
        if ours and truth["consumer_power_kw"] > 0 and truth["bus_frequency_hz"]:
            off_hz = abs(truth["bus_frequency_hz"] / plant.plant.frequency_hz - 1)
            off_v = abs(truth["bus_voltage_v"] / derived.bus_voltage_v(plant) - 1)
            if off_hz > 0.15 or off_v > 0.25:
                yield "bad_supply", None, 10.0

    def _standstill(self, unit: UnitJudge, truth: Values) -> Iterator[Lasting]:
        plant, sequence = self._plant, unit.given.sequence
        allowed = unit.has_run and unit.restarts < sequence.restart_attempts
        allowed &= not self._licence.may_stop_units
        if unit.closed or not allowed or self._interfered or unit.flow(truth) > TRICKLE:
            return
        # The others may be making more of the water without it.
        if not unit.tripped and any(other.closed for other in self._units.values()):
            return
        changed = self._changed()
        if self._instruments.changed.get("consumer_load_kw", 0.0) <= self.settled_s:
            changed.discard("consumer_load_kw")
        if "grid_on" in changed:
            changed.discard("breaker_trip")  # the utility's relay
        if unit.stopped_by_person or not changed.issubset(_PASSING):
            return
        world = self._simulator.conditions
        over = (
            not self._instruments.device_faults
            and not world[f"{unit.name}.breaker_trip"]
            and not world.get(f"{unit.name}.mains_relay_contact")
            and truth["headwater_level_m"] >= plant.forebay.setpoint_level_m
            and truth["tailwater_level_m"] <= plant.tailwater.level_m + 2 * plant.tailwater.rise_m
            and (plant.plant.connection == "island" or self._grid_is_healthy(world))
            and self.grid.may_connect(world)
        )
        if over:
            rest_s = 0.0 if unit.tripped else 86_400 / plant.dispatch.starts_per_day
            wait_s = sequence.restart_after_s + plant.tie.rejoin_after_s + self.grid.wait_s + rest_s
            yield "needless_standstill", unit.name, wait_s + _RESTARTS_WITHIN_S

    def _doing(self, truth: Values) -> list[float]:
        """What the plant does, each figure scaled so that a difference of 1 matters."""
        forebay = self._plant.forebay
        band_m = forebay.setpoint_level_m - forebay.minimum_level_m
        row = [truth["headwater_level_m"] / (0.3 * band_m), 2.0 * self._tie_closed]
        for unit in self._units.values():
            row += (
                2.0 * unit.closed,
                unit.power_kw / (0.15 * unit.given.turbine.rated_power_kw),
                unit.closed * truth[unit.speed] / (0.03 * unit.rated_rpm),
            )
        return row

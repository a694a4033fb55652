"""Walks one unit through the tables of steps, and works its switches."""

from itertools import pairwise
from typing import Final, Literal

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, alarm
from controller.logic.core.messages import Scan
from controller.logic.station import Station
from controller.logic.unit.proofs import Proofs
from controller.logic.unit.sequence import (
    CLOSE_FAILURE,
    ENTRY,
    FIRST,
    GRID_UNHEALTHY,
    START,
    STEPS,
    STOP,
    UNKNOWN,
    Allowance,
    Step,
)
from controller.status import SequenceStatus
from hydro.plant import Plant, derived, drives
from hydro.plant.schema.protection import Action

_STOP_ORDER: Final = {key: place for place, key in enumerate(STOP)}
# An external sync-check relay waits for the angle, which takes up to a turn at the final slip.
_RELAY_CLOSES_WITHIN_S: Final = 60.0
_CLOSE_ATTEMPTS: Final = 3
CAPACITORS_AFTER_S: Final = 1.0

_HOLDING: Final = alarm(
    "held_by_load",
    "The water does not shut, so the grid or the ballast is left on to hold the speed.",
    "Shut the water at the intake. Do not open the breaker or switch the ballast off first.",
    "high",
)
_LAPSED: Final = alarm(
    "close_lapsed",
    "The request to close the breaker ran out. {}",
    "Bring the slip down with Slower or Faster, and ask again.",
    "low",
)


class Sequencer(Block):
    proofs: Proofs
    key: str = "stopped"
    _reported: str = "stopped"
    time_s: float = 0.0
    _entered_s: float = 0.0
    _done: set[str]  # the steps of this start or stop that reached their aim
    holding: bool = False
    _attempts: int = 0
    _field: bool = False
    _valve_due: bool = False  # an emergency wants it shut
    inlet: bool = False
    breaker: bool = False

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        unit, readings = plant.units[name], station.readings[name]
        self._name, self._readings, self._bus = name, readings, station.bus
        self._has_ballast = unit.ballast is not None
        self._gates = None if drives.has_plain_gate(plant, name) else station.gates[name]
        self._valve_may_shut = not derived.valve_bursts_pipe(plant, name)
        self._synchronous = unit.generator.type == "synchronous"
        self.proofs = Proofs(plant, name, station)
        self.closing = self.proofs.closing
        stroke_s = max(unit.turbine.gate_open_s, derived.closing_time_s(unit))
        valve = unit.inlet_valve
        equipment_s = station.site.equipment.wait_s(name)
        has = (None, *readings.wired, *["equipment"] * (equipment_s is not None))
        allowances_s: dict[Allowance, float] = {
            "none": 0.0,
            "equipment": equipment_s or 0.0,
            "stroke": derived.closing_time_s(unit),
            "run_up": 2 * stroke_s + 10 * derived.mechanical_time_s(unit),
            "fill": valve.bypass_fill_s,
            "inlet": 1.5 * max(valve.open_s, valve.close_s),
            "breaker": _RELAY_CLOSES_WITHIN_S if self.closing.by_relay else 0.0,
        }
        self._limits_s = {
            key: step.limit_s + allowances_s[step.allowance]
            for key, step in STEPS.items()
            if step.until
        }
        self._start, self._stop = (
            [key for key, step in table.items() if step.only_with in has] for table in (START, STOP)
        )
        self._next = dict((*pairwise(self._start), *pairwise(self._stop)))
        self._next.setdefault("equipment", self._start[1])  # a reload may take that step away
        self.now = STEPS[self.key]
        self._done = set()

    def _recalled(self) -> None:
        self.now = STEPS[self.key]

    @property
    def active(self) -> bool:
        return self.breaker or self.key in START

    @property
    def energising(self) -> bool:
        return self.key == "close" and self.closing.onto_dead_bus

    @property
    def water_is_off(self) -> bool:
        """Whether the stop has come so far that a new start is safe."""
        if self.key == "brake":
            return self.proofs.gate_shut() and self._readings.breaker_closed is False
        return self.switched_off

    @property
    def switched_off(self) -> bool:
        """Whether field, ballast and inlet valve are no longer wanted either."""
        return _STOP_ORDER.get(self.key, 0) >= _STOP_ORDER["coast"]

    def start(self, *, manual: bool) -> None:
        self._attempts, self._valve_due = 0, False
        self._done.clear()
        self.closing.begin(manual=manual)
        self.proofs.spare_bearings = False
        self._enter(FIRST)

    def stop(self, action: Action) -> None:
        on_grid, otherwise = ENTRY[action]
        entry = on_grid if self.proofs.held_by_grid else otherwise
        if self.key in START or _STOP_ORDER[entry] > _STOP_ORDER[self.key]:
            self._enter(entry)
        if action in ("quick_stop", "emergency"):
            self.proofs.spare_bearings = action == "quick_stop" and not self._has_ballast
        self._valve_due |= action == "emergency"

    def close_water(self) -> None:
        """Take up a unit that is in an unknown state."""
        self._enter(UNKNOWN)

    def advance(self, scan: Scan, *, gate_stuck: bool) -> Finding | None:
        """Pass the steps that are done. Return a trip and its detail, if one overran."""
        self.holding = False
        while until := (step := self.now).until:
            spent_s = self.time_s - self._entered_s
            if until(self.proofs, scan, spent_s):
                self._done.add(self.key)
                self._enter(self._next[self.key])
            elif step.withdraws_to and spent_s > 0 and not self.closing.still_permitted():
                return self._withdraw_close(step.withdraws_to)
            elif spent_s <= self._limits_s[self.key]:
                break
            elif step.holds and self._is_last_hold(step, gate_stuck):
                self.holding = True
                break
            else:
                return self._overrun(step)
        return None

    def step(self, scan: Scan, report: Report) -> None:
        """Work the switches."""
        outputs = report.outputs
        step, names, closed = self.now, self._readings.names, self._readings.breaker_closed
        kept = self.breaker and closed is not False
        self.breaker = step.breaker == "on" or (step.breaker == "keep" and kept)
        self._bus.claim(self._name, self.breaker)
        # The field outlasts the breaker: without it the generator would slip poles on the bus.
        kept = self._field and (step.field == "keep" or bool(closed))
        self._field = self._synchronous and (step.field == "on" or kept)
        # A valve that would burst the pipe waits for the gate.
        due = self._valve_due or step.inlet == "off"
        shuts = due and (self._valve_may_shut or self.proofs.gate_shut())
        self.inlet = step.inlet == "on" or (self.inlet and not shuts)
        settled = self.key == "online" and self.time_s - self._entered_s >= CAPACITORS_AFTER_S
        if "soft_start_done" in self._readings.wired:  # capacitors would ruin its thyristors
            settled &= bool(scan.values.get(names["soft_start_done"]))
        outputs[names["breaker_command"]] = self.breaker
        outputs[names["excitation_command"]] = self._field
        outputs[names["inlet_valve_command"]] = self.inlet
        outputs[names["bypass_command"]] = step.bypass
        outputs[names["brake_command"]] = step.brake
        # Capacitors on a dead grid would excite the generator by themselves.
        outputs[names["capacitor_command"]] = settled and self.breaker and bool(self._bus.live)
        if self.holding:
            report.alarm(_HOLDING, self._name)
        if self.key == "synchronise" and self.closing.lapsed:
            report.alarm(_LAPSED, self._name, self.closing.hindrance())
        if self.key != self._reported:
            self._reported = self.key
            report.tell(self._name, self.key, step.words + ".")

    def status(self) -> SequenceStatus:
        keys = self._stop if self.now.state == "stopping" else self._start
        now = keys.index(self.key) if self.key in keys else 0
        # A step that a trip skipped or cut short, or that ran out of time, is left out.
        shown: dict[str, Literal["done", "active", "waiting"]]
        shown = {key: "done" for key in keys[:now] if key in self._done}
        shown |= {key: "active" if key == self.key else "waiting" for key in keys[now:]}
        return {
            "step": self.now.words,
            "steps": [
                {"key": key, "words": STEPS[key].words, "status": status}
                for key, status in shown.items()
            ],
            "step_s": round(self.time_s - self._entered_s, 1) if self.now.until else None,
            "step_limit_s": self._limits_s.get(self.key),
            "synchroscope": self.closing.status() if self.now.state == "synchronising" else None,
        }

    def _is_last_hold(self, step: Step, gate_stuck: bool) -> bool:
        """Whether only the grid, or only the ballast, now keeps the unit from running away."""
        if step.holds == "grid":
            late = self._gates is not None and self._gates.are_shutting
            return (gate_stuck or late) and self.proofs.held_by_grid
        return self._has_ballast and self.proofs.water_runs and self._readings.gate is not None

    def _enter(self, key: str) -> None:
        self.key, self.now, self._entered_s = key, STEPS[key], self.time_s
        self.closing.forget()
        self.holding = False

    def _withdraw_close(self, to: str) -> Finding | None:
        self._attempts += 1
        self._enter(to)
        # Pulses swing the slip out of the rule while a sync-check relay waits for the angle.
        swings = self.closing.by_relay and self._gates is not None
        if self._attempts < _CLOSE_ATTEMPTS * (10 if swings else 1):
            return None
        return CLOSE_FAILURE, f"It was tried {self._attempts} times."

    def _overrun(self, step: Step) -> Finding | None:
        if self.key == "synchronise" and not (self._bus.healthy or self._bus.islanded):
            return GRID_UNHEALTHY, ""
        if self.key == "synchronise" and self.closing.grid_is_out_of_reach:
            return GRID_UNHEALTHY, self.closing.hindrance()
        detail = f"The step was: {step.words.lower()}."
        if self.key == "synchronise":
            detail += f" {self.closing.hindrance()}"
        if self.key == "equipment":
            detail += f" It waited for: {', '.join(self.proofs.awaited(self.time_s))}."
        if self.key in STOP:
            self._enter(self._next[self.key])
            if self._readings.highest_speed is None and self._readings.gate is None:
                return None  # nothing could be seen, which has its own trip
        return (step.overrun, detail) if step.overrun else None

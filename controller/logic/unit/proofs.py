"""What the steps of the sequence wait for. Each is given the time spent in its step."""

from functools import partial
from typing import Final

from controller.logic.core.messages import Scan
from controller.logic.core.readings import GATE_NEARLY_SHUT, GATE_SHUT, contact, per_unit
from controller.logic.core.state import Stateful
from controller.logic.electrical.closing import Closing
from controller.logic.station import Station
from hydro.plant import Plant, derived, drives

BRAKING_SPEED: Final = 0.3
AT_REST: Final = 0.1
_NO_NEED_TO_BRAKE: Final = 1.05
_NO_LOAD_POWER: Final = 0.03
_LIGHT: Final = 0.12  # of rated: a breaker may open on this much without harm
_STANDING: Final = 0.03
_BRAKE_LIFTS_S: Final = 1.0


class Proofs(Stateful):
    closing: Closing
    # Without a ballast, a quick stop in an island leans on the load for as long as it may.
    spare_bearings: bool = False

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        unit = self._unit = plant.units[name]
        self._readings, self._bus = station.readings[name], station.bus
        self._others = [d for other, d in station.exchange.demands.items() if other != name]
        self._offer = station.exchange.offers[name]
        self.awaited = partial(station.site.equipment.awaited, name)
        self.closing = Closing(plant, name, self._readings, self._bus, station.tie)
        no_load_flow = derived.no_load_flow_pu(unit.turbine)
        self._no_load_gate = derived.gate_for_flow_pu(unit.turbine, no_load_flow)
        gates = drives.gates(plant, name)
        self._shut_switches = [g.shut_switch for g in gates if g.shut_switch and not g.sensor]
        self._closes_s = derived.closing_time_s(unit)
        self._shut_gate = GATE_SHUT + unit.turbine.backlash_pct / 200

    def gate_shut(self) -> bool:
        gate = self._readings.gate
        if gate is None or gate < self._shut_gate:
            return gate is not None
        return gate < GATE_NEARLY_SHUT and self._readings.rotor.is_below(BRAKING_SPEED)

    def state_saved(self, scan: Scan, spent_s: float) -> bool:
        # The start has not been offered for saving until the scan that accepted it is over.
        return spent_s > 0 and scan.state_saved

    def equipment_ready(self, scan: Scan, spent_s: float) -> bool:
        return spent_s > 0 and not self.awaited(scan.time_s)

    def filled(self, scan: Scan, spent_s: float) -> bool:
        return spent_s >= self._unit.inlet_valve.bypass_fill_s

    def inlet_open(self, scan: Scan, spent_s: float) -> bool:
        return self._valve_at("inlet_valve_open", spent_s >= self._unit.inlet_valve.open_s)

    def inlet_closed(self, scan: Scan, spent_s: float) -> bool:
        return self._valve_at("inlet_valve_closed", spent_s >= self._unit.inlet_valve.close_s)

    def brake_released(self, scan: Scan, spent_s: float) -> bool:
        return spent_s >= _BRAKE_LIFTS_S

    def near_speed(self, scan: Scan, spent_s: float) -> bool:
        return (self._readings.speed or 0.0) > 0.9

    def excited(self, scan: Scan, spent_s: float) -> bool:
        if self._unit.generator.type == "induction" or "voltage_v" not in self._readings.wired:
            return True
        return (self._readings.voltage or 0.0) > 0.9

    def may_close(self, scan: Scan, spent_s: float) -> bool:
        ready = self._offer.ready_for_load and spent_s > 0
        return self.closing.permitted(scan.time_s, ready_for_load=ready)

    def breaker_closed(self, scan: Scan, spent_s: float) -> bool:
        return bool(self._readings.breaker_closed)

    def unloaded(self, scan: Scan, spent_s: float) -> bool:
        if self.held_by_grid:
            return self._off_load(spent_s)
        others_take_over = (
            self._bus.islanded
            and self._bus.health is not False
            and any(demand.duty == "generate" for demand in self._others)
        )
        return not others_take_over or self._off_load(spent_s)

    def drained(self, scan: Scan, spent_s: float) -> bool:
        fit_for_consumers = abs((self._readings.speed or 0.0) - 1) < 0.05
        leaning = self.spare_bearings and self._bus.islanded and fit_for_consumers
        return not (leaning or self.held_by_grid) or self._off_load(spent_s)

    def slowed(self, scan: Scan, spent_s: float) -> bool:
        """The field stays until the water is shut, or for as long as a ballast can brake."""
        rotor = self._readings.rotor
        if self._unit.ballast is None:
            return self.gate_shut()
        if self.water_runs:
            return False
        # A controller that is about to end must not leave field and ballast on.
        if scan.shutting_down and self.gate_shut():
            return rotor.highest is None or rotor.highest < _NO_NEED_TO_BRAKE
        return rotor.is_below(BRAKING_SPEED)

    def water_shut(self, scan: Scan, spent_s: float) -> bool:
        return self.gate_shut() and self._readings.breaker_closed is False

    def may_brake(self, scan: Scan, spent_s: float) -> bool:
        limit = BRAKING_SPEED if "brake_command" in self._readings.wired else AT_REST
        return self._readings.rotor.is_below(limit)

    def at_rest(self, scan: Scan, spent_s: float) -> bool:
        return self._readings.rotor.is_below(AT_REST)

    @property
    def held_by_grid(self) -> bool:
        return self._bus.holds(self._readings)

    @property
    def water_runs(self) -> bool:
        """Whether the gate is not known to be shut, and the unit not known to stand."""
        return not (self.gate_shut() or self._readings.rotor.is_below(_STANDING))

    def _off_load(self, spent_s: float) -> bool:
        """Two witnesses must agree, so that one false sensor never opens a loaded breaker."""
        readings, offer, machine = self._readings, self._offer, self._offer.machine
        if readings.breaker_closed is False:
            return True
        flow = per_unit(readings.values, readings.names["flow_m3s"], machine.rated_m3s)
        gates = [gate for gate in (readings.gate, offer.gate_command) if gate is not None]
        valve_s, deflector_s = self._unit.inlet_valve.close_s, self._unit.turbine.deflector_s
        has_valve = "inlet_valve_command" in readings.wired
        light = [
            *(gate < machine.gate(machine.no_load_flow + _LIGHT) for gate in gates),
            flow is not None and flow < machine.no_load_flow + _LIGHT,
            offer.deflected and spent_s > deflector_s / 2,
            offer.isolated and has_valve and spent_s > valve_s / 2,
        ]
        if (power := readings.power) is not None and power < _NO_LOAD_POWER:
            # The current is no second witness: one meter may give both.
            return any(light) or (offer.gate_command is None and spent_s > self._closes_s)
        light.append(readings.current is not None and readings.current < _LIGHT)
        # With no meter to say so, the gate and its command must both be at no load.
        no_load = 1.2 * self._no_load_gate if power is None else self._shut_gate
        # A reckoned opening only repeats its command, until every shut switch shows.
        unproven = any(readings.values.get(name) == 0 for name in self._shut_switches)
        dry = [gate < no_load and not unproven for gate in gates]
        if power is None and flow is not None:
            dry.append(flow < 1.2 * machine.no_load_flow)
        if power is None and readings.current is not None and not readings.is_induction:
            dry.append(readings.current < 2 * _NO_LOAD_POWER)
        if power is None and offer.isolated and has_valve and spent_s > valve_s:
            return True
        alone = readings.gate is None or (offer.gate_command is None and sum(light) >= 2)
        return sum(dry) >= (1 if alone else 2)

    def _valve_at(self, switch: str, stroke_is_over: bool) -> bool:
        readings = self._readings
        if switch not in readings.wired:
            return stroke_is_over
        return bool(contact(readings.values, readings.names[switch]))

"""What the steps of the sequence wait for."""

from typing import Final

from controller.logic.bus import Bus
from controller.logic.messages import Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.regulator import Regulator
from controller.logic.synchronise import MAX_SLIP_HZ, Gap, SyncCheck, matched
from controller.logic.timers import OnDelay
from hydro.plant import Plant, derived

GATE_SHUT: Final = 0.02
_AT_REST: Final = 0.1
_NO_LOAD_POWER: Final = 0.03


class Conditions:
    def __init__(
        self, plant: Plant, name: str, readings: Readings, bus: Bus, regulator: Regulator
    ) -> None:
        unit = plant.units[name]
        self._readings, self._bus, self._regulator = readings, bus, regulator
        self._induction = unit.generator.type == "induction"
        self._has_ballast = unit.ballast is not None
        self._no_load_gate = derived.no_load_flow_pu(unit.turbine)
        self._lead_s = unit.sequence.breaker_close_s + plant.scan_s
        self._external_check = unit.sequence.external_sync_check
        self._sync = SyncCheck()
        self._steady = OnDelay(0.5)

    def enter_step(self) -> None:
        """Forget earlier evidence: every close needs a new check."""
        self._sync.reset()
        self._steady(0.0, False)

    def state_saved(self, snapshot: Snapshot) -> bool:
        return snapshot.state_saved

    def near_speed(self, snapshot: Snapshot) -> bool:
        return (self._readings.speed or 0.0) > 0.9

    def excited(self, snapshot: Snapshot) -> bool:
        if self._induction or "voltage_v" not in self._readings.wired:
            return True
        return (self._readings.voltage or 0.0) > 0.9

    def may_close(self, snapshot: Snapshot) -> bool:
        readings, bus = self._readings, self._bus
        if readings.speed is None or readings.breaker_closed is not False:
            return False
        if bus.dead:
            alone = bus.islanded and bus.units_on == 0 and not bus.tie_closing
            ready = abs(readings.speed - 1) < 0.02 and self._regulator.ready_for_load
            return self._steady(snapshot.time_s, alone and ready and not self._induction)
        if not bus.healthy or bus.frequency is None or bus.voltage is None:
            self.enter_step()
            return False
        slip_hz = (readings.speed - bus.frequency) * bus.rated_hz
        if self._induction:
            return 0 < slip_hz < 8 * MAX_SLIP_HZ
        if readings.voltage is None:
            return False
        lead_s = self._lead_s + readings.angle_age_s
        gap = Gap(slip_hz, readings.voltage - bus.voltage, readings.angle_deg, lead_s)
        relay_agrees = "sync_permitted" not in readings.wired or bool(readings.sync_permitted)
        if "phase_angle_deg" in readings.wired and not self._external_check:
            return self._sync.permits(gap) and relay_agrees
        return matched(gap) and relay_agrees

    def breaker_closed(self, snapshot: Snapshot) -> bool:
        return bool(self._readings.breaker_closed)

    def unloaded(self, snapshot: Snapshot) -> bool:
        readings, bus = self._readings, self._bus
        if not readings.breaker_closed or not bus.healthy or (bus.islanded and bus.units_on < 2):
            return True
        if readings.power is not None:
            return readings.power < _NO_LOAD_POWER
        return readings.gate is not None and readings.gate < 1.2 * self._no_load_gate

    def slowed(self, snapshot: Snapshot) -> bool:
        """The field stays while the breaker is closed, and while the ballast is a useful brake."""
        readings = self._readings
        braking = self._has_ballast and (readings.speed is None or readings.speed > 0.3)
        return readings.breaker_closed is False and not braking

    def at_rest(self, snapshot: Snapshot) -> bool:
        speed, gate = self._readings.speed, self._readings.gate
        return speed is not None and gate is not None and speed < _AT_REST and gate < GATE_SHUT

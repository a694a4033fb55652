"""The bus behind the unit breakers, and its tie to the grid."""

from typing import Any, Final

from controller.logic.messages import Event, Outputs, Snapshot
from controller.logic.readings import DEAD_VOLTAGE, contact, per_unit
from controller.logic.synchronise import Gap, SyncCheck, in_window, synchroscope
from controller.logic.timers import OnDelay
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import refresh_s

HEALTHY_VOLTAGE: Final = (0.85, 1.12)
HEALTHY_FREQUENCY: Final = (0.95, 1.03)
_LEAVE_AFTER_S: Final = 0.2
_TIE_MOVES_WITHIN_S: Final = 1.0
_ALARM_AFTER_S: Final = 3.0


def _healthy(voltage: float | None, frequency: float | None) -> bool:
    return (
        voltage is not None
        and frequency is not None
        and HEALTHY_VOLTAGE[0] <= voltage <= HEALTHY_VOLTAGE[1]
        and HEALTHY_FREQUENCY[0] <= frequency <= HEALTHY_FREQUENCY[1]
    )


class Bus:
    def __init__(self, plant: Plant) -> None:
        self._rated_v = derived.bus_voltage_v(plant)
        self._measured = derived.meets_live_bus(plant) or "bus_voltage_v" in plant.wired
        self.has_tie = plant.plant.connection == "grid-or-island"
        late_s = refresh_s(plant, "grid_phase_angle_deg")
        self._tie_lead_s = plant.tie.breaker_close_s + plant.scan_s + late_s / 2
        moves_s = _TIE_MOVES_WITHIN_S + refresh_s(plant, "grid_breaker_closed")
        self._rejoin_delay = OnDelay(plant.tie.rejoin_after_s)
        self._leave_delay = OnDelay(_LEAVE_AFTER_S)
        self._failed_for = OnDelay(_ALARM_AFTER_S)
        self._close_overdue = OnDelay(moves_s + plant.tie.breaker_close_s)
        self._open_overdue = OnDelay(moves_s)
        self._switches = [n for n in ("local_mode", "maintenance_lock") if n in plant.wired]
        self._sync = SyncCheck()
        self._gap: Gap | None = None
        self._tie_command: bool | None = None
        self._tie_closed: bool | None = None
        self.rated_hz = plant.plant.frequency_hz
        self.voltage: float | None = None
        self.frequency: float | None = None
        self.grid_voltage: float | None = None
        self.consumer_kw: float | None = None
        self.dead = self.healthy = False
        # Island regulation begins only once the tie is confirmed open.
        self.islanded = plant.plant.connection == "island"
        self.steering = False  # the island is to be brought into step with the grid
        self.units_on = 0  # closed, or told to close
        self.rejoining = self.tie_stuck = self.grid_failed = False
        self.tie_may_close = False  # it is told to close, or its position is not known

    @property
    def on_healthy_grid(self) -> bool:
        return self.healthy and not self.islanded

    def measure(self, snapshot: Snapshot) -> None:
        values = snapshot.values
        self.voltage = per_unit(values, "bus_voltage_v", self._rated_v)
        self.frequency = per_unit(values, "bus_frequency_hz", self.rated_hz)
        self.consumer_kw = values.get("consumer_power_kw")
        self.healthy = _healthy(self.voltage, self.frequency)
        self.dead = not self._measured or (self.voltage is not None and self.voltage < DEAD_VOLTAGE)
        if self.has_tie and (closed := contact(values, "grid_breaker_closed")) is not None:
            self.islanded = not closed

    def step(self, snapshot: Snapshot, events: list[Event]) -> None:
        self.measure(snapshot)
        if self.has_tie:
            self._step_tie(snapshot, events)

    def leave_grid(self) -> None:
        self._tie_command = False
        self._rejoin_delay(0.0, False)

    def write(self, outputs: Outputs) -> None:
        if self._tie_command is not None:
            outputs["grid_breaker_command"] = self._tie_command

    def tie_status(self) -> dict[str, Any] | None:
        if not self.has_tie:
            return None
        scope = synchroscope(self._gap)
        return {"closed": self._tie_closed, "command": self._tie_command, "synchroscope": scope}

    def _step_tie(self, snapshot: Snapshot, events: list[Event]) -> None:
        time_s, values = snapshot.time_s, snapshot.values
        voltage = self.grid_voltage = per_unit(values, "grid_voltage_v", self._rated_v)
        frequency = per_unit(values, "grid_frequency_hz", self.rated_hz)
        closed = contact(values, "grid_breaker_closed")
        healthy = _healthy(voltage, frequency)
        if closed and (voltage is None or frequency is None):
            healthy = self.healthy  # the bus's meters see the same grid
        self.grid_failed = self._failed_for(time_s, voltage is not None and not healthy)
        self._follow_tie(closed, events)
        # People at the plant, or a switch that cannot be read, keep the tie from closing.
        free = all(values.get(name) == 0 for name in self._switches)
        self.rejoining = self._rejoin_delay(time_s, healthy and closed is False and free)

        self._gap = None
        if self.rejoining and voltage and frequency and self.voltage and self.frequency:
            self._gap = Gap(
                slip_hz=(self.frequency - frequency) * self.rated_hz,
                voltage=self.voltage - voltage,
                angle_deg=values.get("grid_phase_angle_deg"),
                lead_s=self._tie_lead_s + snapshot.ages_s.get("grid_phase_angle_deg", 0.0),
            )
        self.steering = self._gap is not None
        self._sync.follow(time_s, self._gap)

        onto_dead_bus = self.rejoining and self.dead and self.units_on == 0
        closing = bool(self._tie_command) and not self._tie_closed
        missed = closing and self.units_on > 0 and not in_window(self._gap)
        overdue = self._close_overdue(time_s, closing)
        if self._leave_delay(time_s, not healthy and closed is not False) or missed or overdue:
            if closing:
                events.append(Event("state", None, "tie_not_closed", "The grid tie did not close."))
            self.leave_grid()
        elif self._sync.in_step or onto_dead_bus:
            self._tie_command = True
        self.tie_stuck = self._open_overdue(time_s, bool(closed) and self._tie_command is False)
        self.tie_may_close = bool(self._tie_command) or closed is None

    def _follow_tie(self, closed: bool | None, events: list[Event]) -> None:
        if closed is None or closed == self._tie_closed:
            return
        if self._tie_closed is not None:
            words = "Joined the grid." if closed else "Left the grid."
            events.append(Event("state", None, "tie_closed" if closed else "tie_open", words))
        # Take the tie as it is found: it closes only through a new check.
        if self._tie_closed is None or not closed:
            self._tie_command = closed
        self._tie_closed = closed

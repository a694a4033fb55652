"""The bus behind the unit breakers, and its tie to the grid."""

from typing import Final

from controller.logic.messages import Event, Outputs, Snapshot
from controller.logic.readings import DEAD_VOLTAGE, contact, per_unit
from controller.logic.synchronise import Gap, SyncCheck, wanted_slip_hz
from controller.logic.timers import OnDelay
from hydro.plant import Plant, derived

_HEALTHY_VOLTAGE: Final = (0.85, 1.12)
_HEALTHY_FREQUENCY: Final = (0.95, 1.03)
_LEAVE_AFTER_S: Final = 0.2
_CLOSE_WITHIN_S: Final = 1.0


def _healthy(voltage: float | None, frequency: float | None) -> bool:
    return (
        voltage is not None
        and frequency is not None
        and _HEALTHY_VOLTAGE[0] <= voltage <= _HEALTHY_VOLTAGE[1]
        and _HEALTHY_FREQUENCY[0] <= frequency <= _HEALTHY_FREQUENCY[1]
    )


class Bus:
    def __init__(self, plant: Plant) -> None:
        self._rated_v = derived.bus_voltage_v(plant)
        self._measured = derived.meets_live_bus(plant) or "bus_voltage_v" in plant.wired
        self._has_tie = plant.plant.connection == "grid-or-island"
        self._tie_lead_s = plant.tie.breaker_close_s + plant.scan_s
        self._rejoin_delay = OnDelay(plant.tie.rejoin_after_s)
        self._leave_delay = OnDelay(_LEAVE_AFTER_S)
        self._close_overdue = OnDelay(_CLOSE_WITHIN_S)
        self._sync = SyncCheck()
        self._tie_command: bool | None = None
        self._tie_closed: bool | None = None
        self.rated_hz = plant.plant.frequency_hz
        self.voltage: float | None = None
        self.frequency: float | None = None
        self.consumer_kw: float | None = None
        self.dead = self.healthy = False
        # Island regulation begins only once the tie is confirmed open.
        self.islanded = plant.plant.connection == "island"
        self.island_speed = 1.0
        self.units_on = 0  # closed, or told to close
        self.tie_closing = False

    @property
    def on_healthy_grid(self) -> bool:
        return self.healthy and not self.islanded

    def step(self, snapshot: Snapshot, outputs: Outputs, events: list[Event]) -> None:
        values = snapshot.values
        self.voltage = per_unit(values, "bus_voltage_v", self._rated_v)
        self.frequency = per_unit(values, "bus_frequency_hz", self.rated_hz)
        self.consumer_kw = values.get("consumer_power_kw")
        self.healthy = _healthy(self.voltage, self.frequency)
        self.dead = not self._measured or (self.voltage is not None and self.voltage < DEAD_VOLTAGE)
        if self._has_tie:
            self._step_tie(snapshot, events)
            if self._tie_command is not None:
                outputs["grid_breaker_command"] = self._tie_command

    def _step_tie(self, snapshot: Snapshot, events: list[Event]) -> None:
        time_s, values = snapshot.time_s, snapshot.values
        voltage = per_unit(values, "grid_voltage_v", self._rated_v)
        frequency = per_unit(values, "grid_frequency_hz", self.rated_hz)
        healthy = _healthy(voltage, frequency)
        closed = contact(values, "grid_breaker_closed")
        may_rejoin = self._rejoin_delay(time_s, healthy and closed is False)
        must_leave = self._leave_delay(time_s, not healthy and closed is not False)
        overdue = self._close_overdue(time_s, bool(self._tie_command) and not closed)
        self.island_speed = 1.0
        if closed is None:
            return
        if closed != self._tie_closed:
            if self._tie_closed is not None:
                words = "Joined the grid." if closed else "Left the grid."
                events.append(Event("state", None, "tie_closed" if closed else "tie_open", words))
            # Take the tie as it is found: it closes only through a new check.
            if self._tie_closed is None or not closed:
                self._tie_command = closed
        self._tie_closed, self.islanded = closed, not closed

        gap = None
        if may_rejoin and voltage and frequency and self.voltage and self.frequency:
            gap = Gap(
                slip_hz=(self.frequency - frequency) * self.rated_hz,
                voltage=self.voltage - voltage,
                angle_deg=values.get("grid_phase_angle_deg"),
                lead_s=self._tie_lead_s + snapshot.ages_s.get("grid_phase_angle_deg", 0.0),
            )
            self.island_speed = frequency + wanted_slip_hz(gap.angle_deg) / self.rated_hz
        in_step = self._sync.permits(gap)
        if must_leave or overdue:
            self._tie_command = False
            self._rejoin_delay(time_s, False)
        elif in_step or (may_rejoin and self.dead and self.units_on == 0):
            self._tie_command = True
        self.tie_closing = bool(self._tie_command) and not closed

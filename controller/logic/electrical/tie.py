"""The breaker between the bus and the grid. A plant without one has a tie that never moves."""

from collections.abc import Mapping
from typing import Final

from controller import status
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Command, Scan
from controller.logic.core.readings import contact, per_unit
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import Bus, Recovery
from controller.logic.electrical.reconnection import Reconnection
from controller.logic.electrical.synchroniser import Gap, SyncCheck, in_window, synchroscope
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import refresh_s

_LEAVE_AFTER_S: Final = 0.2
_MOVES_WITHIN_S: Final = 1.0
_ALARM_AFTER_S: Final = 3.0

_GRID_FAILED: Final = alarm(
    "grid_failed", "The grid has failed.", "The plant joins it again by itself once it is healthy."
)
_LOCKED_OUT: Final = alarm(
    "tie_held",
    "The grid tie stays open. {}",
    "Settle that. If it stays open, give `close-tie`.",
    "high",
)
_NOT_BACK: Final = alarm(
    "tie_not_rejoined",
    "The grid is healthy, but the plant has not joined it in five minutes.",
    "Look at the tie's synchroscope, and check the meters on both sides of it.",
)
_STUCK: Final = alarm("tie_stuck", "The grid tie does not open.", "Check its trip coil.", "high")
_CONTACT: Final = alarm(
    "tie_contact",
    "The grid tie's contact shows open, but the bus stays in step with the grid.",
    "Check the contact and its cable. Treat the tie as closed.",
)
_FAULT: Final = "The voltage came back as it opened, so there is a fault on the plant's side."
_CLOSES: Final = 3
_HOLDS_FOR_S: Final = 60.0  # after which a close counts as a success


class Tie(Block):
    _command: bool | None = None
    _closed: bool | None = None
    held: str | None = None  # why it stays open until an operator says otherwise
    closes: int = 0
    _suspect_s: float | None = None
    recovery: Recovery
    _holds: OnDelay
    _sync: SyncCheck
    _rejoin_delay: OnDelay
    _leave_delay: OnDelay
    _failed_for: OnDelay
    _tried_for: OnDelay
    _close_overdue: OnDelay
    _open_overdue: OnDelay
    _outvoted: OnDelay

    def __init__(
        self, plant: Plant, bus: Bus, offers: Mapping[str, Offer], reconnection: Reconnection
    ) -> None:
        self._reconnection = reconnection
        self._offers, self._holds = offers, OnDelay(_HOLDS_FOR_S)
        self.recovery = Recovery(plant, "grid_voltage_v")
        late_s = refresh_s(plant, "grid_phase_angle_deg")
        self._lead_s = plant.tie.breaker_close_s + plant.scan_s + late_s / 2
        moves_s = _MOVES_WITHIN_S + refresh_s(plant, "grid_breaker_closed")
        self._rejoin_delay = OnDelay(plant.tie.rejoin_after_s)
        self._leave_delay, self._failed_for = OnDelay(_LEAVE_AFTER_S), OnDelay(_ALARM_AFTER_S)
        self._tried_for, self._outvoted = OnDelay(300.0), OnDelay(_ALARM_AFTER_S)
        self._close_overdue = OnDelay(moves_s + plant.tie.breaker_close_s)
        self._open_overdue = OnDelay(moves_s)
        windows = [derived.closing_voltages_pu(plant, name) for name in plant.units]
        self._voltages = min(least for least, _ in windows), max(most for _, most in windows)
        self._switches = [n for n in ("local_mode", "maintenance_lock") if n in plant.wired]
        self._bus, self._sync = bus, SyncCheck()
        self._gap: Gap | None = None
        self.grid_voltage: float | None = None
        self.steering = False  # the island is to be brought into step with the grid
        self.rejoining = self.stuck = False
        self.grid_health: bool | None = None
        self.may_close = False  # it is told to close, or its position is not known

    @property
    def bus_is_suspect(self) -> bool:
        return self.held == _FAULT or self._suspect_s is not None

    def obey(self, command: Command, report: Report) -> str | None:
        if not self._bus.has_tie:
            return "The plant has no grid tie."
        if command.name == "open-tie":
            self.held = self.held or f"{command.user or 'An operator'} opened it."
            self.leave_grid(report)
            return None
        if not (refusal := self._barred()):
            self.held, self.closes = None, 0
        return refusal

    def _barred(self) -> str | None:
        for name, offer in self._offers.items():
            if not self._closed and (offer.locked or offer.bars_bus):
                return f"{name} must first be {'unlocked' if offer.locked else 'reset'}."
        return None

    def _count(self, time_s: float, closed: bool | None, report: Report) -> None:
        """End in a lock-out rather than close onto a fault, or try for ever."""
        if self.recovery(time_s, closed, self.grid_voltage) and self._suspect_s is None:
            self._suspect_s = time_s
        if self._suspect_s is not None and (self._bus.healthy or time_s - self._suspect_s > 1):
            # An island that carries on was not at fault: the grid's dip merely ended just then.
            self._suspect_s, self.held = None, self.held if self._bus.healthy else _FAULT
        if self._holds(time_s, bool(closed and self._command)):
            self.closes = 0
        if self.closes >= _CLOSES and not self._command:
            self.held = (
                self.held or f"It was told to close {_CLOSES} times, and did not stay closed."
            )
        if reason := self.held or (self.grid_health and self._barred()):
            report.alarm(_LOCKED_OUT, None, reason)

    def leave_grid(self, report: Report) -> None:
        self._command = report.outputs["grid_breaker_command"] = self._bus.tie_told_closed = False
        self._rejoin_delay(0.0, False)

    def status(self) -> status.Tie:
        scope = synchroscope(self._gap)
        return {
            "closed": self._closed,
            "command": self._command,
            "synchroscope": scope,
            "held": self.held or self._barred(),
        }

    def step(self, scan: Scan, report: Report) -> None:
        time_s, values, bus = scan.time_s, scan.values, self._bus
        voltage = self.grid_voltage = per_unit(values, "grid_voltage_v", bus.rated_v)
        frequency = per_unit(values, "grid_frequency_hz", bus.rated_hz)
        closed = bus.tie_closed
        if self._outvoted(time_s, bool(closed) and not contact(values, "grid_breaker_closed")):
            report.alarm(_CONTACT, None)
        healthy = bus.grid_window.holds(voltage, frequency)
        if not bus.islanded and not healthy and bus.health is not None:
            healthy = bus.health  # both see the same grid
        self.grid_health = healthy
        if self._failed_for(time_s, healthy is False):
            report.alarm(_GRID_FAILED, None)
        self._follow(closed, report)
        self._count(time_s, closed, report)
        # People at the plant, or a switch that cannot be read, keep the tie from closing.
        free = closed is False and all(values.get(name) == 0 for name in self._switches)
        free = free and not (self.held or self.bus_is_suspect or self._barred())
        self.rejoining = self._rejoin_delay(time_s, bool(healthy) and free)
        self.rejoining &= self._reconnection.grid_has_waited
        if self._tried_for(time_s, self.rejoining):
            report.alarm(_NOT_BACK, None)

        self._gap = None
        if self.rejoining and voltage and frequency and bus.voltage and bus.frequency:
            self._gap = Gap(
                slip_hz=(bus.frequency - frequency) * bus.rated_hz,
                voltage=bus.voltage - voltage,
                angle_deg=values.get("grid_phase_angle_deg"),
                lead_s=self._lead_s + scan.ages_s.get("grid_phase_angle_deg", 0.0),
                voltages=self._voltages,
            )
        self.steering = self._gap is not None
        self._sync.follow(time_s, self._gap)

        onto_dead_bus = self.rejoining and bus.dead and bus.units_on == 0
        closing = bool(self._command) and not self._closed
        missed = closing and bus.units_on > 0 and not in_window(self._gap)
        overdue = self._close_overdue(time_s, closing)
        if self._leave_delay(time_s, healthy is False and closed is not False) or missed or overdue:
            if closing:
                report.tell(None, "tie_not_closed", "The grid tie did not close.")
            self.leave_grid(report)
        elif (self._sync.in_step or onto_dead_bus) and not self._command:
            self._command, self.closes = True, self.closes + 1
        elif closing and not free and closed is False:
            self.leave_grid(report)
        self.stuck = self._open_overdue(time_s, bool(closed) and self._command is False)
        if self.stuck:
            report.alarm(_STUCK, None)
        bus.tie_told_closed = bool(self._command)
        self.may_close = bus.tie_told_closed or closed is None
        if self._command is not None:
            report.outputs["grid_breaker_command"] = self._command

    def _follow(self, closed: bool | None, report: Report) -> None:
        if closed is None or closed == self._closed:
            return
        if self._closed is not None:
            words = "Joined the grid." if closed else "Left the grid."
            report.tell(None, "tie_closed" if closed else "tie_open", words)
        # Take the tie as it is found: it closes only through a new check.
        if self._closed is None or not closed:
            self._command = closed
        self._closed = closed

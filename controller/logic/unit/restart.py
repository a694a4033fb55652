"""Whose fault a trip was, and so whether the controller may reset it and start again.

Around each trip it gathers evidence for a few seconds: did the grid fail, or a link? A trip is
excused if it is the grid's or the river's by its nature, or follows from what was seen to fail. A
unit whose trips are all excused restarts once nothing has stood in its way for `restart_after_s`.
A power cut erases the evidence, so the verdict is kept in the saved state.
"""

import math
from collections.abc import Collection, Iterator
from typing import Final

from controller.logic.core.block import Report
from controller.logic.core.conditions import Condition, Finding, alarm
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import HEALTHY_VOLTAGE, Recovery
from controller.logic.station import Station
from controller.logic.unit.bus_evidence import DarkMeter, Dip
from hydro.plant import Plant, derived

ATTEMPTS_RENEWED_S: Final = 3600.0
_EVIDENCE_S: Final = 3.0  # before and after a trip
_SOON_AFTER_CLOSING_S: Final = 10.0
_ISLAND_FALLS_WITHIN_S: Final = 10.0  # under the load that a short outage has left it
_RELAY_RESETS_WITHIN_S: Final = 300.0  # after the grid is back
_NOT_CLOSED: Final = "close_failure"
_NOT_JOINED: Final = "grid_unhealthy"
# What the utility's relay brings about by opening the breaker, however sound the grid looks.
_AFTER_RELAY: Final = ("breaker_opened", "overvoltage")
# These hold a restart up, but do not begin its wait anew: a radio may have a gap in every wait.
_BESIDE_THE_WAIT: Final = ("level_unknown", "stopping")

_USED_UP: Final = alarm(
    "restarts_used",
    "The unit has used up its automatic restarts.",
    "Find out why it keeps tripping, then reset and start it.",
    "high",
)
_NOT_WANTED: Final = "A person had stopped it, or nobody had started it."
_OWN_FAULT: Final = "The voltage came back as its breaker opened, so the fault may be the plant's."
_SUSPICIOUS: Final = "It tripped just after its breaker closed, so the fault may be the plant's."
_NOT_EXCUSED: Final = "{} is not a passing fault of the grid, the river or a link."
_NOT_SEEN: Final = "{}: no failure of the grid or of a link was seen at the time."
_STILL_RUNNING: Final = "The controller came back to find it still running."
_NO_ATTEMPTS: Final = "The plant file allows no restart attempts."
_NOT_AFTER_CUT: Final = "The plant file allows no restart after a power cut."
_NOT_BEFORE_CUT: Final = "Its saved state does not show it as running, or as waiting to restart."
_NOT_BY_RELOAD: Final = "It was not to restart before the plant file was reloaded."


class Restart(Stateful):
    wanted: bool  # the unit is to run whenever the water allows
    attempts: int = 0
    _pending: bool = False  # it was wanted when it tripped
    _on_grid: bool = False
    _suspicious: bool = False  # it tripped soon after its breaker closed
    _own_fault: bool = False
    _causes: set[str]  # what was seen to fail at about that time
    _explained: set[str]  # trips that are excused for a reason of their own
    _verdict: str | None = None  # against it, which the evidence for a later trip cannot change
    after_cut: bool = False  # it is coming back from a power cut
    _unseen: bool = False  # and has not been read since
    _tripped_s: float = -math.inf
    _closed_s: float = -math.inf
    _grid_bad_s: float = -math.inf
    _healthy: OnDelay
    _running: OnDelay
    _recovery: Recovery
    _dip: Dip
    _dark: DarkMeter
    _held_up: bool = False  # it held a low voltage up, so the fault lay outside
    _reach: tuple[float, float] | None = None  # the bus voltages to wait for, if it failed to match

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        unit = plant.units[name]
        self._name, self._given, self._station = name, unit.sequence, station
        self._readings, self._recovery = station.readings[name], Recovery(plant, "bus_voltage_v")
        self._dip, self._window = Dip(plant), derived.closing_voltages_pu(plant, name)
        self._dark = DarkMeter(plant, station.bus, station.exchange.offers[name].machine.slip)
        self._has_grid = plant.plant.connection != "island"
        self._relay = f"{name}.mains_relay_contact" if unit.protection.mains_relay else ""
        self._healthy, self._running = (
            OnDelay(self._given.restart_after_s),
            OnDelay(ATTEMPTS_RENEWED_S),
        )
        self._causes, self._explained = set(), set()
        self.wanted, self._time_s = self._given.auto_start, 0.0

    def note_trip(self, code: str, time_s: float, *, first: bool) -> None:
        if first:
            self._pending, self._on_grid = self.wanted, not self._station.bus.islanded
            self._suspicious = time_s - self._closed_s < _SOON_AFTER_CLOSING_S
            self._own_fault, self._causes, self._explained = False, set(), set()
            self._verdict, self._held_up, self._reach = None, False, None
        bus, own, (least, most) = self._station.bus, self._readings.voltage, self._window
        if code == _NOT_JOINED and bus.healthy and bus.voltage and own:
            self._reach = (own - most, 2.0) if own - bus.voltage > most else (0.0, own - least)
        if code == _NOT_CLOSED and time_s - self._grid_bad_s < _RELAY_RESETS_WITHIN_S:
            self._explained.add(code)  # a relay that is not wired may still hold the breaker open
        self._tripped_s = time_s

    def step(self, time_s: float, latched: list[Condition], report: Report) -> None:
        closed, self._time_s = self._readings.breaker_closed, time_s
        if closed and not self._recovery.closed:
            self._closed_s = time_s
        self._watch_bus(time_s, closed, tripped=bool(latched))
        if self.attempts and self._running(time_s, bool(closed)):
            self.attempts = 0
        # Only what stays bad once the plant has let go of it is the grid's doing.
        station = self._station
        parting = station.tie.recovery if station.bus.has_tie else self._recovery
        if station.grid_is_bad and parting.is_over(time_s):
            self._grid_bad_s = time_s
        if not (latched or self.after_cut):
            return
        if self._unseen:
            self._look()
        if closed or self._dark.is_open:
            self._tripped_s = time_s  # the evidence comes once it is off the bus, and seen to be
        if self._is_gathering:
            self._gather(time_s)
        elif not self._verdict:
            self._verdict = next(self._objections(latched, self._causes), None)
        if 0 < self._allowed <= self.attempts and self._is_excused(latched, self._causes):
            report.alarm(_USED_UP, self._name)

    def _watch_bus(self, time_s: float, closed: bool | None, *, tripped: bool) -> None:
        bus = self._station.bus
        came_back = self._recovery(time_s, closed, bus.voltage)
        closed, alone = self._recovery.closed, bus.units_on <= 1 and not bus.has_tie
        if self._dip(time_s, closed, bus.voltage, alone=alone and not bus.islanded) and tripped:
            self._held_up, self._grid_bad_s = True, time_s
        dark = self._dark(time_s, closed, self._readings.speed)
        swells = bus.health is False and (bus.voltage or 0.0) > HEALTHY_VOLTAGE[1]
        # An induction generator cannot raise the voltage of a grid that is there.
        if dark == "grid" or (swells and self._readings.is_induction and not bus.islanded):
            self._grid_bad_s = time_s
        # A short circuit may pass for an outage or a failed link, but not just after each close.
        again = tripped and self._suspicious and self.attempts > 0
        again &= self._dark.collapsed or dark == "own or link"
        self._own_fault |= (came_back and not self._held_up) or dark == "own" or again

    @property
    def _is_gathering(self) -> bool:
        return self._time_s - self._tripped_s < _EVIDENCE_S

    @property
    def sees_relay(self) -> bool:
        """Whether the utility's relay has operated at about the time of a trip on the grid."""
        return self._is_gathering and self._on_grid and bool(self._readings.values.get(self._relay))

    @property
    def link_has_failed(self) -> bool:
        return self._time_s - self._station.sensors.link_failed_s(self._name) < _EVIDENCE_S

    def _gather(self, time_s: float) -> None:
        station = self._station
        if self.link_has_failed:
            self._causes.add("link")
        if time_s - self._grid_bad_s <= _ISLAND_FALLS_WITHIN_S * station.bus.islanded:
            self._causes.add("grid")
        if self.sees_relay:
            self._explained.update(_AFTER_RELAY)

    def _look(self) -> None:
        """A unit that still runs has had no power cut, or its watchdogs did not act."""
        self._unseen = self._readings.breaker_closed is None
        if self._readings.breaker_closed:
            self._verdict = _STILL_RUNNING

    def _objections(self, latched: list[Condition], causes: Collection[str]) -> Iterator[str]:
        if self._verdict:
            yield self._verdict
        for each in latched:
            passing = each.reset == "river" or (each.reset == "grid" and self._on_grid)
            if passing or each.code in self._explained or any(c in causes for c in each.follows):
                continue
            yield (_NOT_SEEN if each.follows else _NOT_EXCUSED).format(each.label)
        if not self._pending:
            yield _NOT_WANTED
        if self._own_fault:
            yield _OWN_FAULT
        if self._suspicious and not causes:
            yield _SUSPICIOUS

    def _is_excused(self, latched: list[Condition], causes: Collection[str]) -> bool:
        return not any(self._objections(latched, causes))

    @property
    def _allowed(self) -> int:
        return max(self._given.restart_attempts, self.after_cut)

    @property
    def stands_by(self) -> bool:
        """Whether only the water decides when it starts."""
        return self.wanted and not self.after_cut

    @property
    def blames_grid(self) -> bool:
        return "grid" in self._causes and not self._own_fault

    def refusal(self, latched: list[Condition]) -> str | None:
        """Say why the unit will not restart by itself."""
        if objection := next(self._objections(latched, self._causes), None):
            return objection
        if self.attempts < self._allowed:
            return None
        return _USED_UP.message if self._allowed else _NO_ATTEMPTS

    def is_due(self, time_s: float, obstacles: list[Finding]) -> bool:
        healthy = all(c.code in _BESIDE_THE_WAIT for c, _ in obstacles)
        healthy &= not (self._waits_for_grid or self._waits_for_voltage)
        waited = self._healthy(time_s, healthy)
        return waited and self._station.reconnection.has_waited and not obstacles

    @property
    def _waits_for_grid(self) -> bool:
        """An island that the grid's loss pulled down would only fall again."""
        return "grid" in self._causes and self._station.bus.islanded

    @property
    def _waits_for_voltage(self) -> bool:
        """Another try at a bus that it cannot match would only use up an attempt."""
        reach, voltage = self._reach, self._station.bus.voltage
        return bool(reach and voltage and not reach[0] <= voltage <= reach[1])

    def remaining_s(self) -> float | None:
        """Return None while it cannot be told."""
        remaining_s = self._healthy.remaining_s(self._time_s)
        if remaining_s is None:
            return None
        return max(remaining_s, self._station.reconnection.left_s) or None

    def waits_for(self) -> str:
        """Say what a restart waits for, where there is no countdown."""
        if self._waits_for_grid:
            return "It restarts by itself once the plant has joined the grid again."
        if self._reach and self._waits_for_voltage:
            low, high = self._reach
            bound = f"above {100 * low:.0f}" if low else f"below {100 * high:.0f}"
            return f"It restarts by itself once the bus is {bound} % voltage, which it can match."
        return "It restarts by itself once nothing blocks a start."

    def would_resume(self, latched: list[Condition]) -> bool:
        """Whether the unit is to come back, should the controller lose its power now."""
        if not (latched or self.after_cut):
            return self.wanted
        # If that happens within moments of a trip, it is itself the evidence. But a short circuit
        # in the plant may take the controller's supply too.
        presumed = self._is_gathering and not any(each.bars_bus for each in latched)
        return self._is_excused(latched, ("grid", "link") if presumed else self._causes)

    def take_up(self, trips: Collection[str], *, would_resume: bool) -> None:
        """Go on from a sound saved state, with the trips that the unit has now."""
        if not (would_resume and self._given.restart_after_power_cut):
            self._verdict = _NOT_AFTER_CUT if would_resume else _NOT_BEFORE_CUT
        elif trips or not self.wanted:  # otherwise `auto_start` sees to it
            self.wanted = self._pending = self.after_cut = self._unseen = True
            self._on_grid, self._explained = self._has_grid, set(trips)
            self._causes = {"grid"} if self._has_grid else set()

    def note_start(self) -> None:
        self.wanted, self.after_cut, self._unseen = True, False, False
        self._healthy(0.0, False)  # a person may have cut a wait short

    def keep_off(self) -> None:
        """Someone may be at a unit whose page says that it will not restart."""
        self._verdict = self._verdict or _NOT_BY_RELOAD

    def cancel(self) -> None:
        """Only a person starts it again."""
        self.wanted = self._pending = self.after_cut = False

    def clear(self, *, by_person: bool) -> None:
        self._pending = False
        self._healthy(0.0, False)
        self.attempts = 0 if by_person else self.attempts + 1

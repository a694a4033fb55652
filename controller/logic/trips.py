"""A unit's latched trips, and when the controller may reset them itself."""

from typing import Any, Final

from controller.logic.alarms import Notice
from controller.logic.catalogue import TRIPS
from controller.logic.messages import Event
from controller.logic.timers import OnDelay
from hydro.plant import Plant
from hydro.plant.schema.protection import Action, Contact

ATTEMPTS_RENEWED_S: Final = 3600.0


class Trips:
    def __init__(self, plant: Plant, name: str) -> None:
        unit = plant.units[name]
        self._name, self._sequence = name, unit.sequence
        self._contacts = {code: s for code, s in unit.protection if isinstance(s, Contact)}
        self._healthy = OnDelay(unit.sequence.restart_after_s)
        self._running = OnDelay(ATTEMPTS_RENEWED_S)
        self._attempts = 0
        self.details: dict[str, str] = {}  # by code, first cause first
        self.may_restart = False
        self.restart_in_s: float | None = None

    @property
    def locked_out(self) -> bool:
        return any(
            self._contacts[code].lock_out
            if code in self._contacts
            else TRIPS[code].reset == "at_plant"
            for code in self.details
        )

    def action(self, code: str) -> Action:
        given = self._contacts[code].action if code in self._contacts else None
        return given or TRIPS[code].action

    def latch(self, code: str, detail: str, *, on_grid: bool, wanted: bool) -> Event:
        reset = TRIPS[code].reset
        outside = reset == "river" or (reset == "grid" and on_grid)
        self.may_restart = outside and (self.may_restart if self.details else wanted)
        self.details[code] = detail
        return Event("trip", self._name, code, self.message(code))

    def message(self, code: str) -> str:
        return f"{TRIPS[code].message} {self.details[code]}".strip()

    def clear(self, *, by_person: bool) -> None:
        self.details.clear()
        self.may_restart, self.restart_in_s = False, None
        self._healthy(0.0, False)
        self._attempts = 0 if by_person else self._attempts + 1

    @property
    def awaits_restart(self) -> bool:
        return self.may_restart and self._attempts < self._sequence.restart_attempts

    def restart_is_due(self, time_s: float, *, healthy: bool) -> bool:
        due = self._healthy(time_s, healthy)
        self.restart_in_s = self._healthy.remaining_s(time_s)
        return due

    def note_running(self, time_s: float, running: bool) -> None:
        if self._attempts and self._running(time_s, running):
            self._attempts = 0
            self._running(time_s, False)

    def notices(self) -> dict[str, Notice]:
        return {
            f"{self._name}.{code}": Notice(
                self._name, self.message(code), "high", TRIPS[code].advice, trip=place
            )
            for place, code in enumerate(self.details, 1)
        }

    def status(self) -> dict[str, Any]:
        return {
            "trips": list(self.details),
            "trip_details": [
                {
                    "code": code,
                    "label": TRIPS[code].label,
                    "message": self.message(code),
                    "advice": TRIPS[code].advice,
                }
                for code in self.details
            ],
            "locked_out": self.locked_out,
            "restart_in_s": self.restart_in_s if self.awaits_restart else None,
        }

"""People at the machine come first: the local switch and the maintenance locks."""

from typing import Final

from controller.logic.readings import Readings
from hydro.plant import Plant

MAX_REASON_LENGTH: Final = 200


class People:
    def __init__(self, plant: Plant, readings: Readings) -> None:
        self._readings = readings
        self._switches, self._locks = (
            [name for name in (signal, readings.names[signal]) if name in plant.wired]
            for signal in ("local_mode", "maintenance_lock")
        )
        self.lock_note: str | None = None  # who locked it from afar, and why
        self.local = self._key_locked = False

    @property
    def has_switch(self) -> bool:
        return bool(self._switches)

    @property
    def locked(self) -> bool:
        return self._key_locked or self.lock_note is not None

    @property
    def locked_by(self) -> str | None:
        return "the switch at the plant" if self._key_locked else self.lock_note

    def update(self) -> None:
        values = self._readings.values
        if self._switches:
            self.local = any(map(values.get, self._switches))
        if self._locks:
            self._key_locked = any(map(values.get, self._locks))

    def lock(self, user: str | None, reason: str) -> None:
        who, why = user or "an operator", " ".join(reason.split())[:MAX_REASON_LENGTH]
        self.lock_note = f"{who} ({why})" if why else who

    def blocked_by(self) -> list[str]:
        values = self._readings.values
        reasons = [
            f"There is no good value of {name}, so someone may be at the machine."
            for name in self._switches + self._locks
            if name not in values
        ]
        if self.locked:
            reasons.append(f"Locked for maintenance by {self.locked_by}.")
        if self.local:
            reasons.append("The switch at the plant is at local.")
        return reasons

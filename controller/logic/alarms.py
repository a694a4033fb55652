"""Conditions that need a person, but stop nothing."""

from collections.abc import Mapping
from typing import Any

from controller.logic.messages import Event, Snapshot
from controller.logic.timers import OnDelay
from hydro.plant import Plant, signals


class Alarms:
    def __init__(self, plant: Plant) -> None:
        inputs = sorted(name for name in plant.wired if not signals.is_output(name))
        self._inputs = {name: OnDelay(3.0) for name in inputs}
        self._active: dict[str, str] = {}

    def step(self, snapshot: Snapshot, events: list[Event]) -> None:
        time_s, values = snapshot.time_s, snapshot.values
        present = {
            f"signal:{name}": f"There is no good value of {name}."
            for name, delay in self._inputs.items()
            if delay(time_s, name not in values)
        }
        present.update(snapshot.outside_alarms)
        if present.keys() != self._active.keys():
            events += _changes(present, self._active, "")
            events += _changes(self._active, present, "Cleared: ")
        self._active = present

    def status(self) -> list[dict[str, Any]]:
        return [{"code": code, "message": message} for code, message in self._active.items()]


def _changes(these: Mapping[str, str], others: Mapping[str, str], prefix: str) -> list[Event]:
    return [
        Event("alarm", None, code, prefix + these[code]) for code in these if code not in others
    ]

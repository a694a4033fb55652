"""Each outside party's own ceiling on the plant's power. The gateway says who is asking."""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Command, Event, Scan
from hydro.plant import Plant, derived, served

LIMIT_COMMANDS: Final = ("limit", "lift-limit")
_USER: Final = "user:"  # begins the name of a limit that came through the API
_MOST_PARTIES: Final = 64  # after which a user is refused, but never a server
_LONGEST_S: Final = 1e9
_SAVED_IN_STEPS_S: Final = 60.0


def _size(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if 0 <= value < math.inf else None


class PartyLimits(Block):
    powers_kw: dict[str, float]
    _lives_s: dict[str, float]  # of those that expire, as last written
    _ends_s: dict[str, float]  # set in the first scan after that

    def __init__(self, plant: Plant) -> None:
        self._plant, self._rated_kw = plant, derived.total_power_kw(plant)
        self.powers_kw, self._lives_s, self._ends_s, self._time_s = {}, {}, {}, 0.0

    def step(self, scan: Scan, report: Report) -> None:
        time_s = self._time_s = scan.time_s
        if not self.powers_kw:
            return
        for name, life_s in list(self._lives_s.items()):
            if time_s >= self._ends_s.setdefault(name, time_s + life_s):
                self._lift(name)
                report.tell(None, "limit_expired", f"The limit of {name} has expired.")
        for name, power_kw in self.powers_kw.items():
            report.limit(name, None, power_kw / self._rated_kw)

    def obey(self, command: Command, events: list[Event]) -> str | None:
        """A change is logged, and a mere renewal is not."""
        given = command.arguments
        name, power_kw = given.get("name"), _size(given.get("power_kw", self._rated_kw))
        life_s = _size(given.get("expires_s", 0))
        if not isinstance(name, str) or not name:
            return "A limit needs the name of the party that holds it."
        if power_kw is None or life_s is None:
            return "`power_kw` and `expires_s` must be numbers, 0 or more."
        if command.name == "lift-limit":
            if not name.startswith(_USER) or name not in self.powers_kw:
                held = ", ".join(each for each in self.powers_kw if each.startswith(_USER))
                return f"Only a user's limit can be lifted by another; in force: {held or 'none'}."
            power_kw = self._rated_kw
        was_kw = self.powers_kw.get(name)
        if power_kw >= self._rated_kw:
            self._lift(name)
        elif was_kw is None and name.startswith(_USER) and len(self.powers_kw) >= _MOST_PARTIES:
            return f"No more than {_MOST_PARTIES} parties can hold a limit."
        else:
            self._hold(name, power_kw, life_s)
        if (now_kw := self.powers_kw.get(name)) != was_kw:
            message = f"The limit of {name} changed from {_words(was_kw)} to {_words(now_kw)}."
            events.append(Event("command", None, command.name, message, command.user))
        return None

    def saved(self) -> dict[str, list[float]]:
        """Return each power and the time left, or 0. That is rounded up, to be seldom saved."""
        saved = {name: [power_kw, 0.0] for name, power_kw in self.powers_kw.items()}
        for name, life_s in self._lives_s.items():
            spent_s = life_s - (self._ends_s.get(name, self._time_s + life_s) - self._time_s)
            step_s = max(_SAVED_IN_STEPS_S, life_s / 4)
            saved[name][1] = life_s - max(0.0, spent_s) // step_s * step_s
        return saved

    def take_up(self, saved: Mapping[str, list[float]], events: list[Event]) -> None:
        """The time without a controller does not count: nobody could renew a limit in it."""
        for name, (power_kw, left_s) in saved.items():
            self._hold(name, power_kw, left_s)
        self.follow_file(events)

    def follow_file(self, events: list[Event]) -> None:
        """Drop a limit that its party could no longer lift, and keep to a server's new expiry."""
        plant = self._plant
        for name, power_kw in list(self.powers_kw.items()):
            server = plant.serve.get(name)
            if server and "power_limit_kw" in served.written_by(plant, server):
                life_s = server.limit_expires_s
                if not 0 < self._lives_s.get(name, 0.0) <= life_s:
                    self._hold(name, power_kw, life_s)
            elif not name.startswith(_USER) and not (
                name == "mqtt" and plant.mqtt and plant.mqtt.role == "operator"
            ):
                self._lift(name)
                message = f"The limit of {name} was dropped: the plant file no longer allows it."
                events.append(Event("system", None, "limit_dropped", message))

    def _hold(self, name: str, power_kw: float, life_s: float) -> None:
        self._lift(name)
        self.powers_kw[name] = power_kw
        if life_s:
            self._lives_s[name] = min(life_s, _LONGEST_S)

    def _lift(self, name: str) -> None:
        for each in self.powers_kw, self._lives_s, self._ends_s:
            each.pop(name, None)


def _words(power_kw: float | None) -> str:
    return "none" if power_kw is None else f"{power_kw:.6g} kW"

"""A motor behind two contactors, with end switches of its own. `lower` breaks `raise`'s circuit."""

from collections.abc import Mapping

from hydro.plant.drives import Actuator


class RaiseLower:
    """It takes the shortest pulse's time to start, and as long to stop; a shorter pulse is lost."""

    __slots__ = ("_asked_s", "_heading", "_lowers", "_raises", "_starts_s")

    def __init__(self, actuator: Actuator, outputs: list[str]) -> None:
        self._raises, self._lowers = outputs
        self._starts_s = actuator.keys.shortest_pulse_ms / 1000 - 1e-9
        self._heading: float | None = None
        self._asked_s = 0.0

    def heading(self, dt_s: float, commands: Mapping[str, float]) -> float | None:
        asked = 0.0 if commands.get(self._lowers) else 1.0 if commands.get(self._raises) else None
        self._asked_s = 0.0 if asked == self._heading else self._asked_s + dt_s
        if self._asked_s >= self._starts_s:
            self._heading, self._asked_s = asked, 0.0
        return self._heading

"""A unit that makes nothing for long while there is water for it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Final, Protocol
from zoneinfo import ZoneInfo

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.station import Station
from controller.status import State, UnitStatus
from hydro.plant import Plant, derived

_STANDSTILL: Final = alarm(
    "standstill",
    "{} has made nothing for {}, since {}. {} {}",
    "Remove the reason and start it. If it is meant to stand, shelve this alarm.",
)
_PERIOD_S: Final = 5.0
_FORGIVES_S: Final = 120.0  # a level that laps at the crest must not begin the wait anew
_AT_CREST_M: Final = 0.002


class Watched(Protocol):
    @property
    def state(self) -> State: ...

    def status(self) -> UnitStatus: ...


class Standstill(Block):
    """One that is ready to start by itself, or held by a limit, is where the dispatch wants it."""

    _reviewed_s: float | None = None
    _stood_s: float | None = None  # since when it has made nothing
    _wasting_s: float | None = None  # since when that has cost water
    _water: tuple[float, str] | None = None  # when it was last seen, and how
    _particulars: list[str]  # while the alarm stands

    def __init__(
        self, plant: Plant, name: str, unit: Watched, station: Station, *, observed: bool = False
    ) -> None:
        self._plant, self._name, self._unit, self._observed = plant, name, unit, observed
        self._bus, self._offers = station.bus, station.exchange.offers
        self._demand = station.exchange.demands[name]
        self._pauses = station.site.equipment.pauses
        self._zone, self._particulars = ZoneInfo(plant.plant.timezone), []
        self._has_level = "headwater_level_m" in plant.wired
        turbine = plant.units[name].turbine
        self._least_m3s = derived.minimum_flow_pu(turbine) * turbine.rated_flow_m3s

    def step(self, scan: Scan, report: Report) -> None:
        if self._reviewed_s is None or scan.time_s - self._reviewed_s >= _PERIOD_S:
            self._reviewed_s, self._particulars = scan.time_s, self._review(scan)
        if self._particulars:
            report.alarm(_STANDSTILL, self._name, self._name, *self._particulars)

    def _review(self, scan: Scan) -> list[str]:
        time_s, state = scan.time_s, self._unit.state
        if state == "unknown":
            return self._particulars
        if state == "running":
            self._stood_s = self._wasting_s = self._water = None
            return []
        self._stood_s = time_s if self._stood_s is None else self._stood_s
        if water := self._water_seen(scan.values, scan.month, state):
            self._water = time_s, water
        stands_by = state == "stopped" and time_s - self._offers[self._name].ready_s < 1
        stands_by |= state == "stopped" and self._demand.limited
        stands_by |= self._pauses(self._name) and state != "tripped"
        if stands_by or self._water is None or time_s - self._water[0] > _FORGIVES_S:
            self._wasting_s = self._water = None
            return []
        self._wasting_s = time_s if self._wasting_s is None else self._wasting_s
        if time_s - self._wasting_s < self._plant.monitoring.standstill_s:
            return []
        stood_s = time_s - self._stood_s
        since = datetime.fromtimestamp(scan.wall_s - stood_s, self._zone)
        return [_duration(stood_s), f"{since:%Y-%m-%d %H:%M}", self._water[1], self._reason()]

    def _water_seen(self, values: Mapping[str, float], month: int, state: State) -> str | None:
        """Return how it shows that there is water, or None if there is none."""
        plant, forebay = self._plant, self._plant.forebay
        level_m = None if "forebay" in plant.left_out else values.get("headwater_level_m")
        taken_m3s = sum(o.flow_m3s for o in self._offers.values() if o.readings.breaker_closed)
        if level_m is not None and level_m < forebay.setpoint_level_m - _AT_CREST_M:
            return None  # the pond is storing it
        if (river_m3s := values.get("river_flow_m3s")) is not None:
            free_m3s = river_m3s - plant.river.reserved_in(month) - taken_m3s
            words = (
                f"The river has {free_m3s:.3g} m³/s to spare, and it needs {self._least_m3s:.3g}."
            )
            return words if free_m3s > self._least_m3s else None
        if level_m is None:
            matters = state == "tripped" or (self._has_level and not self._observed)
            return "Whether there is water is not known." if matters else None
        reading = f"The headwater is at {level_m:.2f} m"
        if level_m >= forebay.spill_level_m - _AT_CREST_M:
            return f"{reading}, and spills at {forebay.spill_level_m:.2f} m."
        if taken_m3s or (self._observed and state != "tripped"):
            return None
        return f"{reading}, with a set-point of {forebay.setpoint_level_m:.2f} m."

    def _reason(self) -> str:
        status = self._unit.status()
        blockers = {each["code"]: each["message"] for each in status["blockers"]}
        reasons = [f"It tripped: {each['message']}" for each in status["trip_details"][:1]]
        told = "tripped", "observing", *status["trips"][:1]
        reasons += [words for code, words in blockers.items() if code not in told]
        bus = self._bus
        for value, limits, rated, symbol in (
            (bus.voltage, bus.grid_window.voltage, bus.rated_v, "V"),
            (bus.frequency, bus.grid_window.frequency, bus.rated_hz, "Hz"),
        ):
            if value is not None and not bus.islanded and not limits[0] <= value <= limits[1]:
                span = f"{limits[0] * rated:.5g} to {limits[1] * rated:.5g} {symbol}"
                reasons.append(f"The bus reads {value * rated:.1f} {symbol}, outside {span}.")
        if reasons:
            return " ".join(reasons)
        if self._observed:
            return "Its own controls have not put it on line."
        if status["state"] != "stopped":
            return f"Its step is: {status['step'].lower()}."
        return "Nothing blocks it, but it waits for a start command."


def _duration(seconds: float) -> str:
    steps = (86_400, "days"), (3600, "h"), (60, "min")
    size, name = next((step for step in steps if seconds >= 2 * step[0]), (1, "s"))
    return f"{seconds // size:.0f} {name}"

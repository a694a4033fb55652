"""What survives a power cut. It is taken up field by field, so one strange value costs no other."""

from collections.abc import Mapping
from typing import Annotated, Any, Final

from pydantic import Field, TypeAdapter, ValidationError

from controller.logic.core.alarms import Alarms
from controller.logic.core.messages import Event
from controller.logic.site.equipment import Saved
from controller.logic.station import Station
from controller.logic.unit.trips import CONTROLLER_RESTART
from controller.logic.unit.unit import Unit
from controller.logic.water.volumes import SavedCounts

FORMAT: Final = 1
_LOCK_UNKNOWN: Final = "the controller, which lost its record of locks"

_Size = Annotated[float, Field(ge=0, le=1e6)]
_Limit = Annotated[list[Annotated[float, Field(ge=0, le=1e9)]], Field(min_length=2, max_length=2)]
_Hours = Annotated[int, Field(ge=0, le=10**7)]
_Count = Annotated[int, Field(ge=0)]


def save(units: Mapping[str, Unit], station: Station, alarms: Alarms) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "units": {name: _save_unit(unit) for name, unit in units.items()},
        "settings": dict(station.settings.changed),
        "tie": {"held": station.tie.held, "closes": station.tie.closes},
        "shelved_s": alarms.shelves_s(),
        **({"licence": station.licence.saved()} if station.licence.counts else {}),
        "offsets": station.offsets.added,
        "equipment": station.site.equipment.saved(),
        "limits": station.parties.saved(),
    }


def _save_unit(unit: Unit) -> dict[str, Any]:
    image, gates = unit.protection.relay.thermal_image, unit.station.gates.get(unit.name)
    return {
        "trips": dict(unit.latch.details),
        "active": not unit.sequencer.water_is_off,
        "held": unit.held,
        "lock": unit.local.lock_note,
        "settings": dict(unit.governor.settings.changed),
        "restarts": unit.restart.attempts,
        "resumes": unit.latch.would_resume,
        "saw_short": unit.latch.saw_short,
        "heat": image.saved_heat if image else 0.0,
        **({"jet_hours": gates.stager.hours} if gates and len(gates.each) > 1 else {}),
    }


class _Fields:
    """A saved table. `sound` turns false with the first field that is not what it should be."""

    def __init__(self, table: Any) -> None:
        self.sound = isinstance(table, dict)
        self.table: dict[str, Any] = table if self.sound else {}

    def get(self, key: str, kind: Any, otherwise: Any, *, required: bool = False) -> Any:
        if key not in self.table and not required:
            return otherwise  # an earlier version did not save it
        try:
            return TypeAdapter(kind).validate_python(self.table[key], strict=True)
        except (KeyError, ValidationError):
            self.sound = False
            return otherwise

    @property
    def lock(self) -> str | None:
        note = self.table.get("lock")
        return None if note is None else note if isinstance(note, str) and note else "someone"


def take_up(
    saved: Any, units: Mapping[str, Unit], station: Station, alarms: Alarms, news: list[Event]
) -> None:
    whole = _Fields(saved)
    station.settings.take_up(whole.get("settings", dict, {}, required=True), news)
    alarms.take_up(whole.get("shelved_s", dict[str, _Size], {}))
    station.offsets.take_up(whole.get("offsets", dict, {}), news)
    station.parties.take_up(whole.get("limits", dict[str, _Limit], {}), news)
    station.licence.take_up(whole.get("licence", SavedCounts, {}))
    station.site.equipment.take_up(whole.get("equipment", dict[str, Saved], {}))
    tie = _Fields(whole.get("tie", dict, {}))
    station.tie.held = tie.get("held", str | None, "The reason was lost with the saved state.")
    station.tie.closes = tie.get("closes", _Count, 0)
    each = {name: _Fields(own) for name, own in whole.get("units", dict, {}, required=True).items()}
    lost = not whole.sound or whole.table.get("format") != FORMAT or whole.table.get("lost")
    # A unit that was renamed in the plant file must not shed its trip or its lock.
    orphans = {
        name: own
        for name, own in each.items()
        if name not in units and any(own.table.get(key) for key in ("active", "trips", "lock"))
    }
    for name, unit in units.items():
        if name in each and not _take_up_unit(each[name], unit, news):
            unit.recover(CONTROLLER_RESTART, "Some of its saved state could not be read.")
        elif name in each and not lost:
            unit.restart.take_up(unit.trips, would_resume=each[name].table.get("resumes") is True)
        elif name not in each and orphans:
            unit.local.lock_note = next((own.lock for own in orphans.values() if own.lock), None)
            was = f"the former {next(iter(orphans))}, which was running, tripped or locked"
            unit.recover(CONTROLLER_RESTART, f"It may be {was}.")
        if name not in each:
            unit.held, unit.restart.wanted = True, False  # it may be one that a person stopped
        if lost:
            unit.recover(CONTROLLER_RESTART, "The saved state could not be read.")
        if lost and name not in each:  # someone may be inside it
            unit.local.lock_note = unit.local.lock_note or _LOCK_UNKNOWN


def take_up_counts(saved: Any, station: Station) -> None:
    station.licence.take_up(_Fields(saved).get("licence", SavedCounts, {}))


def _take_up_unit(own: _Fields, unit: Unit, news: list[Event]) -> bool:
    """Return whether all of it was sound."""
    latch, trips = unit.latch, own.get("trips", dict, {}, required=True)
    latch.details = {code: str(words) for code, words in trips.items() if code in latch.known}
    latch.saw_short = own.get("saw_short", bool, True) and bool(trips)
    unit.local.lock_note, unit.held = own.lock, own.get("held", bool, True, required=True)
    unit.restart.wanted = unit.auto_start and not unit.held
    unit.restart.attempts = own.get("restarts", _Count, 0)
    unit.governor.settings.take_up(own.get("settings", dict, {}, required=True), news)
    if image := unit.protection.relay.thermal_image:
        image.heat = image.saved_heat = own.get("heat", _Size, 0.0)
    if gates := unit.station.gates.get(unit.name):
        gates.stager.take_up(own.get("jet_hours", list[_Hours], []))
    if own.get("active", bool, True, required=True):
        unit.sequencer.close_water()
        if not unit.trips:
            latch.trip(CONTROLLER_RESTART)
    return own.sound and "lock" in own.table and trips.keys() <= latch.known.keys()

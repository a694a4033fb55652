"""A trip record played through the logic again, with its own settings or with others."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controller.history.trip_records import Record, RecordError
from controller.logic import memory
from controller.logic.controller import Controller
from hydro.plant import Plant
from hydro.plant.rules.safety import ELEMENT_SIGNALS


class TripAt(NamedTuple):
    time_s: float  # from the recorded trip
    unit: str | None
    code: str
    message: str


class Difference(NamedTuple):
    time_s: float
    signal: str
    recorded: float | None
    replayed: float | None


@dataclass
class Replay:
    scans: int = 0
    differing_scans: int = 0
    first_difference: Difference | None = None
    trips: list[TripAt] = field(default_factory=list)
    error: str | None = None  # the exception that ended it


def recorded_trips(record: Record) -> list[TripAt]:
    return [TripAt(t, e.unit, e.code, e.message) for t, e in record.events() if e.kind == "trip"]


def replay(record: Record, plant: Plant | None = None) -> Replay:
    """Give the logic the recorded inputs, and compare its outputs with the recorded ones.

    The inputs do not answer to other outputs. So once the outputs differ, only the armed
    elements are reported, not the gate and breaker that seem not to follow.
    """
    logic = _logic(record, plant or record.plant)
    layout, found = record.layout, Replay()
    alarms: dict[str, str] = {}
    for index, row in enumerate(record.rows()):
        notes, time_s = record.notes.get(index, {}), row[0] - record.trip_s
        alarms = notes.get("alarms", alarms)
        try:
            result = logic.step(layout.snapshot(row, notes, alarms))
        except Exception as error:  # noqa: BLE001 - a record of a logic error ends in that error
            found.error = f"{type(error).__name__}: {error} (at {time_s:+.2f} s)"
            break
        found.scans += 1
        for event in result.events:
            inputs_still_fit = found.first_difference is None
            if event.kind == "trip" and (inputs_still_fit or _is_cause(event.code)):
                found.trips.append(TripAt(time_s, event.unit, event.code, event.message))
        recorded = layout.written(row)
        for name in layout.outputs:
            if recorded.get(name) != result.outputs.get(name):
                difference = Difference(time_s, name, recorded.get(name), result.outputs.get(name))
                found.first_difference = found.first_difference or difference
                found.differing_scans += 1
                break
    return found


def _is_cause(code: str) -> bool:
    return code in ELEMENT_SIGNALS or code in ("signal_loss", "emergency_stop")


def _logic(record: Record, plant: Plant) -> Controller:
    if list(plant.units) != list(record.plant.units) or plant.wired != record.plant.wired:
        raise RecordError("The other settings must have the record's units and wiring.")
    logic = Controller(plant)
    try:
        memory.recall(logic, record.state, memory.capture(Controller(record.plant)))
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
        raise RecordError(f"{record.id}: this version cannot take up its state: {error}") from None
    return logic

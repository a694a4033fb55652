"""A trip record played through the logic again, with its own settings or with others."""

from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, Final, NamedTuple

from controller.logic.controller import Controller, Logic, Observer
from controller.records import format_1
from controller.records.layout import RECORD_FORMAT
from controller.records.reader import Record, RecordError
from hydro.plant import Plant
from hydro.plant.schema.protection import ELEMENT_SIGNALS

_NAMED: Final = 6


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
    approximate: list[str] = field(default_factory=list)  # why it need not be exact


def recorded_trips(record: Record) -> list[TripAt]:
    return [TripAt(t, e.unit, e.code, e.message) for t, e in record.events() if e.kind == "trip"]


def replay(record: Record, plant: Plant | None = None) -> Replay:
    """Give the logic the recorded inputs, and compare its outputs with the recorded ones.

    The inputs do not answer to other outputs. So once the outputs differ, only the armed
    elements are reported, not the gate and breaker that seem not to follow.
    """
    layout, found = record.layout, Replay()
    logic = _logic(record, plant or record.plant, found)
    notes: dict[str, Any] = {}
    for index, row in enumerate(record.rows()):
        notes, time_s = (
            notes | {"commands": ()} | record.notes.get(index, {}),
            row[0] - record.trip_s,
        )
        try:
            result = logic.step(layout.snapshot(row, notes))
        except Exception as error:  # noqa: BLE001 - a record of a logic error ends in that error
            found.error = f"{type(error).__name__}: {error} (at {time_s:+.2f} s)"
            break
        found.scans += 1
        for event in result.events:
            inputs_still_fit = found.first_difference is None
            if event.kind == "trip" and (inputs_still_fit or _is_cause(record.plant, event.code)):
                found.trips.append(TripAt(time_s, event.unit, event.code, event.message))
        recorded = layout.written(row)
        for name in layout.outputs:
            if recorded.get(name) != result.outputs.get(name):
                difference = Difference(time_s, name, recorded.get(name), result.outputs.get(name))
                found.first_difference = found.first_difference or difference
                found.differing_scans += 1
                break
    return found


def trips_alike(record: Record, found: Replay) -> bool:
    """Whether the replay's first trip is the recorded one, within a scan."""
    first = found.trips[0] if found.trips and not found.error else None
    same = first is not None and (first.unit, first.code) == (record.unit, record.code)
    return first is not None and same and abs(first.time_s) < 1.5 * record.plant.scan_s


def _is_cause(plant: Plant, code: str) -> bool:
    return code in (*ELEMENT_SIGNALS, *plant.alarms, "signal_loss", "emergency_stop")


def _logic(record: Record, plant: Plant, found: Replay) -> Logic:
    if list(plant.units) != list(record.plant.units) or plant.wired != record.plant.wired:
        raise RecordError("The other settings must have the record's units and wiring.")
    try:
        state = format_1.state(record.state) if record.format == 1 else record.state
        observed = record.format > 1 and "guard" not in state["blocks"]  # nothing acted
        logic = Observer(plant) if observed else Controller(plant)
        lacking = sorted({name.lstrip(".").removeprefix("blocks.") for name in logic.recall(state)})
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
        raise RecordError(f"{record.id}: this version cannot take up its state: {error}") from None
    if (record.format, record.version) != (RECORD_FORMAT, version("headrace")):
        found.approximate.append(
            f"The record is of format {record.format}, from headrace {record.version}. Today's "
            "logic may give other outputs on the same inputs."
        )
    if lacking:
        more = f" and {len(lacking) - _NAMED} more" * (len(lacking) > _NAMED)
        found.approximate.append(
            f"It does not hold these, which begin at rest: {', '.join(lacking[:_NAMED])}{more}."
        )
    return logic

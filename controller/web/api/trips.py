"""Trip records."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Any, Final

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic_core import to_json

from controller import pace
from controller.logic.catalogue import trips_of
from controller.logic.core.conditions import Condition
from controller.records import comtrade, reader
from controller.web.api.downloads import download
from controller.web.context import Context, Ctx, Viewer
from controller.web.shapes import Answer, attachment, files, iso, refusals

router = APIRouter(tags=["Trips"], responses=refusals(404, 409))

_MAX_SIGNALS: Final = 12


class Trip(Answer):
    id: str
    time: datetime
    unit: str | None
    code: str
    """The first cause."""
    label: str
    message: str
    advice: str


class Trips(Answer):
    trips: list[Trip]


class Moment(Answer):
    time_s: float
    kind: str
    unit: str | None
    message: str


class Recording(Answer):
    signals: list[str]
    """All that the record holds."""
    series: dict[str, list[float | None]]
    """`time_s` from the trip, and those of the signals asked for that the record holds."""
    events: list[Moment]
    damage: str | None
    """Why the record ends early, if a part of it is not sound."""


def _describe(known_trips: Mapping[str, Condition], found: dict[str, Any]) -> Trip:
    known = known_trips.get(found["code"])
    words = {"label": known.label, "advice": known.advice} if known else {}
    return Trip(
        **{"label": found["code"], "advice": "", **found, **words, "time": iso(found["time"])}
    )


@contextmanager
def _opened(context: Context, record_id: str) -> Iterator[reader.Record]:
    folder, status = context.data / "trips", 404
    try:
        path = reader.path_of(folder, record_id)
        status = 409
        yield reader.load(path)
    except reader.RecordError as error:
        raise HTTPException(status, str(error).removeprefix(f"{folder}/")) from None


def _load(context: Context, record_id: str) -> reader.Record:
    with _opened(context, record_id) as record:
        return record


def _rounded(values: list[float | None]) -> list[float | None]:
    pace.give_way()
    return [value and round(value, 3) for value in values]


def _named(record: reader.Record, suffix: str) -> dict[str, str]:
    return attachment(f"{record.id}{'-ends-early' * bool(record.damage)}.{suffix}")


@router.get("/trips")
async def trips(context: Ctx, _: Viewer) -> Trips:
    """Newest first."""
    found = await context.queries.run(reader.list_records, context.data / "trips")
    known = trips_of(context.plant)
    return Trips(trips=[_describe(known, each) for each in found])


@router.get("/trips/{record_id}", response_model=Recording)
async def recording(
    record_id: str,
    context: Ctx,
    _: Viewer,
    signal: Annotated[list[str] | None, Query(max_length=_MAX_SIGNALS)] = None,
) -> Response:
    """Every scan around the trip. Repeat `signal` for each."""

    def encoded() -> bytes:
        with _opened(context, record_id) as record:
            held = record.layout.columns
            series = reader.series(record, dict.fromkeys(n for n in signal or () if n in held))
        found = Recording(
            signals=list(held),
            damage=record.damage,
            series={name: _rounded(values) for name, values in series.items()},
            events=[
                Moment(time_s=time_s, kind=event.kind, unit=event.unit, message=event.message)
                for time_s, event in record.events()
            ],
        )
        return to_json(found)

    return Response(await context.records.run(encoded), media_type="application/json")


@router.get("/trips/{record_id}/csv", **files("text/csv"))
async def recording_table(record_id: str, context: Ctx, _: Viewer) -> Response:
    """A damaged record ends at its last sound part, and its file's name says so."""
    record = await context.records.run(_load, context, record_id)
    return download(context, "downloads", reader.csv_pieces(record), _named(record, "csv"))


@router.get("/trips/{record_id}/comtrade", **files("application/zip"))
async def recording_comtrade(record_id: str, context: Ctx, _: Viewer) -> Response:
    record = await context.records.run(_load, context, record_id)
    pieces = comtrade.zip_pieces(record)
    return download(context, "downloads", pieces, _named(record, "zip"), "application/zip")

"""Trends, events and their export."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BeforeValidator
from pydantic_core import to_json

from controller.gateway.gateway import ScanSilentError
from controller.history import export, states
from controller.history.store import MAX_EVENTS, MAX_POINTS
from controller.logic import setpoints
from controller.web import limits
from controller.web.api.downloads import download
from controller.web.context import Context, Ctx, Viewer
from controller.web.shapes import Answer, attachment, files, iso, refusals
from hydro.plant import signals
from hydro.plant.problems import nearest
from hydro.plant.schema.schedule import RECORDED

router = APIRouter(tags=["History"], responses=refusals(404))

_DEFAULT_SPAN_S: Final = 3600

Text = Annotated[str, Query(max_length=100)]
Moment = Annotated[
    datetime | None,
    # An offset's plus sign arrives as a space unless the caller has escaped it.
    BeforeValidator(lambda text: re.sub(r"(T[\d:.]+) (\d\d:?\d\d)$", r"\1+\2", text) or None),
    Query(description="ISO 8601; UTC unless it has an offset."),
]


class Event(Answer):
    id: int
    time: datetime
    kind: str
    unit: str | None
    code: str
    message: str
    user: str | None


class Events(Answer):
    events: list[Event]


class Trend(Answer):
    time: list[int]
    """The start of each step, in Unix seconds."""
    mean: list[float | None]
    """Null where no value was good."""
    min: list[float | None]
    max: list[float | None]


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


async def _span(_: Viewer, start: Moment = None, end: Moment = None) -> tuple[int, int]:
    end_s = int(_seconds(end) if end else time.time())
    start_s = int(_seconds(start)) if start else end_s - _DEFAULT_SPAN_S
    if start_s > end_s:
        raise HTTPException(422, "start must not be after end.")
    if end_s - start_s > limits.MAX_SPAN_YEARS * 366 * 86400:
        raise HTTPException(422, f"start and end may be {limits.MAX_SPAN_YEARS} years apart.")
    return start_s, end_s


Span = Annotated[tuple[int, int], Depends(_span)]


async def _filters(
    who: Viewer,
    kind: Annotated[list[Text] | None, Query(max_length=10)] = None,
    unit: Text | None = None,
    text: Text | None = None,
) -> dict[str, Any]:
    withheld = None if who.role == "engineer" else "access"  # they name every user and token
    return {"kinds": kind or (), "unit": unit, "text": text, "without_kind": withheld}


Filters = Annotated[dict[str, Any], Depends(_filters)]


def _check_signal(context: Context, name: str) -> None:
    if name == setpoints.withheld_signal(setpoints.limit_of(name)):
        return  # the limit may be long gone when its cost is claimed
    known = [*context.plant.wired - {signals.HEARTBEAT}, *states.names(context.plant.units)]
    known += RECORDED if context.plant.schedule else ()
    if name not in known:
        with suppress(ScanSilentError):
            known += (each for each, *_ in setpoints.channels(context.plant, context.live.status()))
    if name not in known:
        remedy = nearest(name, known, "see /api/v1/status")
        raise HTTPException(404, f"No signal `{name}` is recorded; {remedy}")


@router.get("/events")
async def events(
    context: Ctx,
    filters: Filters,
    before: Annotated[int | None, Query(ge=0, lt=2**53)] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = 100,
    start: Moment = None,
    end: Moment = None,
) -> Events:
    """Newest first. For the next page, pass the last `id` as `before`."""
    found = await context.queries.run(
        context.keeper.history.events,
        before=before,
        limit=limit,
        **filters,
        start_s=_seconds(start) if start else None,
        end_s=_seconds(end) if end else None,
    )
    return Events(events=[Event(**event | {"time": iso(event["time"])}) for event in found])


@router.get("/history", response_model=Trend)
async def history(
    context: Ctx,
    span: Span,
    signal: Text,
    points: Annotated[int, Query(ge=1, le=MAX_POINTS)] = 500,
) -> Response:
    """One signal in at most `points` steps; the last hour unless told."""
    _check_signal(context, signal)
    trend = context.keeper.history.trend
    encoded = await context.queries.run(lambda: to_json(trend(signal, *span, points)))
    return Response(encoded, media_type="application/json")


@router.get("/history.csv", **files("text/csv"))
async def export_signals(
    context: Ctx,
    span: Span,
    signal: Annotated[list[Text], Query(min_length=1, max_length=export.MAX_SIGNALS)],
    step_s: Annotated[int, Query(json_schema_extra={"enum": list(export.STEPS_S)})] = 1,
) -> Response:
    """Any signals, streamed. Repeat `signal` for each."""
    for name in signal:
        _check_signal(context, name)
    try:
        pieces = await context.queries.run(
            export.signals_csv, context.keeper.history, signal, *span, step_s
        )
    except ValueError as error:
        raise HTTPException(422, str(error)) from None
    return download(context, "exports", pieces, attachment("signals.csv"))


@router.get("/events.csv", **files("text/csv"))
async def export_events(context: Ctx, span: Span, filters: Filters) -> Response:
    pieces = export.events_csv(context.keeper.history, *span, **filters)
    return download(context, "exports", pieces, attachment("events.csv"))

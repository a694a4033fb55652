"""The routes under /api/v1."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel

from controller.web.context import Ctx, Operator, Viewer
from hydro.plant import signals

router = APIRouter(prefix="/api/v1")


class CommandBody(BaseModel):
    command: Literal["start", "stop", "emergency-stop", "reset"]


def _iso(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")


def _seconds(moment: datetime) -> int:
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


@router.get("/status")
async def status(context: Ctx, _: Viewer) -> dict[str, Any]:
    found = context.live.status()
    return {
        **{key: found[key] for key in ("units", "alarms", "scan", "devices")},
        "plant": context.plant.plant.name,
        "time": _iso(found["time"]),
        "signals": {n: {"value": v, "quality": q} for n, (v, q) in found["signals"].items()},
    }


@router.get("/plant")
async def plant(context: Ctx, who: Viewer) -> dict[str, Any]:
    """What the dashboard needs to draw this plant."""
    plant = context.plant
    return {
        "name": plant.plant.name,
        "connection": plant.plant.connection,
        "forebay": plant.forebay.model_dump(),
        "units": {
            name: {**unit.turbine.model_dump(), "has_ballast": unit.ballast is not None}
            for name, unit in plant.units.items()
        },
        "signals": {
            name: {"label": signals.describe(name).label, "symbol": signals.describe(name).symbol}
            for name in sorted(plant.wired - {signals.HEARTBEAT})
        },
        "user": who._asdict(),
        "demo": context.demo is not None,
    }


@router.post("/units/{unit}/commands", status_code=202)
async def command(unit: str, body: CommandBody, context: Ctx, who: Operator) -> dict[str, str]:
    if unit not in context.plant.units:
        raise HTTPException(404, f"No such unit; expected {', '.join(context.plant.units)}.")
    if refusal := await context.live.command(body.command, unit, who.name, {}):
        raise HTTPException(409, refusal)
    return {"accepted": body.command}


@router.get("/events")
def events(
    context: Ctx,
    _: Viewer,
    before: Annotated[int | None, Query(ge=0, lt=2**63)] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> dict[str, Any]:
    """Newest first. For the next page, pass the last `id` as `before`."""
    found = context.history.events(before=before, limit=limit)
    return {"events": [{**event, "time": _iso(event["time"])} for event in found]}


@router.get("/history")
def history(
    context: Ctx,
    _: Viewer,
    signal: str,
    start: datetime | None = None,
    end: datetime | None = None,
    points: Annotated[int, Query(ge=1, le=10_000)] = 500,
) -> dict[str, list[Any]]:
    if signal not in context.plant.wired:
        raise HTTPException(404, "No such signal is wired.")
    end_s = _seconds(end or datetime.now(UTC))
    start_s = _seconds(start) if start else end_s - int(timedelta(hours=1).total_seconds())
    if start_s > end_s:
        raise HTTPException(422, "start must not be after end.")
    return context.history.trend(signal, start_s, end_s, points)


@router.get("/demo")
async def demo_conditions(context: Ctx, who: Viewer) -> dict[str, float]:
    return await change_demo({}, context, who)


@router.post("/demo")
async def change_demo(changes: dict[str, float], context: Ctx, _: Operator) -> dict[str, float]:
    """In the demo only: change the river, the load or the grid, or cause a fault."""
    if context.demo is None:
        raise HTTPException(404, "This is a real plant, not the demo.")
    try:
        return await context.demo.set(changes)
    except ValueError as error:
        raise HTTPException(422, str(error)) from None

"""The health of the storage, the uplink, the notices and the links to others."""

from fastapi import APIRouter, HTTPException

from controller.history.database import SECONDS_KEPT_FROM, SIMULATED_UNTIL, note
from controller.history.status import Status as Keeping
from controller.remote.link import LinkStatus
from controller.web.context import Ctx, Operator, Viewer
from controller.web.shapes import Answer, refusals

router = APIRouter(tags=["System"])


class Extent(Answer):
    """Times are Unix seconds."""

    seconds_from: int | None
    """Before it, only minutes are kept."""
    simulated_until: int | None
    """Before it, the history was made up for the demo."""


class Links(Answer):
    links: list[LinkStatus]


@router.get("/extent")
async def extent(context: Ctx, _: Viewer) -> Extent:
    """What the history holds."""

    def read() -> Extent:
        with context.keeper.history.database.reading() as db:
            kept_s, simulated_s = note(db, SECONDS_KEPT_FROM), note(db, SIMULATED_UNTIL)
        return Extent(seconds_from=kept_s, simulated_until=simulated_s)

    return await context.queries.run(read)


@router.get("/system")
async def system(context: Ctx, _: Viewer) -> Keeping:
    return await context.queries.run(context.keeper.status)


@router.get("/links")
async def links(context: Ctx, _: Viewer) -> Links:
    """Each Modbus server, IEC 104 station and MQTT broker of the plant file."""
    return Links(links=context.remotes.status())


@router.post("/notices/test", status_code=204, responses=refusals(409))
async def test_notices(context: Ctx, who: Operator) -> None:
    """Send a notice to every target, and wait for the outcome. Operator."""
    if failure := await context.notices.run(context.keeper.test_notice, who.name):
        raise HTTPException(409, failure)

"""What the watch for wear has found. Counters and service reminders are in the status."""

from fastapi import APIRouter

from controller.history.upkeep.wear import Drift
from controller.web.context import Ctx, Viewer
from controller.web.shapes import Answer

router = APIRouter(tags=["Upkeep"])


class Wear(Answer):
    drifts: list[Drift]


@router.get("/wear")
async def wear(context: Ctx, _: Viewer) -> Wear:
    """Each unit's yield and temperatures by the day, beside what is usual. Renewed every hour."""
    return Wear(drifts=context.keeper.upkeep.drifts)

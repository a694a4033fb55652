"""The routes under /api/v1."""

from fastapi import APIRouter

from controller.web.api import (
    access,
    commands,
    demo,
    history,
    plan,
    present,
    reports,
    system,
    trips,
    upkeep,
)
from controller.web.shapes import refusals

router = APIRouter(prefix="/api/v1", responses=refusals(400, 401, 403, 422, 429, 503))
for module in present, commands, history, trips, reports, plan, upkeep, system, access, demo:
    router.include_router(module.router)

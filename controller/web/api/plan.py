"""The plan for the pond. What was planned and done earlier is in the history."""

from datetime import datetime

from fastapi import APIRouter

from controller.history.reports import market
from controller.web.context import Ctx, Viewer
from controller.web.shapes import Answer, iso

router = APIRouter(tags=["Plan"])


class PlanStep(Answer):
    time: datetime
    length_s: float
    price_per_mwh: float
    flow_m3s: float
    spill_m3s: float
    power_kw: float
    level_m: float
    """At the interval's end."""
    units: list[str]


class PondPlan(Answer):
    steps: list[PlanStep]
    """From when the plan was made. Empty while there is none."""
    level_m: float | None
    """When it was made."""
    currency: str | None
    revenue: float | None
    """Over all the steps, less the cost of starts."""
    level_control_revenue: float | None
    prices_end: datetime | None
    """The end of the last price that is known."""


@router.get("/plan")
async def plan(context: Ctx, _: Viewer) -> PondPlan:
    """The plan in force. `schedule` in the status says whether it is followed."""
    trader = context.trader
    found, prices = (trader.plan, trader.source.prices) if trader else (None, None)
    return PondPlan.model_validate(
        {
            "steps": trader.steps() if trader else [],
            "level_m": found.outlook.level_m if found else None,
            "currency": (prices and prices.currency) or market.currency(context.plant),
            "revenue": found.revenue if found else None,
            "level_control_revenue": trader.level_control_revenue if trader and found else None,
            "prices_end": iso(float(prices.end[-1].astype(float))) if prices else None,
        }
    )

"""Today's figures, and the reports of a day, a month or a year."""

import time
from typing import Annotated, Final

from fastapi import APIRouter, HTTPException, Path, Response
from pydantic_core import to_json

from controller.history import reports
from controller.web import today
from controller.web.context import Context, Ctx, Viewer
from controller.web.report_shape import Report
from controller.web.shapes import attachment, files, refusals

router = APIRouter(tags=["Reports"], responses=refusals(404))

_TODAY_LASTS_S: Final = 5.0
# A report is one file that can be saved, so its style is inline. It may run nothing.
_PAGE_POLICY: Final = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)

Period = Annotated[
    str,
    Path(
        max_length=20,
        description="`2026`, `2026-03`, `2026-03-29`, `today`, `yesterday` or `licence-2026`.",
    ),
]


async def _build(context: Context, period: str) -> reports.Report:
    history, plant = context.keeper.history, context.plant
    try:
        return await context.reports.finish(
            reports.report_steps(history, plant, period, time.time())
        )
    except ValueError as error:
        raise HTTPException(422, f"period: {error}") from None


@router.get("/today")
async def figures_for_today(context: Ctx, _: Viewer) -> today.Today:
    """Since the plant's midnight. Worked out every 5 s at most, however many ask."""
    async with context.today_turn:
        now_s = context.live.time_s
        if context.today is None or not 0 <= now_s - context.today[0] < _TODAY_LASTS_S:
            history, plant = context.keeper.history, context.plant
            context.today = now_s, await context.queries.run(today.sum_up, history, plant, now_s)
        return context.today[1]


@router.get("/reports/{period}", response_model=Report)
async def report(period: Period, context: Ctx, _: Viewer) -> Response:
    """The same object as `headrace report --json` prints."""
    found = await context.reports.run(reports.as_json, await _build(context, period))
    return Response(to_json(found), media_type="application/json")


@router.get("/reports/{period}/html", **files("text/html"))
async def report_page(period: Period, context: Ctx, _: Viewer) -> Response:
    page = await context.reports.run(reports.as_html, await _build(context, period))
    return Response(page, 200, {"Content-Security-Policy": _PAGE_POLICY}, "text/html")


@router.get("/reports/{period}/csv", **files("text/csv"))
async def report_table(period: Period, context: Ctx, _: Viewer) -> Response:
    found = await _build(context, period)
    name = f"report-{found.period.name}.csv"
    text = await context.reports.run(reports.as_csv, found)
    return Response(text, 200, attachment(name), "text/csv")

"""The report as one printable page, with no script and nothing to load."""

from typing import Any, Final

import jinja2

from controller.history.reports import plots
from controller.history.reports.build import Report
from controller.history.reports.losses import CAUSES
from controller.history.reports.tables import NOT_MEASURED, as_json, number


def _reading(value: float | None) -> str:
    return NOT_MEASURED if value is None else f"{value:,.10g}"


_PAGES: Final = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_FILTERS: Final[dict[str, Any]] = {
    "number": number,
    "reading": _reading,
    "clock": lambda iso: f"{iso[:10]} {iso[11:16]}",
}
_PAGES.filters.update(_FILTERS)


def as_html(report: Report) -> str:
    return _PAGES.get_template("page.html").render(
        as_json(report),
        kind=report.period.kind,
        causes=CAUSES,
        labels={check.code: check.label for check in report.checks},
        width=plots.WIDTH,
        energy_plot=plots.energy_plot(report),
        licence_plots=list(filter(None, (plots.licence_plot(report, c) for c in report.checks))),
    )

"""What an authority asks each year: the water by the month, and how well it is known."""

from collections.abc import Sequence
from typing import Any

from controller.history.reports.build import Report, Row
from hydro.plant import licence


def abstraction_return(report: Report) -> list[dict[str, Any]]:
    """A record for each month, and one for the year. Empty for any other period."""
    if not report.period.is_licence_year or not report.rows:
        return []
    months = [_record(row.label, [row]) for row in report.rows]
    return [*months, _record("year", report.rows)]


def notes(report: Report) -> list[str]:
    given, period = report.plant.licence, report.period
    if period.kind == "year" and not period.is_licence_year:
        return [
            f"The licence year starts on {given.year_starts}. Its volume and its abstraction "
            f"return are in the report for the period licence-{period.first.year}."
        ]
    uncounted_m3 = given.uncounted_m3.get(str(licence.year_of(report.plant, period.start_s)))
    if period.is_licence_year and uncounted_m3:
        return [f"The plant file declares {uncounted_m3:,.0f} m³ more, which nothing recorded."]
    return []


def _record(label: str, rows: Sequence[Row]) -> dict[str, Any]:
    def total(key: str) -> float | None:
        values = [row.sums[key] for row in rows if key in row.sums]
        return sum(values) if values else None

    def highest(key: str) -> float | None:
        return max((row.highest[key] for row in rows if key in row.highest), default=None)

    length_h = total("length_h") or 1.0
    known_h, metered_h = total("abstraction_h") or 0.0, total("metered_h") or 0.0
    return {
        "period": label,
        "abstraction_m3": total("abstraction_m3"),
        "highest_day_m3": highest("day_m3"),
        "highest_flow_m3s": highest("flow_m3s"),
        "metered_pct": 100 * metered_h / length_h,
        "estimated_pct": 100 * (known_h - metered_h) / length_h,
        "missing_pct": 100 * (length_h - known_h) / length_h,
    }

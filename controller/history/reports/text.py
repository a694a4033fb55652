"""The report's headlines, for a terminal."""

from controller.history.reports.build import Report
from controller.history.reports.losses import CAUSES
from controller.history.reports.tables import as_json, number


def as_text(report: Report) -> str:
    found = as_json(report)
    totals = found["totals"]
    facts = {
        "Measured, % of the time": number(totals["measured_pct"], 1),
        "Generated, kWh": number(totals["generated_kwh"]),
        "Delivered, kWh": number(totals["delivered_kwh"]),
    }
    if found["currency"]:
        facts[f"Revenue, {found['currency']}"] = number(totals["revenue"], 2)
    for unit in found["units"]:
        facts[f"{unit['unit']} running, h"] = number(unit["running_h"], 1)
        facts[f"{unit['unit']} starts"] = number(unit["starts"], 0)
        facts[f"{unit['unit']} availability, %"] = number(unit["availability_pct"], 1)
    for loss in found["losses"]:
        facts[f"Lost to {CAUSES[loss['cause']].lower()}, kWh"] = number(loss["lost_kwh"])
    for limit in found["limits"]:
        facts[f"Of the spill, by the limit {limit['name']}, kWh"] = number(limit["lost_kwh"])
    for check in report.checks:
        facts[f"Licence: {check.label.lower()}"] = check.verdict
    if "timing_gain" in totals:
        facts[f"Gained by timing, {found['currency']}"] = number(totals["timing_gain"], 2)
    for year in found["abstraction_return"][-1:]:
        facts["Taken in the licence year, m³"] = number(year["abstraction_m3"])
        for how in "metered", "estimated", "missing":
            facts[f"Share of the year's time {how}, %"] = number(year[f"{how}_pct"], 1)
    width = max(map(len, facts))
    lines = [f"{label:{width}}  {value:>12}" for label, value in facts.items()]
    title = f"{found['plant']}, {found['period']} ({found['timezone']})"
    return "\n".join([title, *lines, *found["notes"]])

"""A study as one HTML page."""

import calendar
from collections.abc import Iterator, Mapping
from typing import Any, Final

import numpy as np

from hydro.design import selection
from hydro.design.turbine import TurbineType
from hydro.study import summary
from hydro.study.page import Block, Plot, Section, Series, Table, number, render_page

Study = Mapping[str, Any]

_MONTHS: Final = calendar.month_abbr[1:]
_DAYS: Final = "Days a year on which it is reached"
_CHART_RPM: Final = (250, 1500)
_SENSITIVITY: Final = {
    "income": "Energy or price",
    "investment": "Investment",
    "yearly_cost": "Running cost",
    "rate": "Discount rate",
}


def report_html(study: Study) -> str:
    facts = summary.facts(study)
    units = [facts[f"Unit {name}"] for name in study["units"]]
    sections: dict[str, list[Block]] = {
        "Summary": [summary.headline(study), study["notes"]],
        "River and energy": [],
        "Machines": [_turbine_chart(study), *units],
        "Waterway": [facts["Penstock"], facts["Headworks"]],
        "Economics": [],
        "Left out": study["left_out"],
    }
    if "energy" in study:
        sections["River and energy"] = [facts["River"], facts["Output"], *_energy_plots(study)]
    if "economics" in study:
        sections["Economics"] = [
            facts["Costs and income"],
            facts["Appraisal"],
            *_money_plots(study),
        ]
    if "pond" in study:
        sections["Economics"].append(facts[summary.POND])
    if record := study.get("record"):
        sections["The river record"] = [
            Table(("Part", "Read as"), [*record["understood"].items()], 2)
        ]
    return render_page(
        study["plant"],
        "Design study, of pre-feasibility accuracy",
        [Section(title, blocks) for title, blocks in sections.items() if blocks],
    )


def _energy_plots(study: Study) -> Iterator[Plot]:
    curves, energy, design_m3s = study["duration"], study["energy"], study["rated_flow_m3s"]
    days, river_m3s = curves["days"], np.array(curves["river_m3s"])
    # Floods would flatten the part of the curve that the plant works in.
    top_m3s = max(2 * design_m3s, 1.5 * study["river"]["median_m3s"])
    yield Plot(
        "Flow duration",
        _DAYS,
        "Flow, m³/s",
        [
            Series("River", days, np.where(river_m3s <= top_m3s, river_m3s, np.nan)),
            Series(
                "Usable, up to the design flow",
                days,
                np.minimum(curves["usable_m3s"], design_m3s),
                "area",
            ),
        ],
        caption=f"Flows above {number(top_m3s)} m³/s are not drawn." * bool(river_m3s[0] > top_m3s),
    )
    yield Plot(
        "Power duration",
        _DAYS,
        "Power, kW",
        [Series("Output", days, curves["power_kw"], "area")],
        levels={"Rated": study["rated_power_kw"], "Mean": energy["mean_power_kw"]},
    )
    size, unit = (1e6, "GWh") if study["annual_energy_kwh"] > 3e6 else (1e3, "MWh")

    def scaled(energies_kwh: Any) -> Any:
        return np.array(energies_kwh, dtype=float) / size  # a month without values is NaN

    if "monthly_kwh" in energy:
        series = [Series("Mean", _MONTHS, scaled(energy["monthly_kwh"]), "bars")]
        for label, key in ("Dry year", "dry_year"), ("Wet year", "wet_year"):
            if year := energy.get(key):
                series.append(
                    Series(f"{label}, {year['year']}", _MONTHS, scaled(year["monthly_kwh"]))
                )
        yield Plot("Monthly energy", "Month", f"Energy, {unit}", series)
    if "years" in energy:
        groups = {
            "Year": energy["years"],
            "Dry": [energy["dry_year"]],
            "Wet": [energy["wet_year"]],
        }
        yield Plot(
            "Dry and wet years",
            "Calendar year",
            f"Energy, {unit}",
            [
                Series(label, _column(rows, "year"), scaled(_column(rows, "energy_kwh")), "bars")
                for label, rows in groups.items()
            ],
            levels={"Mean": study["annual_energy_kwh"] / size},
            caption="Years with values on at least 90 % of their days.",
        )


def _turbine_chart(study: Study) -> Plot:
    units = list(study["units"].values())
    fields = [Series(name.title(), *_field(name), "outline") for name in selection.APPLICATIONS]
    here = Series(
        "This plant", _column(units, "rated_flow_m3s"), _column(units, "rated_head_m"), "points"
    )
    return Plot(
        "Turbine chart",
        "Flow of one unit, m³/s",
        "Net head, m",
        [*fields, here],
        log_x=True,
        log_y=True,
        caption="Where each type is usual, at 250 to 1500 rpm and up to 10 MW.",
    )


def _field(turbine: TurbineType) -> tuple[Any, Any]:
    """The outline of the flows and heads at which a type has one of its specific speeds."""
    heads_m = np.geomspace(*selection.APPLICATIONS[turbine].head_m, 24)
    per_rpm = np.array(
        [selection.specific_speed(speed_rpm=1, flow_m3s=1, head_m=h) for h in heads_m]
    )
    low = selection.specific_speed_range(turbine)[0]
    high = selection.specific_speed_range(turbine, jets=4 if turbine == "pelton" else 1)[1]
    most_m3s = np.minimum((high / _CHART_RPM[0] / per_rpm) ** 2, 1200 / heads_m)
    least_m3s = np.clip((low / _CHART_RPM[1] / per_rpm) ** 2, 0.005, most_m3s)
    return np.r_[least_m3s, most_m3s[::-1]], np.r_[heads_m, heads_m[::-1]]


def _money_plots(study: Study) -> Iterator[Plot]:
    money, changes = study["economics"], study["sensitivity"]
    currency = money["currency"]
    years = list(range(len(money["cash_flows"])))
    yield Plot(
        "Cash flow",
        "Year",
        currency,
        [
            Series("In the year", years, money["cash_flows"], "bars"),
            Series("Discounted sum", years, money["discounted_balance"]),
        ],
        caption="The discounted sum ends at the net present value.",
    )
    yield Plot(
        "Sensitivity",
        "Change in one input, %",
        f"NPV, {currency}",
        [Series(label, changes["change_pct"], changes[key]) for key, label in _SENSITIVITY.items()],
    )
    yield Plot(
        "NPV against design flow",
        "Design flow, m³/s",
        f"NPV, {currency}",
        _choice(study["design_flow"], "flow_m3s", {"npv": ""}),
        caption="Machines, pipe and canal grow with the flow; the rest stays.",
    )
    bores = study["diameter"]
    ceiling = max(3 * bores["best"]["total_per_year"], bores["present"]["total_per_year"])
    rows = [row for row in bores["rows"] if row["total_per_year"] <= ceiling]
    lines = {"total_per_year": "Both", "pipe_per_year": "Pipe", "lost_per_year": "Lost energy"}
    yield Plot(
        "Cost against diameter",
        "Penstock bore, m",
        f"{currency} a year",
        _choice({**bores, "rows": rows}, "diameter_m", lines),
        caption="The pipe's capital, and the income that its friction takes, as level sums.",
    )


def _choice(found: Study, x: str, lines: dict[str, str]) -> list[Series]:
    """Lines through the alternatives, with the plant and the best marked on the first."""
    rows, y = found["rows"], next(iter(lines))
    same = found["best"] == found["present"]
    marks = (
        {"present": "This plant, the best"} if same else {"present": "This plant", "best": "Best"}
    )
    return [
        *(Series(label, _column(rows, x), _column(rows, key)) for key, label in lines.items()),
        *(
            Series(label, [found[key][x]], [found[key][y]], "points")
            for key, label in marks.items()
        ),
    ]


def _column(rows: list[dict[str, float]], key: str) -> list[float]:
    return [row[key] for row in rows]

"""A study's figures in words and units, for the terminal and the report alike."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Final

from hydro.study.page import Facts, Figures, number

# Key, label and unit. ¤ stands for the currency.
_LABELS: Final[dict[str, tuple[str, str]]] = {
    "annual_energy_kwh": ("Energy a year", "kWh"),
    "type": ("Turbine", ""),
    "rated_power_kw": ("Rated power", "kW"),
    "rated_flow_m3s": ("Design flow", "m³/s"),
    "gross_head_m": ("Gross head", "m"),
    "net_head_m": ("Net head", "m"),
    "mean_m3s": ("Mean flow", "m³/s"),
    "median_m3s": ("Median flow", "m³/s"),
    "firm_m3s": ("Firm flow, 95 % of the time", "m³/s"),
    "highest_m3s": ("Highest flow", "m³/s"),
    "mean_usable_m3s": ("Mean beyond the reserved flow", "m³/s"),
    "count": ("Valid values", ""),
    "missing": ("Missing values", ""),
    "first": ("First", ""),
    "last": ("Last", ""),
    "mean_power_kw": ("Mean power", "kW"),
    "highest_power_kw": ("Highest power", "kW"),
    "firm_power_kw": ("Firm power, 95 % of the time", "kW"),
    "capacity_factor_pct": ("Capacity factor", "%"),
    "running_days": ("Running", "days a year"),
    "full_flow_days": ("At design flow", "days a year"),
    "rated_head_m": ("Rated head", "m"),
    "speed_rpm": ("Speed", "rpm"),
    "efficiency_pct": ("Efficiency, water to wire", "%"),
    "minimum_flow_m3s": ("Least flow", "m³/s"),
    "specific_speed": ("Specific speed nQE", ""),
    "types_for_head": ("Usual at this head", ""),
    "suction_head_m": ("Runner above tailwater, at most", "m"),
    "length_m": ("Length", "m"),
    "diameter_m": ("Bore", "m"),
    "velocity_m_s": ("Velocity", "m/s"),
    "friction_factor": ("Friction factor", ""),
    "loss_m": ("Head lost", "m"),
    "steel_wall_mm": ("Wall needed in steel", "mm"),
    "wave_speed_m_s": ("Wave speed", "m/s"),
    "water_hammer_m": ("Water hammer of a full closure", "m"),
    "critical_slope_pct": ("More pipe pays on a slope over", "%"),
    "basin_area_m2": ("Settling basin, least area", "m²"),
    "submergence_m": ("Water needed over the inlet", "m"),
    "canal_length_m": ("Canal, length", "m"),
    "canal_fall_m": ("Canal, fall needed", "m"),
    "economic_canal_depth_m": ("Canal, economic depth", "m"),
    "flood_head_m": ("Flood over the weir", "m"),
    "wall_height_m": ("Walls above the crest", "m"),
    "equipment_cost": ("Powerhouse and machines", "¤"),
    "penstock_cost": ("Penstock", "¤"),
    "civil_cost": ("Civil works and the rest", "¤"),
    "investment": ("Investment", "¤"),
    "investment_per_kw": ("Investment per kW", "¤"),
    "grant": ("Grant", "¤"),
    "yearly_cost": ("Running cost, first year", "¤"),
    "yearly_income": ("Income, first year", "¤"),
    "price_per_kwh": ("Price", "¤/kWh"),
    "discount_rate_pct": ("Discount rate", "%"),
    "life_years": ("Life", "years"),
    "npv": ("Net present value", "¤"),
    "irr_pct": ("Rate of return", "%"),
    "benefit_cost": ("Benefit over cost", ""),
    "payback_years": ("Payback, undiscounted", "years"),
    "cost_per_kwh": ("Cost of energy", "¤/kWh"),
    "pond_m3": ("Volume that is worked", "m³"),
    "pond_h": ("That is the design flow for", "h"),
    "level_control_revenue": ("At a steady level", "¤ a year"),
    "planned_revenue": ("With a schedule", "¤ a year"),
    "pond_gain": ("Gain", "¤ a year"),
}
POND: Final = "The pond, at these prices"
_COSTS: Final = (
    "equipment_cost",
    "penstock_cost",
    "civil_cost",
    "investment",
    "investment_per_kw",
    "grant",
    "yearly_cost",
    "yearly_income",
)


def headline(study: Mapping[str, Any]) -> Figures:
    money = study.get("economics", {})
    values = {key: value for key, value in study.items() if value is not None}
    values |= {key: money[key] for key in ("npv", "irr_pct", "cost_per_kwh") if money}
    return Figures(_worded(values, money.get("currency", "")))


def facts(study: Mapping[str, Any]) -> dict[str, Facts]:
    """The tables that the study has data for, by title."""
    money = study.get("economics", {})
    groups = {
        "River": study.get("river", {}) | study.get("record", {}),
        "Output": study.get("energy", {}),
        **{f"Unit {name}": unit for name, unit in study["units"].items()},
        "Penstock": study["penstock"],
        "Headworks": study["headworks"],
        "Costs and income": {key: value for key, value in money.items() if key in _COSTS},
        "Appraisal": {key: value for key, value in money.items() if key not in _COSTS},
    }
    worded = {title: _worded(values, money.get("currency", "")) for title, values in groups.items()}
    for key, label in ("dry_year", "Dry year"), ("wet_year", "Wet year"):
        if year := groups["Output"].get(key):
            worded["Output"][f"{label}, {year['year']}"] = _text(year["energy_kwh"], "kWh")
    if money:
        flow, bore = study["design_flow"]["best"], study["diameter"]["best"]
        worded["Appraisal"]["Design flow with the best NPV"] = f"{number(flow['flow_m3s'])} m³/s"
        worded["Penstock"]["Economic bore"] = f"{number(bore['diameter_m'])} m"
    if pond := study.get("pond"):
        worded[POND] = _worded(pond, pond["currency"]) | {
            f"Gain with a pond of {each['pond_h']} h": _text(
                each["pond_gain"], f"{pond['currency']} a year"
            )
            for each in pond["other_ponds"]
        }
    return {title: Facts(title, values) for title, values in worded.items() if values}


def summary_text(study: Mapping[str, Any]) -> str:
    return "\n".join(_lines(study))


def _lines(study: Mapping[str, Any]) -> Iterator[str]:
    for table in Facts(study["plant"], headline(study).values), *facts(study).values():
        yield table.title
        yield from (f"  {label:<33} {value}" for label, value in table.values.items())
        yield ""
    understood = study.get("record", {}).get("understood", {})
    for title, remarks in (
        ("The record was read as", [f"{topic}: {words}" for topic, words in understood.items()]),
        ("Notes", study["notes"]),
        ("Left out", study["left_out"]),
    ):
        if remarks:
            yield title
            for remark in remarks:
                yield textwrap.fill(remark, 100, initial_indent="  ", subsequent_indent="    ")
            yield ""


def _worded(values: Mapping[str, Any], currency: str) -> dict[str, str]:
    return {
        label: _text(values[key], unit.replace("¤", currency))
        for key, (label, unit) in _LABELS.items()
        if key in values
    }


def _text(value: float | str | list[str] | None, unit: str) -> str:
    if value is None:
        return "none"
    if isinstance(value, int | float):
        # Counts are exact; more than four figures of anything else would be false precision.
        shown = value if isinstance(value, int) else float(f"{value:.4g}")
        return f"{number(shown)} {unit}".rstrip()
    return value if isinstance(value, str) else ", ".join(value) or "none"

"""The report as named tables: the one source of its JSON, its CSV and its page."""

from typing import Any, Final, NamedTuple

from controller.history.export import csv_text
from controller.history.reports import abstraction_return, gaps, limits, market, tariff
from controller.history.reports.build import Report
from controller.history.reports.licence import MAX_BREACHES
from controller.history.reports.losses import CAUSES
from controller.history.store import MAX_EVENTS

FORMAT: Final = 1
NOT_MEASURED: Final = "not measured"

Record = dict[str, Any]


class Note(NamedTuple):
    needs_one_of: tuple[str, ...]
    text: str


_NOTES: Final = (
    Note(("power_kw",), "No power is measured, so energy and losses are not known."),
    Note(
        ("river_flow_m3s",),
        "There is no river gauge. While water spills or the units stand, the river is taken to"
        " stay as it last was, so trips, outages and spill are estimates.",
    ),
    Note(
        ("flow_m3s",),
        "There is no flow meter. Flow comes from the gate opening, so abstraction and efficiency"
        " are estimates.",
    ),
    Note(
        ("rack_loss_m", "pressure_head_m"),
        "Neither the rack's loss nor the turbine's head is measured, so a clogged rack shows as"
        " falling efficiency.",
    ),
)


def as_json(report: Report) -> dict[str, Any]:
    """Figures are rounded, and None where nothing was measured."""
    plant, period = report.plant, report.period
    tables = {
        "units": [_unit(report, unit) for unit in plant.units],
        "tariff": _tariff(report),
        "losses": _losses(report),
        "limits": _limits(report),
        "licence": _licence(report),
        "breaches": _breaches(report),
        "abstraction_return": abstraction_return.abstraction_return(report),
        "rows": [
            {"period": row.label, **{key: row.sums.get(key) for key in _row_keys(report)}}
            for row in report.rows
        ],
        "trips": [
            {"time": period.iso(trip["time"]), **{k: trip[k] for k in ("unit", "code", "message")}}
            for trip in report.trips
        ],
    }
    return {
        "format": FORMAT,
        "plant": plant.plant.name,
        "period": period.name,
        "timezone": period.zone.key,
        "start": period.iso(period.start_s),
        "end": period.iso(period.end_s),
        "currency": market.currency(plant),
        "totals": _rounded(_totals(report)),
        **{name: [_rounded(record) for record in records] for name, records in tables.items()},
        "notes": _notes(report),
    }


def as_csv(report: Report) -> str:
    """Each table under its name and its header, with an empty line between them."""
    found = as_json(report)
    head = {key: value for key, value in found.items() if not isinstance(value, list | dict)}
    tables = {
        "report": [{key: value or "" for key, value in head.items()} | found["totals"]],
        **{name: value for name, value in found.items() if isinstance(value, list)},
        "notes": [{"note": text} for text in found["notes"]],
    }
    lines: list[list[object]] = []
    for name, records in tables.items():
        if records:
            lines += [name], list(records[0])
            lines += ([NOT_MEASURED if v is None else v for v in r.values()] for r in records)
            lines.append([])
    return csv_text(lines)


def number(value: float | None, decimals: int | None = None) -> str:
    """Without `decimals`, small figures get more of them."""
    if value is None:
        return NOT_MEASURED
    if decimals is None:
        decimals = 0 if abs(value) >= 100 or not value else 1 if abs(value) >= 1 else 2
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _row_keys(report: Report) -> list[str]:
    return [
        "generated_kwh",
        "delivered_kwh",
        *(["exported_kwh"] if "export_power_kw" in report.plant.wired else []),
        *(["revenue"] if market.currency(report.plant) else []),
        *(market.KEYS if report.plant.schedule else []),
        "possible_kwh",
        *(f"{cause}_kwh" for cause in CAUSES),
        "abstraction_m3",
        "measured_h",
        "length_h",
    ]


def _totals(report: Report) -> Record:
    totals = {key: report.total(key) for key in _row_keys(report)}
    return {**totals, "measured_pct": _percent(totals["measured_h"], totals["length_h"])}


def _unit(report: Report, unit: str) -> Record:
    starts = report.total(f"{unit}.starts")
    recorded_h = report.total(f"{unit}.recorded_h")
    return {
        "unit": unit,
        "generated_kwh": report.total(f"{unit}.generated_kwh"),
        "running_h": report.total(f"{unit}.running_h"),
        "starts": None if starts is None else round(starts),
        "availability_pct": _percent(report.total(f"{unit}.available_h"), recorded_h),
        "recorded_h": recorded_h or 0.0,
    }


def _tariff(report: Report) -> list[Record]:
    records = []
    tariffs = filter(None, (version.plant.tariff for version in report.versions))
    for number, (name, price) in dict.fromkeys(
        p for t in tariffs for p in enumerate(tariff.prices(t))
    ):
        kwh = report.total(tariff.key(number, name, price))
        revenue = None if kwh is None else kwh * price
        records.append(
            {"name": name, "price_per_kwh": price, "delivered_kwh": kwh, "revenue": revenue}
        )
    return records


def _losses(report: Report) -> list[Record]:
    possible_kwh = report.total("possible_kwh")
    lost = {cause: report.total(f"{cause}_kwh") for cause in CAUSES}
    return [
        {"cause": cause, "lost_kwh": kwh, "share_pct": _percent(kwh, possible_kwh)}
        for cause, kwh in lost.items()
    ]


def _limits(report: Report) -> list[Record]:
    held = f"{limits.PREFIX}held_h "
    names = {k.removeprefix(held) for row in report.rows for k in row.sums if k.startswith(held)}
    keys = ["held_h", "lost_kwh", *(["lost_revenue"] if market.currency(report.plant) else [])]
    return [
        {"name": name, **{key: report.total(f"{limits.PREFIX}{key} {name}") for key in keys}}
        for name in sorted(names)
    ]


def _licence(report: Report) -> list[Record]:
    return [
        {
            "check": check.code,
            "verdict": check.verdict,
            "limit": " / ".join(f"{limit:.10g}" for limit in sorted(check.limits)),
            "worst": check.worst,
            "symbol": check.symbol,
            "breaches": check.breach_count if check.measured_h else None,
            "breached_h": check.breached_h if check.measured_h else None,
            "gap_h": check.gap_h,
            "basis": check.basis,
        }
        for check in report.checks
    ]


def _breaches(report: Report) -> list[Record]:
    found = [(breach, check) for check in report.checks for breach in check.breaches]
    return [
        {
            "check": check.code,
            "start": report.period.iso(breach.start_s),
            "end": report.period.iso(breach.end_s),
            "limit": breach.limit,
            "worst": breach.worst,
            "symbol": check.symbol,
        }
        for breach, check in sorted(found, key=lambda pair: pair[0].start_s)
    ]


def _notes(report: Report) -> list[str]:
    wired = {name.rpartition(".")[2] for name in report.plant.wired}
    notes = [note.text for note in _NOTES if wired.isdisjoint(note.needs_one_of)]
    notes += gaps.notes(report.plant, report.total)
    if hours := report.total("blind_spill_h"):
        notes.append(
            f"For {number(hours)} h an unmeasured flow spilled while the units had room for more."
        )
    if later := report.versions[1:]:
        last = f"{report.period.iso(later[-1].time_s)} by {later[-1].user}"
        notes.append(
            f"The plant file was changed {len(later)} time(s), last at {last}. Each minute is "
            "reported by the version that applied then."
        )
    if len({t.currency for version in report.versions if (t := version.plant.tariff)}) > 1:
        notes.append("The currency changed, so the total revenue adds unlike amounts.")
    if report.plant.schedule and (kwh := report.total("unpriced_kwh")):
        fate = "are valued by the tariff" if report.plant.tariff else "are not in the revenue"
        notes.append(f"{number(kwh)} kWh came while no market price was known, and {fate}.")
    notes += abstraction_return.notes(report)
    if any(check.breach_count > MAX_BREACHES for check in report.checks):
        notes.append(f"Only a limit's first {MAX_BREACHES} breaches are listed; report by month.")
    if len(report.trips) == MAX_EVENTS:
        notes.append(f"Only the last {MAX_EVENTS} trips are listed.")
    return notes


def _percent(part: float | None, whole: float | None) -> float | None:
    return 100 * part / whole if whole and part is not None else None


def _rounded(record: Record) -> Record:
    exact = ("price_per_kwh", "limit")
    return {
        key: round(value, 4) + 0.0 if isinstance(value, float) and key not in exact else value
        for key, value in record.items()
    }

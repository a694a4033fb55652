"""The report's figures, gathered a day at a time so that a year takes little memory."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Final
from zoneinfo import ZoneInfo

import numpy as np

from controller.history import states
from controller.history.blocks import Floats
from controller.history.database import SIMULATED_UNTIL, note
from controller.history.reports import gaps, limits, market, spans, tariff
from controller.history.reports.ballast import ballast_kw
from controller.history.reports.licence import Check, Licence, Reading
from controller.history.reports.losses import CAUSES, Losses, blind_spill_h
from controller.history.reports.minutes import Minutes
from controller.history.reports.period import Period, parse_period
from controller.history.reports.water import read_water
from controller.history.store import MAX_EVENTS, History
from hydro.plant import Plant, versions
from hydro.plant.versions import Version

_LOOK_BACK_S: Final = 7 * 86_400  # for the river's last known flow


@dataclass
class Row:
    """An hour, a day or a month. A sum is missing if nothing of it was measured."""

    label: str
    sums: dict[str, float] = field(default_factory=dict)
    # By the check's code: the lowest and the highest minute, and the limit.
    ranges: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    highest: dict[str, float] = field(default_factory=dict)  # of the abstraction


@dataclass(frozen=True)
class Report:
    plant: Plant  # as at the period's end
    versions: list[Version]
    period: Period
    rows: list[Row]
    checks: list[Check]
    trips: list[dict[str, Any]]

    def total(self, key: str) -> float | None:
        values = [row.sums[key] for row in self.rows if key in row.sums]
        return sum(values) if values else None


def build_report(
    history: History, plant: Plant, period_text: str, now_s: float, *, as_it_was: bool = True
) -> Report:
    """Raises ValueError for a bad period, and OSError if the history cannot be read."""
    steps = report_steps(history, plant, period_text, now_s, as_it_was=as_it_was)
    return next(filter(None, steps))


def report_steps(
    history: History, plant: Plant, period_text: str, now_s: float, *, as_it_was: bool = True
) -> Iterator[Report | None]:
    """Yield None before each day's work, and at last the report.

    `as_it_was`, the versions of the plant file that were kept take the place of `plant`.
    """
    period = parse_period(
        period_text, ZoneInfo(plant.plant.timezone), now_s, plant.licence.year_starts
    )
    kept = versions.between(history.data, period.start_s, period.end_s) if as_it_was else []
    kept = kept or [Version(period.start_s, "", [], plant)]
    licence, losses = Licence(kept[-1].plant), None
    rows: dict[str, Row] = {}
    for day_s, next_day_s in period.days():
        month = datetime.fromtimestamp(day_s, period.zone).month
        for version, start_s, end_s in spans.spans(kept, day_s, next_day_s):
            yield None
            with history.database.reading() as db:
                if losses is None or version is not plant:
                    plant, losses = version, Losses(version)
                    licence.follow(plant)
                    before = Minutes(db, start_s - _LOOK_BACK_S, start_s)
                    losses.offered_m3s(before, read_water(plant, before), month)
                minutes = Minutes(db, start_s, end_s)
                amounts, judged = _amounts(plant, minutes, period.zone, losses, licence)
                unmatched_kwh = amounts.pop("unmatched")
                amounts |= gaps.amounts(plant, minutes, unmatched_kwh, note(db, SIMULATED_UNTIL))
            for hour_s, at in (
                spans.hours(day_s, start_s, end_s)
                if period.kind == "day"
                else [(day_s, slice(None))]
            ):
                label = period.row_label(hour_s)
                _add(rows.setdefault(label, Row(label)), at, amounts, judged)
        highest = rows[label].highest
        highest |= {
            k: max(x, highest.get(k, 0.0)) for k, x in licence.end_day(day_s, next_day_s).items()
        }
    span = period.start_s, period.end_s
    trips = history.events(kinds=["trip"], start_s=span[0], end_s=span[1] - 1e-6, limit=MAX_EVENTS)
    checks = licence.finish(span if period.is_licence_year else None)
    last_tariff = next(filter(None, (each.plant.tariff for each in reversed(kept))), None)
    plant = plant.model_copy(update={"tariff": last_tariff})
    yield Report(plant, kept, period, list(rows.values()), checks, trips[::-1])


def _amounts(
    plant: Plant, minutes: Minutes, zone: ZoneInfo, losses: Losses, licence: Licence
) -> tuple[dict[str, Floats], dict[str, tuple[Reading, float]]]:
    """Return each minute's share of a row's sums, and what the licence judged."""
    month, water = datetime.fromtimestamp(minutes.start_s, zone).month, read_water(plant, minutes)
    judged = licence.add(minutes, water, month)
    taken = licence.abstraction(minutes, water)
    powered_h = minutes.hours(*(f"{unit}.power_kw" for unit in plant.units))
    split_kw = losses.split_kw(minutes, water, month)
    prices = _prices_per_kwh(plant, minutes, zone)
    operation = _operation(plant, minutes, zone)
    lost_kw = np.sum([split_kw[cause] for cause in CAUSES], axis=0)
    matched_kwh = np.nan_to_num((split_kw["possible"] - lost_kw) * powered_h)
    amounts = {
        **operation,
        "unmatched": operation["delivered_kwh"] - matched_kwh,
        **{f"{cause}_kwh": kw * powered_h for cause, kw in split_kw.items()},
        **dict(limits.costs(minutes, split_kw["spill"] * powered_h, prices)),
        "abstraction_m3": taken.values * _or_nan(taken.hours) * 3600,
        "abstraction_h": taken.hours * np.isfinite(taken.values),
        "metered_h": minutes.hours(*(f"{unit}.flow_m3s" for unit in plant.units)),
        **{
            f"{code}_gap_h": minutes.lengths_s / 3600 - reading.hours
            for code, (reading, _) in judged.items()
        },
        "blind_spill_h": blind_spill_h(plant, minutes),
        "length_h": minutes.lengths_s / 3600,
        "measured_h": powered_h,
    }
    return amounts, judged


def _prices_per_kwh(plant: Plant, minutes: Minutes, zone: ZoneInfo) -> Floats | None:
    """The market's, and the tariff's where there was none."""
    found = market.prices_per_kwh(plant, minutes)
    if not plant.tariff:
        return found if plant.schedule else None
    prices = np.array([price for _, price in tariff.prices(plant.tariff)])
    return np.where(
        np.isnan(found), prices[tariff.price_numbers(plant.tariff, minutes.times_s, zone)], found
    )


def _operation(plant: Plant, minutes: Minutes, zone: ZoneInfo) -> dict[str, Floats]:
    """Return each minute's energy, hours, starts and revenue."""
    found: dict[str, Floats] = {}
    parts: dict[str, list[Floats]] = defaultdict(list)
    for unit in plant.units:
        hours = minutes.hours(f"{unit}.power_kw")
        made_kwh = minutes.mean(f"{unit}.power_kw") * hours
        parts["generated_kwh"].append(made_kwh)
        parts["delivered_kwh"].append(made_kwh - ballast_kw(plant, unit, minutes) * hours)
        recorded_h = _or_nan(minutes.hours(f"{unit}.{states.RUNNING}"))
        locks = [minutes.mean(name) for name in ("maintenance_lock", f"{unit}.maintenance_lock")]
        out = np.fmax.reduce([minutes.mean(f"{unit}.{states.TRIPPED}"), *locks])
        started = minutes[f"{unit}.{states.STARTED}"]
        found |= {
            f"{unit}.generated_kwh": made_kwh,
            f"{unit}.recorded_h": recorded_h,
            f"{unit}.running_h": minutes.mean(f"{unit}.{states.RUNNING}") * recorded_h,
            f"{unit}.available_h": (1 - out) * recorded_h,
            f"{unit}.starts": np.rint(started.mean * started.seconds),
        }
    for key, by_unit in parts.items():
        found[key] = np.where(np.isnan(by_unit).all(axis=0), np.nan, np.nansum(by_unit, axis=0))
    found["exported_kwh"] = minutes.mean("export_power_kw") * minutes.hours("export_power_kw")
    if (prices := _prices_per_kwh(plant, minutes, zone)) is not None:
        found["revenue"] = found["delivered_kwh"] * prices
    found |= market.amounts(market.prices_per_kwh(plant, minutes), found["delivered_kwh"])
    if plant.tariff:
        numbers = tariff.price_numbers(plant.tariff, minutes.times_s, zone)
        for number, priced in enumerate(tariff.prices(plant.tariff)):
            found[tariff.key(number, *priced)] = found["unpriced_kwh"] * (numbers == number)
    return found


def _add(
    row: Row, at: slice, amounts: dict[str, Floats], judged: dict[str, tuple[Reading, float]]
) -> None:
    for key, values in amounts.items():
        if np.isfinite(values[at]).any():
            row.sums[key] = row.sums.get(key, 0.0) + float(np.nansum(values[at]))
    for code, (reading, limit) in judged.items():
        values = reading.values[at][(reading.hours[at] > 0) & np.isfinite(reading.values[at])]
        if values.size:
            low, high, _ = row.ranges.get(code, (np.inf, -np.inf, limit))
            row.ranges[code] = min(low, float(values.min())), max(high, float(values.max())), limit


def _or_nan(hours: Floats) -> Floats:
    return np.where(hours > 0, hours, np.nan)

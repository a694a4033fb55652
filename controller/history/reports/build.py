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
from controller.history.reports import gaps, limits, tariff
from controller.history.reports.ballast import ballast_kw
from controller.history.reports.licence import Check, Licence, Reading
from controller.history.reports.losses import CAUSES, Losses, blind_spill_h
from controller.history.reports.minutes import Minutes
from controller.history.reports.period import Period, parse_period
from controller.history.reports.water import read_water
from controller.history.store import MAX_EVENTS, History
from hydro.plant import Plant

_LOOK_BACK_S: Final = 7 * 86_400  # for the river's last known flow


@dataclass
class Row:
    """An hour, a day or a month. A sum is missing if nothing of it was measured."""

    label: str
    sums: dict[str, float] = field(default_factory=dict)
    # By the check's code: the lowest and the highest minute, and the limit.
    ranges: dict[str, tuple[float, float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    plant: Plant
    period: Period
    rows: list[Row]
    checks: list[Check]
    trips: list[dict[str, Any]]

    def total(self, key: str) -> float | None:
        values = [row.sums[key] for row in self.rows if key in row.sums]
        return sum(values) if values else None


def build_report(history: History, plant: Plant, period_text: str, now_s: float) -> Report:
    """Raises ValueError for a bad period, and HistoryError if the history cannot be read."""
    return next(filter(None, report_steps(history, plant, period_text, now_s)))


def report_steps(
    history: History, plant: Plant, period_text: str, now_s: float
) -> Iterator[Report | None]:
    """Yield None before each day's work, and at last the report."""
    period = parse_period(period_text, ZoneInfo(plant.plant.timezone), now_s)
    losses, licence = Losses(plant), Licence(plant)
    rows: dict[str, Row] = {}
    with history.database.reading() as db:
        before = Minutes(db, period.start_s - _LOOK_BACK_S, period.start_s)
        losses.offered_m3s(before, read_water(plant, before), period.first.month)
    for start_s, end_s in period.days():
        yield None
        with history.database.reading() as db:
            minutes = Minutes(db, start_s, end_s)
            month = datetime.fromtimestamp(start_s, period.zone).month
            water = read_water(plant, minutes)
            judged = licence.add_day(minutes, water, month)
            taken = licence.abstraction(minutes, water)
            powered_h = minutes.hours(*(f"{unit}.power_kw" for unit in plant.units))
            split_kw = losses.split_kw(minutes, water, month)
            prices = _prices_per_kwh(plant, minutes, period.zone)
            operation = _operation(plant, minutes, period.zone)
            lost_kw = np.sum([split_kw[cause] for cause in CAUSES], axis=0)
            matched_kwh = np.nan_to_num((split_kw["possible"] - lost_kw) * powered_h)
            unmatched_kwh = operation["delivered_kwh"] - matched_kwh
            amounts = {
                **operation,
                **dict(gaps.amounts(plant, minutes, unmatched_kwh, note(db, SIMULATED_UNTIL))),
                **{f"{cause}_kwh": kw * powered_h for cause, kw in split_kw.items()},
                **dict(limits.costs(minutes, split_kw["spill"] * powered_h, prices)),
                "abstraction_m3": taken.values * _or_nan(taken.hours) * 3600,
                **{
                    f"{code}_gap_h": minutes.lengths_s / 3600 - reading.hours
                    for code, (reading, _) in judged.items()
                },
                "blind_spill_h": blind_spill_h(plant, minutes),
                "length_h": minutes.lengths_s / 3600,
                "measured_h": powered_h,
            }
        size = 60 if period.kind == "day" else len(minutes.times_s)
        for at in range(0, len(minutes.times_s), size):
            label = period.row_label(start_s + at * 60)
            _add(rows.setdefault(label, Row(label)), slice(at, at + size), amounts, judged)
    span = period.start_s, period.end_s
    trips = history.events(kinds=["trip"], start_s=span[0], end_s=span[1] - 1e-6, limit=MAX_EVENTS)
    checks = licence.finish(span if period.kind == "year" else None)
    yield Report(plant, period, list(rows.values()), checks, trips[::-1])


def _prices_per_kwh(plant: Plant, minutes: Minutes, zone: ZoneInfo) -> Floats | None:
    if not plant.tariff:
        return None
    prices = np.array([price for _, price in tariff.prices(plant.tariff)])
    return np.asarray(prices[tariff.price_numbers(plant.tariff, minutes.times_s, zone)])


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
    if plant.tariff:
        numbers = tariff.price_numbers(plant.tariff, minutes.times_s, zone)
        prices = np.array([price for _, price in tariff.prices(plant.tariff)])
        found["revenue"] = found["delivered_kwh"] * prices[numbers]
        for number in range(len(prices)):
            found[f"tariff_{number}_kwh"] = found["delivered_kwh"] * (numbers == number)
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

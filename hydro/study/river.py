"""The river as a study sees it: flows of equal weight, from a record or a duration curve."""

from dataclasses import dataclass
from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hydro.design.basics import DAYS_PER_YEAR
from hydro.design.hydrology import DurationCurve, transposition_factor
from hydro.plant import Plant
from hydro.plant.schema.study import Study
from hydro.study.flows import FlowRecord

Floats = NDArray[np.float64]

MONTH_DAYS: Final = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_SAMPLES: Final = 10 * DAYS_PER_YEAR
_WHOLE_YEAR_DAYS: Final = 0.9 * DAYS_PER_YEAR


class StudyError(ValueError):
    """A study cannot be made of this input. The message names the cause."""


@dataclass(frozen=True, eq=False)
class Calendar:
    """When each flow was."""

    months: NDArray[np.int64]  # January is 0
    years: NDArray[np.int64]
    whole_years: list[int]


@dataclass(frozen=True, eq=False)
class River:
    flow_m3s: Floats
    usable_m3s: Floats
    calendar: Calendar | None = None
    notes: tuple[str, ...] = ()

    def thinned(self) -> "River":
        """Evenly ranked flows, so that trying many designs costs the same for any record."""
        count = len(self.flow_m3s)
        if count <= _SAMPLES:
            return self
        ranks = ((np.arange(_SAMPLES) + 0.5) * count / _SAMPLES).astype(np.int64)
        chosen = np.argsort(self.usable_m3s)[ranks]
        return River(self.flow_m3s[chosen], self.usable_m3s[chosen])


def river_of(plant: Plant, record: FlowRecord | None) -> River | None:
    """A record comes before the file's duration curve."""
    reserved_m3s = np.array([plant.river.reserved_in(month) for month in range(1, 13)], float)
    if record is not None:
        return from_record(record, reserved_m3s, plant.study, plant.plant.timezone)
    if points := plant.river.duration_curve:
        curve = DurationCurve([days for days, _ in points], [flow for _, flow in points])
        return from_curve(curve, reserved_m3s)
    return None


def from_record(record: FlowRecord, reserved_m3s: Floats, study: Study, timezone: str) -> River:
    valid = ~np.isnan(record.flow_m3s)
    calendar = _calendar(record, record.times[valid], timezone)
    factor = study.catchment_ratio or 1.0
    if study.mean_flow_m3s:
        if not record.mean_m3s:
            raise StudyError("study.mean_flow_m3s: a record of only zeros cannot be scaled to it")
        factor = transposition_factor(site=study.mean_flow_m3s, gauge=record.mean_m3s)
    flow_m3s = factor * record.flow_m3s[valid]
    by_month = np.bincount(calendar.months, minlength=12) / MONTH_DAYS
    notes = {
        f"The record is scaled by {factor:.4g} from the gauge to the site.": factor != 1,
        "The record does not cover the seasons evenly. Each value counts the same, so the year's "
        "figures lean towards the months that it holds most of.": by_month.min()
        < 0.75 * by_month.max(),
        f"Whole years in the record: {len(calendar.whole_years)}. It takes about 25 to show "
        "the dry and wet ones.": len(calendar.whole_years) < 25,
        "Values more than a day apart hide floods and droughts, so the energy is likely too "
        "high.": (record.step_s or 0) > 86_400,
    }
    usable_m3s = np.maximum(flow_m3s - reserved_m3s[calendar.months], 0)
    return River(flow_m3s, usable_m3s, calendar, _that_apply(notes))


def from_curve(curve: DurationCurve, reserved_m3s: Floats) -> River:
    days, flows = [*curve.days], [*curve.flows_m3s]
    notes = {
        f"The duration curve begins at day {days[0]:g}; no higher flow is counted.": days[0] > 0,
        f"The duration curve ends at day {days[-1]:g}; the river is taken to dwindle to nothing "
        "by day 365.": days[-1] < DAYS_PER_YEAR,
        "A duration curve has no months, so the reserved flow is the year's mean.": bool(
            np.ptp(reserved_m3s)
        ),
    }
    if days[-1] < DAYS_PER_YEAR:
        days, flows = [*days, DAYS_PER_YEAR], [*flows, 0]
    flow_m3s = np.interp((np.arange(_SAMPLES) + 0.5) * DAYS_PER_YEAR / _SAMPLES, days, flows)
    usable_m3s = np.maximum(flow_m3s - np.average(reserved_m3s, weights=MONTH_DAYS), 0)
    return River(flow_m3s, usable_m3s, None, _that_apply(notes))


def _that_apply(notes: dict[str, bool]) -> tuple[str, ...]:
    return tuple(note for note, applies in notes.items() if applies)


def _calendar(record: FlowRecord, times: NDArray[np.datetime64], timezone: str) -> Calendar:
    """Times without an offset are read as written; others in the plant's zone, if it has one."""
    first, last = times[[0, -1]].astype("datetime64[M]")
    months = np.arange(first - 1, last + 2)
    starts = months.astype("datetime64[s]")
    if written := datetime.fromisoformat(record.first).tzinfo:
        zone = written if timezone == "UTC" else ZoneInfo(timezone)
        starts -= np.array([zone.utcoffset(start) for start in starts.tolist()], "timedelta64[s]")
    since_1970 = months[np.searchsorted(starts, times, side="right") - 1].astype(np.int64)
    years = 1970 + since_1970 // 12

    _, first_of_day = np.unique(times.astype("datetime64[D]"), return_index=True)
    days_per_value = max(1.0, (record.step_s or 0) / 86_400)
    found, counts = np.unique(years[first_of_day], return_counts=True)
    whole = found[counts * days_per_value >= _WHOLE_YEAR_DAYS]
    return Calendar(since_1970 % 12, years, whole.tolist())

"""Everything that one plan is made from, besides the plant file."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hydro.plant import Plant, derived, licence
from hydro.plant.schema.schedule import Schedule
from hydro.study.prices import PriceOptions
from hydro.study.river import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Outlook:
    """Each array has a value for each interval."""

    start_s: Floats  # Unix time
    length_s: Floats
    price_per_mwh: Floats
    river_m3s: Floats
    inflow_m3s: Floats  # what the pond gets for the units and the spillway
    most_m3s: Floats  # that the licence lets them take
    lowest_m: Floats
    top_m: float  # the pond ends here
    level_m: float
    running: tuple[str, ...] | None  # None: those that level control would run
    ready_in_s: Mapping[str, float]  # for each unit that may be used: how soon it may start
    left_m3: Mapping[str, float]  # of the licence's present day and year; all, unless given

    def part(self, chosen: slice) -> Self:
        arrays = {k: v[chosen] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def allowances(self, plant: Plant) -> Iterator[tuple[str, NDArray[np.bool_], float]]:
        """Yield each day and year of the licence: its kind, its intervals and its volume."""
        for period, limit_m3 in licence.volumes_m3(licence.enforced(plant)).items():
            from_s, left_m3 = float(self.start_s[0]), self.left_m3.get(period, limit_m3)
            while period != "hour" and from_s <= self.start_s[-1]:  # an hour's is in `most_m3s`
                until_s = licence.span_s(plant, period, from_s)[1]
                yield period, (self.start_s >= from_s) & (self.start_s < until_s), max(0.0, left_m3)
                from_s, left_m3 = until_s, limit_m3


def price_options(plant: Plant) -> PriceOptions:
    given = plant.schedule or Schedule()
    zone = given.prices_timezone or plant.plant.timezone
    return PriceOptions(given.prices_column, zone, given.prices_unit)


def scheduled_units(plant: Plant) -> list[str]:
    """A file in which none is scheduled is planned as if all were."""
    names = [name for name, unit in plant.units.items() if unit.grid_control == "schedule"]
    return names or list(plant.units)


def steady_outlook(
    plant: Plant, start_s: Floats, length_s: Floats, price_per_mwh: Floats, river_m3s: float
) -> Outlook:
    """A river that stays as it is, a full pond, and the licence's volumes untouched."""
    zone, top_m = ZoneInfo(plant.plant.timezone), plant.forebay.setpoint_level_m
    months = np.array([datetime.fromtimestamp(s, zone).month for s in start_s.tolist()]) - 1
    hourly_m3s = (licence.enforced(plant).maximum_hourly_m3 or math.inf) / 3600
    # An outlet without a gate passes what its rating says, which may be more than is due.
    leak_m3s = derived.outlet_capacity_m3s(plant) * ("reserved_gate_command_pct" not in plant.wired)
    due_m3s = [plant.river.reserved_in(month) for month in range(1, 13)]
    most_m3s = [min(hourly_m3s, licence.most_flow_m3s(plant, river_m3s - due)) for due in due_m3s]
    return Outlook(
        start_s=start_s,
        length_s=length_s,
        price_per_mwh=price_per_mwh,
        river_m3s=np.full(len(start_s), float(river_m3s)),
        inflow_m3s=np.maximum(0.0, river_m3s - np.maximum(due_m3s, leak_m3s))[months],
        most_m3s=np.array(most_m3s)[months],
        lowest_m=np.array([licence.lowest_planned_m(plant, m) for m in range(1, 13)])[months],
        top_m=top_m,
        level_m=top_m,
        running=None,
        ready_in_s=dict.fromkeys(scheduled_units(plant), 0.0),
        left_m3={},
    )

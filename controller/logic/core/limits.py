"""Named ceilings on power. The lowest wins."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from controller import status
from hydro.plant import Plant, derived

OVER_FREQUENCY: Final = "over_frequency"
RAMP: Final = "reconnection_ramp"


class Limit(NamedTuple):
    """A ceiling on a unit's or the plant's power, per unit of its rating. The lowest wins."""

    name: str
    power: float


def plant_limits(plant: Plant, limits: Mapping[str | None, list[Limit]]) -> list[status.Limit]:
    """Return what each limit leaves of the plant's rating, the lowest first."""
    powers_kw: dict[str, float] = {}
    for unit in plant.units:
        for name, power in dict(sorted(limits.get(unit, ()), reverse=True)).items():
            cut_kw = (1 - min(max(power, 0.0), 1.0)) * plant.units[unit].turbine.rated_power_kw
            powers_kw[name] = powers_kw.get(name, derived.total_power_kw(plant)) - cut_kw
    for name, power in sorted(limits.get(None, ()), reverse=True):
        powers_kw[name] = min(max(power, 0.0), 1.0) * derived.total_power_kw(plant)
    lowest_first = sorted(powers_kw.items(), key=lambda each: each[1])
    return [{"name": name, "power_kw": round(kw, 1)} for name, kw in lowest_first]

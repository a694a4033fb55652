"""A unit's machines."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from hydro.design.turbine import TurbineType
from hydro.plant.schema.table import Pair, Percent, Positive, Table

Stroke = Annotated[float, Field(ge=0.1, le=1800)]


class Turbine(Table):
    type: TurbineType
    """The kind of runner."""
    rated_head_m: Positive
    """Net head at rated flow."""
    rated_flow_m3s: Positive
    """Flow at full gate and rated head."""
    rated_power_kw: Positive
    """At the generator's terminals."""
    rated_speed_rpm: Positive
    """For an induction unit, its synchronous speed."""
    gate_open_s: Stroke
    """Time of a full opening stroke. "Gate" also means needle."""
    gate_close_s: Stroke
    """Time of a full closing stroke, which no command ever beats."""
    servo_lag_s: Annotated[float, Field(ge=0, le=5)] | None = None
    """The servo's lag. If given, the command leads the gate by it to reach the full rate."""
    minimum_flow_pct: Percent | None = None
    """The least flow at which the unit may run for long; typical of the type unless given."""
    efficiency_pct: list[Pair] | None = None
    """Water to wire, as points of [flow in % of rated, efficiency in %]."""

    @field_validator("efficiency_pct")
    @classmethod
    def _is_a_curve(cls, points: list[list[float]] | None) -> list[list[float]] | None:
        if points is None:
            return None
        if not points or any(a[0] >= b[0] for a, b in pairwise(points)):
            raise ValueError("expected [flow, efficiency] points in order of rising flow")
        if not all(0 <= flow <= 150 and 0 <= share <= 100 for flow, share in points):
            raise ValueError("expected flows from 0 to 150 % and efficiencies from 0 to 100 %")
        if points[-1][0] <= 1.5 or points[-1][1] <= 1:
            raise ValueError("expected percentages, such as [100, 82], not fractions")
        return points


class Generator(Table):
    type: Literal["synchronous", "induction"]
    """Only a synchronous generator can feed an island."""
    rated_kva: Positive
    """Apparent power, from which the rated current follows."""
    rated_voltage_v: Positive
    """Line to line."""
    inertia_kgm2: Positive
    """Of everything that turns, at the turbine's speed."""


class Ballast(Table):
    rated_kw: Positive
    """The dump load on the generator's terminals, ahead of its breaker."""

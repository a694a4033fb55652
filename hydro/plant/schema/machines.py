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
    slow_below_pct: Percent = 0.0
    """Two-slope closing: the opening below which the gate closes at the slower rate."""
    slow_close_s: Stroke | None = None
    """The time that a full stroke would take at that rate."""
    backlash_pct: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Play between the servo and the gate."""
    deflector_s: Stroke = 1.5
    """Pelton and Turgo: full stroke of the jet deflector."""
    blade_stroke_s: Stroke = 20.0
    """Kaplan: full stroke of the runner blades."""
    blade_cam_pct: list[Pair] | None = None
    """Kaplan: points of [gate in %, best blade opening in %]; equal unless given."""
    runaway_speed_pct: Annotated[float, Field(ge=120, le=350)] | None = None
    """At full gate and rated head; typical of the type unless given."""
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
    rated_slip_pct: Annotated[float, Field(ge=0.2, le=8)] = 2.0
    """Induction: how far above synchronous speed it runs at rated power."""


class Ballast(Table):
    rated_kw: Positive
    """The dump load on the generator's terminals, ahead of its breaker."""
    type: Literal["continuous", "phase-angle", "stepped"] = "continuous"
    """Driven by `ballast_command_pct`, `ballast_firing_command_deg` or `ballast_step_N_command`."""
    steps_kw: Annotated[list[Positive], Field(max_length=8)] = Field(default_factory=list)
    """Stepped: the power of each step. If wired too, `ballast_command_pct` trims the rest."""
    maximum_temperature_c: Positive | None = None
    """Above this the gate takes over from the ballast."""


class InletValve(Table):
    """Used if `inlet_valve_command` is wired."""

    open_s: Stroke = 20.0
    """Full opening stroke."""
    close_s: Stroke = 20.0
    """Full closing stroke."""
    bypass_fill_s: Stroke = 5.0
    """How long the bypass takes to fill the casing."""


class Auxiliaries(Table):
    dc_voltage_v: Positive = 24.0
    """Rated voltage of the DC supply."""
    oil_pressure_bar: Positive = 100.0
    """Rated pressure of the governor's oil."""


class ConsumerGroup(Table):
    """A feeder that can be shed, by `consumer_group_N_command`. The first is kept longest."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """What the dashboard calls it."""
    share_pct: Percent
    """Its usual share of the consumers' load. What no group has is never shed."""


class UsefulLoad(Table):
    """A water heater or the like on the bus; it takes surplus by `useful_load_N_command_pct`."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """What the dashboard calls it."""
    rated_kw: Positive
    """Its power at 100 %."""

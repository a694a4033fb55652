"""A unit's machines."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from hydro.design.turbine import TurbineType
from hydro.plant.schema.drives.raise_lower import Pulses
from hydro.plant.schema.table import NonNegative, Pair, Percent, Positive, Table
from hydro.plant.signals import MOST_GATES

Stroke = Annotated[float, Field(ge=0.1, le=1800)]


class BladeCam(Table):
    head_m: Positive
    """The net head for which it holds."""
    cam_pct: Annotated[list[Pair], Field(min_length=2, max_length=50)]
    """Points of [gate in %, best blade opening in %]."""

    @field_validator("cam_pct")
    @classmethod
    def _is_a_cam(cls, points: list[list[float]]) -> list[list[float]]:
        in_range = all(0 <= value <= 100 for point in points for value in point)
        if not in_range or any(a[0] >= b[0] for a, b in pairwise(points)):
            raise ValueError("expected [gate, blade] points from 0 to 100, in order of rising gate")
        return points


class Setter(Table):
    """A set-point that raise and lower contacts move."""

    range_pct: Pair = Field(default_factory=lambda: [90.0, 110.0])
    """The set-point at its two ends, in % of rated."""
    travel_s: Annotated[float, Field(ge=2, le=600)] = 60.0
    """The time that it takes from end to end."""
    shortest_pulse_ms: Annotated[float, Field(ge=10, le=5000)] | None = None
    """The shortest pulse that moves it; the turbine's unless given."""

    @field_validator("range_pct")
    @classmethod
    def _spans_rated(cls, ends: list[float]) -> list[float]:
        if not 0 <= ends[0] < 100 < ends[1] <= 130:
            raise ValueError("expected [low, high] on either side of 100, and within 0 to 130")
        return ends


class SpeedPickup(Table):
    """Used if `speed_pulses_hz`, `speed_period_ms` or `speed_count` is wired."""

    pulses_per_turn: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The teeth or bolt heads that pass it in one turn."""
    shaft: Literal["turbine", "generator"] = "turbine"
    """Where it sits, on a unit with a `gear_ratio`."""


class Turbine(Pulses):
    type: TurbineType
    """The kind of runner."""
    rated_head_m: Positive
    """Net head at rated flow."""
    rated_flow_m3s: Positive
    """Flow at full gate and rated head."""
    rated_power_kw: Positive
    """At the generator's terminals."""
    rated_speed_rpm: Positive
    """The turbine's. For an induction unit, that at which the generator is synchronous."""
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
    gates_pct: (
        Annotated[list[Annotated[float, Field(ge=5)]], Field(min_length=2, max_length=MOST_GATES)]
        | None
    ) = None
    """Jets or cells with a drive each: their shares of the rated flow, which add up to 100."""
    turn_after_h: Annotated[float, Field(ge=0.01, le=10_000)] = 24.0
    """A jet hands over to an idle one of its size once it has run this much longer."""
    deflector_s: Stroke = 1.5
    """Pelton and Turgo: full stroke of the jet deflector."""
    blade_stroke_s: Stroke = 20.0
    """Kaplan: full stroke of the runner blades."""
    blade_cam_pct: list[Pair] | None = None
    """Kaplan: points of [gate in %, best blade opening in %]; equal unless given."""
    blade_cams: Annotated[list[BladeCam], Field(max_length=12)] = Field(default_factory=list)
    """Kaplan: in place of `blade_cam_pct`, a cam for each of several heads, the lowest first."""
    speed_setter: Setter = Setter()
    """Used if `speed_raise_command` is wired. At its lower end the governor shuts the gate."""
    speed_pickup: SpeedPickup = SpeedPickup()
    built_for_runaway: bool = False
    """Its maker allows turbine, gear and generator to run away, so overspeed does no harm."""
    runaway_speed_pct: Annotated[float, Field(ge=120, le=350)] | None = None
    """At full gate and rated head; typical of the type unless given."""
    minimum_flow_pct: Percent | None = None
    """The least flow at which the unit may run for long; typical of the type unless given."""
    efficiency_pct: list[Pair] | None = None
    """Water to wire, as points of [flow in % of rated, efficiency in %], all gates alike."""

    @field_validator("gates_pct")
    @classmethod
    def _make_a_whole(cls, shares: list[float] | None) -> list[float] | None:
        if shares and abs(sum(shares) - 100) > 2.001:  # six times 17 is near enough
            raise ValueError(f"expected shares that add up to 100, got {sum(shares):g}")
        return shares

    @field_validator("blade_cams")
    @classmethod
    def _rise_with_head(cls, cams: list[BladeCam]) -> list[BladeCam]:
        if any(a.head_m >= b.head_m for a, b in pairwise(cams)):
            raise ValueError("expected cams in order of rising head_m")
        return cams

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
    gear_ratio: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    """The generator's speed over the turbine's, through a gearbox or a belt."""
    geared_inertia_kgm2: NonNegative = 0.0
    """Of what turns at the generator's speed, as its maker gives it, if not in `inertia_kgm2`."""
    soft_start_s: Annotated[float, Field(ge=0.1, le=120)] = 5.0
    """The soft starter's ramp. Used if `soft_start_done` is wired."""
    voltage_setter: Setter = Setter()
    """Used if `voltage_raise_command` is wired."""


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

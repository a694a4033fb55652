"""The water's way from the river to the tailrace."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydro.plant.schema.table import Level, NonNegative, Pair, Positive, Table

Material = Literal["steel", "ductile-iron", "grp", "pvc", "hdpe", "concrete"]


class River(Table):
    reserved_flow_m3s: float | list[float] = 0.0
    """Flow that must stay in the river: one value, or twelve from January on."""
    duration_curve: list[Pair] | None = None
    """For a study without a record: points of [days a year exceeded, flow in m3/s]."""

    @field_validator("reserved_flow_m3s", mode="before")
    @classmethod
    def _one_or_twelve(cls, value: object) -> object:
        flows: list[Any] = value if isinstance(value, list) else [value] * 12
        if len(flows) != 12 or not all(type(q) in (int, float) and 0 <= q < 1e9 for q in flows):
            raise ValueError("expected one flow of 0 or more, or a list of twelve")
        return value

    def reserved_in(self, month: int) -> float:
        """Return the reserved flow in m3/s for a month from 1 to 12."""
        flows = self.reserved_flow_m3s
        return flows[month - 1] if isinstance(flows, list) else flows


class ReservedOutlet(Table):
    """What returns the reserved flow from the forebay: an orifice, or anything with a rating."""

    sill_level_m: Level | None = None
    """For an orifice, whose flow goes with the root of the depth: the level of no flow."""
    capacity_m3s: Positive | None = None
    """The orifice's flow at the forebay's set-point, with its gate, if it has one, fully open."""
    rating: Annotated[list[Pair], Field(min_length=2, max_length=100)] | None = None
    """Instead, for a notch or a fish pass: points of [level, flow in m3/s], from a flow of 0 up."""
    gate_stroke_s: Positive = 60.0
    """Full stroke of that gate."""

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        orifice = [value is not None for value in (self.sill_level_m, self.capacity_m3s)]
        if any(orifice) if self.rating else not all(orifice):
            raise ValueError("expected either sill_level_m and capacity_m3s, or a rating")
        if self.rating and (
            self.rating[0][1] != 0
            or not all(a[0] < b[0] <= 9000 and a[1] < b[1] <= 1e9 for a, b in pairwise(self.rating))
        ):
            raise ValueError(
                "expected a rating of [level, flow] that begins with the level at which the flow "
                "is 0, and in which both rise"
            )
        return self

    @property
    def dry_level_m(self) -> float:
        return self.rating[0][0] if self.rating else self.sill_level_m or 0.0


class Canal(Table):
    length_m: Positive
    """From the intake to the forebay."""
    width_m: Positive
    """Mean width of the water."""
    depth_m: Positive
    """Depth of the water at rated flow."""


class SurgeTank(Table):
    area_m2: Positive
    """Area of the water's surface."""
    tunnel_length_m: Positive
    """From the forebay to the tank. The penstock begins at the tank."""
    tunnel_diameter_m: Positive
    """Bore of that tunnel."""
    tunnel_loss_m: NonNegative = 0.0
    """Head lost in it when all units take their rated flow."""


class Intake(Table):
    loss_m: NonNegative = 0.0
    """Head lost in the clean rack and the inlet when all units take their rated flow."""
    rack_loss_m: NonNegative | None = None
    """The clean rack's part of that, which is what grows as it clogs."""


class Forebay(Table):
    area_m2: Positive
    """Area of the water's surface."""
    spill_level_m: Level
    """Crest of the spillway."""
    spillway_width_m: Positive | None = None
    """Length of that crest; unless given, 0.15 m over it passes the units' rated flow."""
    setpoint_level_m: Level
    """The level that the controller holds."""
    minimum_level_m: Level
    """Below this the penstock draws air, so the units stop."""
    level_lost_s: Annotated[float, Field(ge=0, le=86_400)] | None = None
    """How long level control holds the gate with no level; else as the pond allows, up to 300."""


class Tailwater(Table):
    level_m: Level
    """On the forebay's datum. For an impulse turbine, the level of the nozzle."""
    rise_m: NonNegative = 0.0
    """Its rise above `level_m` when the river carries the units' rated flow."""
    rise_exponent: Annotated[float, Field(ge=0.3, le=1)] = 0.6
    """The rise goes with the river's flow to this power."""


class Penstock(Table):
    length_m: Positive
    """Length of the pipe that all units share."""
    diameter_m: Positive
    """Bore."""
    friction_factor: Positive | None = None
    """Darcy factor; otherwise found from `material`."""
    wave_speed_m_s: Positive | None = None
    """Speed of a pressure wave; otherwise found from `material` and `wall_mm`."""
    material: Material | None = None
    """What the pipe is made of."""
    wall_mm: Positive | None = None
    """Wall thickness."""
    maximum_head_m: Positive | None = None
    """The highest head that the pipe may see, above tailwater."""

"""The water's way from the river to the tailrace."""

from typing import Any, Literal

from pydantic import field_validator

from hydro.plant.schema.table import Level, NonNegative, Positive, Table

Material = Literal["steel", "ductile-iron", "grp", "pvc", "hdpe", "concrete"]


class River(Table):
    reserved_flow_m3s: float | list[float] = 0.0
    """Flow that must stay in the river: one value, or twelve from January on."""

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


class Intake(Table):
    loss_m: NonNegative = 0.0
    """Head lost in the clean rack and the inlet when all units take their rated flow."""


class Forebay(Table):
    area_m2: Positive
    """Area of the water's surface."""
    spill_level_m: Level
    """Crest of the spillway."""
    setpoint_level_m: Level
    """The level that the controller holds."""
    minimum_level_m: Level
    """Below this the penstock draws air, so the units stop."""


class Tailwater(Table):
    level_m: Level
    """On the forebay's datum. For an impulse turbine, the level of the nozzle."""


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

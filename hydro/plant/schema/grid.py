"""What the grid's operator asks of the plant."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from hydro.plant.schema.table import Pair, Table

Points = Annotated[list[Pair], Field(min_length=2, max_length=16)]
Ramp = Annotated[float, Field(ge=1, le=6000)]


class Window(Table):
    voltage_pct: Pair | None = None
    """[lowest, highest], in % of the rated voltage."""
    frequency_hz: Pair | None = None
    """[lowest, highest]."""

    @field_validator("voltage_pct")
    @classmethod
    def _holds_rated(cls, window: list[float] | None) -> list[float] | None:
        if window and not 70 <= window[0] < 100 < window[1] <= 125:
            raise ValueError("expected [lowest, highest] on both sides of 100, from 70 to 125")
        return window


class Reconnect(Window):
    """When a unit or the tie may connect. A window that is left out is that of `healthy`."""

    wait_s: Annotated[float, Field(ge=0, le=3600)] = 0.0
    """How long the grid must have been inside both windows, without a break."""
    ramp_pct_min: Ramp | None = None
    """How fast a unit's power may then rise, in % of its rating a minute."""


class OverFrequency(Table):
    from_hz: Annotated[float, Field(ge=16, le=75)]
    """Above this the power falls, from what it was when the frequency passed here."""
    droop_pct: Annotated[float, Field(ge=1, le=20)] = 5.0
    """The rise, in % of the rated frequency, that takes off the whole rated power."""
    return_pct_min: Ramp | None = None
    """How fast the power may rise again, in % of rated a minute; as the unit can unless given."""
    within_s: Annotated[float, Field(gt=0, le=300)] | None = None
    """`commission` fails unless 90 % of a reduction comes within this time."""


class Grid(Table):
    healthy: Window = Window()
    """Outside it no unit starts, and a tie opens. 85 to 112 % and 95 to 103 % of the rated
    frequency unless given, widened to hold `reconnect`."""
    reconnect: Reconnect | None = None
    over_frequency: OverFrequency | None = None
    q_of_u: Points | None = None
    """Points of [voltage in %, reactive power in % of `rated_kva`]. A negative one is drawn."""
    cos_phi_of_p: Points | None = None
    """Points of [power in % of rated, power factor]. A negative one draws reactive power."""

    @field_validator("q_of_u")
    @classmethod
    def _supports_the_voltage(cls, points: list[list[float]] | None) -> list[list[float]] | None:
        if not all(70 <= voltage <= 130 and abs(share) <= 60 for voltage, share in points or ()):
            raise ValueError("expected voltages from 70 to 130 %, and shares from -60 to 60 %")
        for (voltage, share), (next_voltage, next_share) in pairwise(points or ()):
            if next_voltage - voltage < 0.5 - 1e-9:
                raise ValueError("expected rising voltages, at least 0.5 % apart")
            if next_share > share:
                raise ValueError(
                    "the reactive power rises with the voltage, which would push it further off; "
                    "supplied is positive, drawn is negative"
                )
        return points

    @field_validator("cos_phi_of_p")
    @classmethod
    def _are_power_factors(cls, points: list[list[float]] | None) -> list[list[float]] | None:
        if not all(0 <= power <= 100 and 0.7 <= abs(factor) <= 1 for power, factor in points or ()):
            raise ValueError("expected powers from 0 to 100 %, and factors of 0.7 to 1, + or -")
        if any(after[0] <= before[0] for before, after in pairwise(points or ())):
            raise ValueError("expected rising powers")
        return points

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if self.q_of_u and self.cos_phi_of_p:
            raise ValueError("expected `q_of_u` or `cos_phi_of_p`, not both")
        return self

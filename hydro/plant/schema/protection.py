"""Protection settings, in % of the unit's ratings. Only what is listed is armed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import Table

CurveName = Literal[
    "iec-standard-inverse",
    "iec-very-inverse",
    "iec-extremely-inverse",
    "iec-long-time-inverse",
    "ieee-moderately-inverse",
    "ieee-very-inverse",
    "ieee-extremely-inverse",
]
Delay = Annotated[float, Field(ge=0, le=3600)]


class Definite(Table):
    pickup_pct: Annotated[float, Field(gt=0, le=2000)]
    """The element picks up beyond this value."""
    delay_s: Delay = 0.0
    """How long it must stay picked up."""


class Over(Definite):
    pickup_pct: Annotated[float, Field(gt=100, le=400)]
    """The element picks up above this value."""


class Under(Definite):
    pickup_pct: Annotated[float, Field(gt=0, lt=100)]
    """The element picks up below this value."""


class Overcurrent(Table):
    pickup_pct: Annotated[float, Field(gt=0, le=2000)]
    """The element picks up above this current."""
    delay_s: Delay | None = None
    """A definite time, instead of a curve."""
    curve: CurveName | None = None
    """An inverse-time curve."""
    time_multiplier: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Scales the curve's times."""

    @model_validator(mode="after")
    def _curve_or_delay(self) -> Self:
        if (self.curve is None) == (self.delay_s is None):
            raise ValueError("expected either `curve` or `delay_s`")
        return self


class Protection(Table):
    overspeed: Over
    """Speed. Set it above the load-rejection peak and below runaway."""
    overcurrent: Overcurrent | None = None
    """The highest phase current."""
    reverse_power: Definite | None = None
    """Power drawn by a motoring generator."""
    overvoltage: Over | None = None
    """Terminal voltage."""
    undervoltage: Under | None = None
    """Terminal voltage."""
    overfrequency: Over | None = None
    """Frequency, taken from the speed where none is wired."""
    underfrequency: Under | None = None
    """Frequency, taken from the speed where none is wired."""

"""The water licence."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from hydro.plant.schema.table import Level, NonNegative, Positive, Table

Volume = Annotated[float, Field(gt=0, le=1e12)]


class Licence(Table):
    """The limits of the water licence, beside the river's reserved flow."""

    enforce: bool = False
    """Whether the controller keeps these limits. Otherwise reports only judge them."""
    maximum_abstraction_m3s: Positive | None = None
    """The most that the units may take together."""
    take_above_reserved_pct: Annotated[float, Field(gt=0, le=100)] | None = None
    """The share of the river above the reserved flow that they may take."""
    maximum_hourly_m3: Volume | None = None
    """The most that they may take in an hour of the clock."""
    maximum_daily_m3: Volume | None = None
    """The most that they may take in a day."""
    maximum_yearly_m3: Volume | None = None
    """The most that they may take in a licence year."""
    year_starts: str = "01-01"
    """The first day of the licence year, as "MM-DD"."""
    uncounted_m3: Annotated[
        dict[Annotated[str, Field(pattern=r"^2[0-9]{3}$")], NonNegative], Field(max_length=100)
    ] = Field(default_factory=dict)
    """What was taken while nothing counted, by the year in which its licence year began."""
    minimum_level_m: Level | None = None
    """The lowest headwater level allowed."""
    maximum_level_m: Level | None = None
    """The highest headwater level allowed."""
    maximum_level_fall_m_h: Positive | None = None
    """How far the units may draw the headwater down in an hour."""
    maximum_level_rise_m_h: Positive | None = None
    """How far they may let it rise in an hour."""
    maximum_flow_change_m3s_min: Positive | None = None
    """How much their flow may change in a minute."""

    @field_validator("year_starts")
    @classmethod
    def _is_a_day_of_every_year(cls, text: str) -> str:
        try:
            if f"{date.fromisoformat(f'2001-{text}'):%m-%d}" == text:
                return text
        except ValueError:
            pass
        raise ValueError('expected a month and a day that every year has, such as "04-01"')

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        low_m, high_m = self.minimum_level_m, self.maximum_level_m
        if low_m is not None and high_m is not None and low_m >= high_m:
            raise ValueError("expected minimum_level_m to be below maximum_level_m")
        return self

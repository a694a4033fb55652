"""Working the pond against prices."""

from typing import Annotated, Final, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import PRIVATE, Level, NonNegative, Table
from hydro.plant.signals import Channel

PLAN_SETPOINT: Final = "plan_power_command_kw"
# What the service adds to the history.
PRICE: Final = "price_per_mwh"
PLANNED_POWER: Final = "planned_power_kw"
PLANNED_LEVEL: Final = "planned_level_m"
RECORDED: Final = {
    PRICE: Channel("Price", "per MWh"),
    PLANNED_POWER: Channel("Planned power", "kW"),
    PLANNED_LEVEL: Channel("Planned headwater level", "m"),
}

_Words = Annotated[str, Field(min_length=1, max_length=200)]


class Schedule(Table):
    """For units with `grid_control = "schedule"`."""

    prices_file: Annotated[str, Field(min_length=1)] | None = None
    """A file of prices, which is read again when it changes."""
    prices_url: Annotated[
        Annotated[str, Field(pattern=r"^https?://[^\s@]+$", max_length=2000)] | None, PRIVATE
    ] = None
    """Instead: where to fetch them. It may hold `{start:%Y%m%d}`, `{end:%Y%m%d}` and `{token}`."""
    token_file: Annotated[str | None, PRIVATE] = None
    """A file that holds that token; otherwise it comes from `HEADRACE_PRICES_TOKEN`."""
    fetch_every_s: Annotated[float, Field(ge=60, le=86_400)] = 1800.0
    """How often the URL is fetched."""
    prices_column: _Words | None = None
    """The column, bidding zone, sheet or auction to read, if there are several."""
    prices_unit: _Words | None = None
    """Such as "EUR/MWh" or "p/kWh", if the prices do not state it."""
    prices_timezone: _Words | None = None
    """The zone of times that state none; the plant's unless given."""
    currency: Annotated[str, Field(min_length=1, max_length=8)] = "EUR"
    """A label for reports, unless there is a tariff's."""
    lowest_level_m: Level | None = None
    """The pond is worked between this and the set-point; halfway to its minimum unless given."""
    start_cost: NonNegative = 0.0
    """What one start of one unit costs in wear, in the prices' currency."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.prices_file and self.prices_url:
            raise ValueError("expected prices_file or prices_url, not both")
        return self

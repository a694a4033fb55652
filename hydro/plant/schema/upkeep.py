"""Counters, service reminders, and the watch for lost power and wear."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import NonNegative, Percent, Positive, Table


class Counters(Table):
    """What the unit had done before headrace began to count."""

    running_h: NonNegative = 0.0
    """Hours with the breaker closed."""
    starts: Annotated[int, Field(ge=0, le=10**9)] = 0
    """Starts."""
    trips: Annotated[int, Field(ge=0, le=10**9)] = 0
    """Trips."""
    energy_kwh: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    """Energy generated."""


class Reminder(Table):
    """A job that falls due at the first of its intervals, until a person signs it off."""

    name: Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
    """The job. Under a new name its interval begins anew."""
    unit: str | None = None
    """Unless given, hours and starts make a reminder for each unit, and days one for the plant."""
    equipment: str | None = None
    """Instead of a unit: one of `[equipment]` that a contact switches."""
    every_running_h: Positive | None = None
    """Running hours between two services."""
    every_starts: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Starts between two services."""
    every_days: Positive | None = None
    """Days between two services, running or not."""
    elapsed_pct: Percent = 0.0
    """How much of the first interval had passed when the reminder was put in the file."""

    @model_validator(mode="after")
    def _has_an_interval(self) -> Self:
        if not (self.every_running_h or self.every_starts or self.every_days):
            raise ValueError("expected every_running_h, every_starts or every_days")
        if self.unit is not None and self.equipment is not None:
            raise ValueError("expected `unit` or `equipment`, not both")
        return self


class Monitoring(Table):
    """When lost power and wear raise an alarm. None of these stops a unit."""

    standstill_s: Annotated[float, Field(ge=10, le=1e8)] = 900.0
    """How long a unit may stand while there is water for it."""
    low_output_pct: Annotated[float, Field(ge=5, le=100)] = 15.0
    """How far the power may lie below what gate and head should give; 100 turns this off."""
    low_output_s: Annotated[float, Field(ge=10, le=1e6)] = 300.0
    """For how long."""
    yield_loss_pct: Annotated[float, Field(ge=1, le=100)] = 3.0
    """How far a day's yield may lie below the unit's usual yield at that load."""
    warmer_k: Annotated[float, Field(ge=1, le=200)] = 5.0
    """How far a day's temperature may lie above its usual value at that load."""
    ambient: str | None = None
    """A signal of the air's or the cooling water's temperature, to allow for the weather."""

"""A motor or a pair of valves, which moves at its stroke rate while one of two contacts is on."""

from typing import Annotated, Final

from pydantic import Field

from hydro.plant.schema.table import Table

RAISE: Final = "_raise_command"
LOWER: Final = "_lower_command"
OUTPUTS: Final = (RAISE, LOWER)


class Pulses(Table):
    """The keys of any table whose actuator may be worked by raise and lower contacts."""

    shortest_pulse_ms: Annotated[float, Field(ge=10, le=5000)] = 100.0
    """Raise and lower contacts: the shortest pulse that moves the actuator."""
    reversing_pause_ms: Annotated[float, Field(ge=0, le=10_000)] = 300.0
    """Raise and lower contacts: how long both stay off before the other one comes on."""
    motor_starts_per_hour: Annotated[float, Field(ge=6, le=10_000)] | None = None
    """The most pulses that its motor bears; no limit unless given. Shutting never waits."""
    motor_duty_pct: Annotated[float, Field(ge=5, le=100)] = 100.0
    """The share of ten minutes for which its motor may run. Shutting never waits."""


def opposite(name: str) -> str | None:
    """Return the other contact of a raise and lower pair."""
    for own, other in (RAISE, LOWER), (LOWER, RAISE):
        if name.endswith(own):
            return name.removesuffix(own) + other
    return None

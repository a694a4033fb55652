"""Where the simulator starts. The controller never reads this."""

from typing import Annotated

from pydantic import Field

from hydro.plant.schema.site import MAX_SIGNALS, SignalName, StandIn
from hydro.plant.schema.table import NonNegative, Table


class Simulation(Table):
    inflow_m3s: NonNegative | None = None
    """The river; unless given, a little more than the units and the reserved flow need."""
    consumer_load_kw: NonNegative | None = None
    """The local consumers; unless given, none on a grid and half the rating in an island."""
    load_pickup_s: NonNegative = 8.0
    """The time over which consumers come back on after a blackout."""
    load_voltage_exponent: Annotated[float, Field(ge=0, le=2)] = 1.0
    """Their power goes with the voltage to this power: 2 for heaters, 0 for motors."""
    load_frequency_factor: Annotated[float, Field(ge=0, le=3)] = 1.0
    """Their change in power over the change in frequency: 0 for heaters, 1 to 3 for motors."""
    load_power_factor: Annotated[float, Field(ge=0.5, le=1)] = 0.95
    """Their power factor, lagging."""
    signals: Annotated[dict[SignalName, StandIn], Field(max_length=MAX_SIGNALS)] = Field(
        default_factory=dict
    )
    trip_opens_breaker: bool = False
    """`trip_command` is wired to the breaker's release, so every trip opens the breaker at once."""

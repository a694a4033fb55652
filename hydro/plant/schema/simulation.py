"""Where the simulator starts. The controller never reads this."""

from hydro.plant.schema.table import NonNegative, Table


class Simulation(Table):
    inflow_m3s: NonNegative | None = None
    """The river; unless given, a little more than the units and the reserved flow need."""
    consumer_load_kw: NonNegative | None = None
    """The local consumers; unless given, none on a grid and half the rating in an island."""
    load_pickup_s: NonNegative = 8.0
    """The time over which consumers come back on after a blackout."""

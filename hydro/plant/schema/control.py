"""How the plant is regulated."""

from typing import Annotated, Literal

from pydantic import Field

from hydro.plant.schema.table import NonNegative, Percent, Positive, Table

IslandControl = Literal["speed", "ballast", "hybrid"]
GridControl = Literal["level", "power", "flow"]


class Governor(Table):
    """Whatever is left out is derived from the plant's data."""

    kp: Positive | None = None
    """Gate per unit of speed error."""
    ki_per_s: NonNegative | None = None
    """Integral gain."""
    kd_s: NonNegative | None = None
    """Derivative gain."""
    droop_pct: Annotated[float, Field(ge=1, le=10)] = 4.0
    """Fall in speed from no load to full load, when units share an island."""


class Setpoints(Table):
    power_pct: Percent = 100.0
    """Under `power` control, the share of rated power to make."""
    flow_pct: Percent = 100.0
    """Under `flow` control, the share of rated flow to take."""


class Excitation(Table):
    """Used if `voltage_command_pct` is wired."""


class Dispatch(Table):
    """How the plant's water is shared out."""

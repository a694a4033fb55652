"""How the plant is regulated."""

from typing import Annotated, Final, Literal

from pydantic import Field

from hydro.plant.schema.table import Level, NonNegative, Percent, Positive, Table

IslandControl = Literal["speed", "ballast", "hybrid"]
GridControl = Literal["level", "power", "flow", "schedule"]
ReactiveControl = Literal["power-factor", "reactive-power"]

MOST_RESERVE: Final = 0.6  # of a ballast's size


class Governor(Table):
    """Gains that are left out are derived from the plant's data."""

    kp: Positive | None = None
    """In an island: gate per unit of speed error."""
    ki_per_s: NonNegative | None = None
    """Integral gain."""
    kd_s: NonNegative | None = None
    """Derivative gain."""
    load_share: Annotated[float, Field(ge=0, le=1.5)] | None = None
    """Feed-forward: the share of a measured load step that moves the gate for good."""
    load_kick: Annotated[float, Field(ge=0, le=5)] | None = None
    """Feed-forward: the multiple of that step that moves the gate at first, and fades."""
    load_kick_s: Positive | None = None
    """The time constant with which the kick fades."""
    ballast_kp: Positive | None = None
    """Ballast power per unit of speed error, both per unit of rated."""
    ballast_ki_per_s: Positive | None = None
    """The ballast's integral gain."""
    steady_band_pct: Annotated[float, Field(ge=0, le=1)] = 0.1
    """While the speed stays this close, gentle gains spare the gate. 0 turns that off."""
    droop_pct: Annotated[float, Field(ge=1, le=10)] = 4.0
    """Fall in speed from no load to full load, by which units share an island."""
    reserve_pct: Annotated[float, Field(ge=2, le=100)] = 15.0
    """Under `hybrid` control, the share of rated power kept in the ballast: the largest step."""


class Setpoints(Table):
    power_pct: Percent = 100.0
    """Under `power` control, the share of rated power to make."""
    flow_pct: Percent = 100.0
    """Under `flow` control, the share of rated flow to take."""
    ramp_pct_s: Annotated[float, Field(ge=0.01, le=100)] | None = None
    """The fastest change of load on the grid; what gate and penstock allow unless given."""


class Excitation(Table):
    """Used if `voltage_command_pct` is wired."""

    voltage_pct: Annotated[float, Field(ge=90, le=110)] = 100.0
    """The voltage to hold in an island."""
    grid_control: ReactiveControl = "power-factor"
    """What the exciter follows on the grid. It needs `reactive_power_kvar`."""
    power_factor: Annotated[float, Field(ge=0.7, le=1)] = 1.0
    """Under `power-factor` control."""
    absorbing: bool = False
    """Hold that power factor by drawing reactive power instead of supplying it."""
    reactive_power_pct: Annotated[float, Field(ge=-60, le=60)] = 0.0
    """Under `reactive-power` control, the share of `rated_kva` to supply."""
    range_pct: Annotated[float, Field(ge=1, le=20)] = 10.0
    """How far the set-point may move from rated voltage."""
    volts_per_hertz_pct: Annotated[float, Field(ge=100, le=130)] = 110.0
    """The most voltage per frequency, which keeps the iron from saturating at low speed."""


class Dispatch(Table):
    """How the plant's water is shared out."""

    sharing: Literal["best", "even"] = "best"
    """Share the flow for the most power, or by the units' ratings."""
    export_limit_kw: NonNegative | None = None
    """The most power that may go to the grid."""
    starts_per_day: Annotated[float, Field(ge=1, le=288)] = 24.0
    """A unit starts by itself no sooner after its last start than a day over this number."""
    flood_flow_m3s: Positive | None = None
    """Units stop while `river_flow_m3s` is above this."""
    flood_level_m: Level | None = None
    """Units stop while the headwater is above this."""
    rack_cleaning_loss_m: Positive | None = None
    """The loss that starts the cleaner; 0.1 m more than twice the clean rack's unless given."""
    rack_cleaning_s: Annotated[float, Field(ge=1, le=3600)] = 60.0
    """How long the cleaner runs at a time."""
    restore_after_s: Annotated[float, Field(ge=1, le=3600)] = 30.0
    """The least wait before a shed consumer group is tried again. Each failed try doubles it."""

"""Protection settings, in % of the unit's ratings. Only what is listed is armed."""

from typing import Annotated, Final, Literal, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import Level, Table
from hydro.plant.signals import BEARINGS, PHASE_CURRENTS, WINDINGS

CurveName = Literal[
    "iec-standard-inverse",
    "iec-very-inverse",
    "iec-extremely-inverse",
    "iec-long-time-inverse",
    "ieee-moderately-inverse",
    "ieee-very-inverse",
    "ieee-extremely-inverse",
]
Action = Literal["normal_stop", "quick_stop", "separate", "electrical", "emergency"]
Delay = Annotated[float, Field(ge=0, le=3600)]
Pickup = Annotated[float, Field(gt=0, le=2000)]
Celsius = Annotated[float, Field(ge=20, le=250)]


class Definite(Table):
    pickup_pct: Pickup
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
    pickup_pct: Pickup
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


class Overvoltage(Over):
    second: Over | None = None
    """A second stage: usually further out, and quicker."""


class Undervoltage(Under):
    second: Under | None = None
    """A second stage: usually further out, and quicker."""


class Overfrequency(Over):
    second: Over | None = None
    """A second stage: usually further out, and quicker."""
    island: Over | None = None
    """Takes the place of the other keys while the plant is an island."""


class Underfrequency(Under):
    second: Under | None = None
    """A second stage: usually further out, and quicker."""
    island: Under | None = None
    """Takes the place of the other keys while the plant is an island."""


class Overload(Table):
    pickup_pct: Pickup = 105.0
    """The current that the generator can carry for ever."""
    heating_s: Annotated[float, Field(ge=1, le=36_000)] = 600.0
    """Thermal time constant while it warms up."""
    cooling_s: Annotated[float, Field(ge=1, le=360_000)] = 1800.0
    """Thermal time constant while it cools down."""


class PostAcceleration(Definite):
    window_s: Annotated[float, Field(gt=0, le=60)] = 3.0
    """How long after the breaker closes the element is armed."""


class LossOfMains(Table):
    pickup_hz_s: Annotated[float, Field(ge=0.05, le=20)] = 1.0
    """The element picks up above this rate of change of frequency, up or down."""
    window_s: Annotated[float, Field(ge=0.1, le=2)] = 0.5
    """The rate is the mean over this time."""
    delay_s: Delay = 0.0
    """How long it must stay picked up."""


class InternalFault(Table):
    pickup_pct: Pickup | None = None
    """For a measured current. Leave it out to use a relay's contact alone."""
    delay_s: Delay = 0.0
    """How long the current must stay picked up. The contact acts at once."""


class SensorLimits(Table):
    alarm_c: Celsius | None = None
    """This sensor raises an alarm above this; 10 below its trip unless given."""
    trip_c: Celsius
    """It trips the unit above this."""

    @model_validator(mode="after")
    def _alarm_comes_first(self) -> Self:
        if (self.alarm_c or 0) > self.trip_c:
            raise ValueError("expected `alarm_c` at or below `trip_c`")
        return self


class Temperature(Table):
    bearing_alarm_c: Celsius = 75.0
    """The hottest bearing raises an alarm above this."""
    bearing_trip_c: Celsius = 85.0
    """It trips the unit above this."""
    winding_alarm_c: Celsius = 120.0
    """The hottest winding raises an alarm above this."""
    winding_trip_c: Celsius = 140.0
    """It trips the unit above this."""
    delay_s: Delay = 2.0
    """How long a limit must be passed."""
    sensors: Annotated[dict[str, SensorLimits], Field(max_length=64)] = Field(default_factory=dict)
    """Signals of this unit in °C, named without the unit, that have limits of their own."""

    @model_validator(mode="after")
    def _alarm_comes_first(self) -> Self:
        if self.bearing_alarm_c > self.bearing_trip_c or self.winding_alarm_c > self.winding_trip_c:
            raise ValueError("expected each alarm temperature at or below its trip temperature")
        return self


class Contact(Table):
    action: Action | None = None
    """What the contact does; unless given, what the manual lists for its element."""
    delay_s: Delay = 0.0
    """How long the contact must stay closed."""
    lock_out: bool = False
    """The trip can be reset only at the plant."""


class Levels(Table):
    alarm_m: Level | None = None
    """Beyond this an alarm is raised."""
    unload_m: Level | None = None
    """Beyond this the unit is held to half its power."""
    stop_m: Level
    """Beyond this the unit stops."""
    delay_s: Delay = 10.0
    """How long a limit must be passed."""


class Reads:
    """An element's signals. Any one will do, and it reads all of them that are wired."""

    def __init__(self, *signals: str, usual: bool = True) -> None:
        """`check` names a `usual` element that the wiring allows but the file does not arm."""
        self.signals, self.usual = signals, usual


_CURRENTS = ("current_a", *PHASE_CURRENTS)


class Protection(Table):
    overspeed: Annotated[Over, Reads("speed_rpm")]
    """Speed. Set it above the load-rejection peak and below runaway."""
    speed_mismatch: Annotated[Definite | None, Reads("speed_2_rpm", "frequency_hz", "power_kw")] = (
        None
    )
    """Speed against frequency or a second sensor, or else against the torque balance."""
    creep: Annotated[Definite | None, Reads("speed_rpm", usual=False)] = None
    """Speed of a unit that had come to rest and was not started: its gate leaks."""
    short_circuit: Annotated[Definite | None, Reads(*_CURRENTS)] = None
    """The highest phase current."""
    post_acceleration: Annotated[PostAcceleration | None, Reads(*_CURRENTS)] = None
    """The highest phase current, just after the breaker closes."""
    overcurrent: Annotated[Overcurrent | None, Reads(*_CURRENTS)] = None
    """The highest phase current."""
    overload: Annotated[Overload | None, Reads(*_CURRENTS)] = None
    """A thermal image of the current."""
    reverse_power: Annotated[Definite | None, Reads("power_kw")] = None
    """Power drawn by a motoring generator."""
    overvoltage: Annotated[Overvoltage | None, Reads("voltage_v")] = None
    """Terminal voltage."""
    mean_overvoltage: Annotated[Over | None, Reads("voltage_v", usual=False)] = None
    """Terminal voltage, as the mean of the last ten minutes."""
    undervoltage: Annotated[Undervoltage | None, Reads("voltage_v")] = None
    """Terminal voltage."""
    volts_per_hertz: Annotated[Over | None, Reads("voltage_v", usual=False)] = None
    """Voltage over frequency, both in % of rated: too much of it overheats the iron."""
    overfrequency: Annotated[Overfrequency | None, Reads("frequency_hz", "speed_rpm")] = None
    """Frequency, taken from the speed where none is wired."""
    underfrequency: Annotated[Underfrequency | None, Reads("frequency_hz", "speed_rpm")] = None
    """Frequency, taken from the speed where none is wired."""
    loss_of_mains: Annotated[LossOfMains | None, Reads("bus_frequency_hz")] = None
    """Rate of change of the bus frequency, on the grid."""
    unbalance: Annotated[Definite | None, Reads(*PHASE_CURRENTS)] = None
    """How far a phase current lies from the mean of the three."""
    earth_fault: Annotated[
        InternalFault | None, Reads("earth_current_a", "earth_fault_contact")
    ] = None
    """Earth current, or a relay's contact."""
    differential: Annotated[
        InternalFault | None, Reads("differential_current_a", "differential_contact")
    ] = None
    """Differential current, or a relay's contact."""
    loss_of_excitation: Annotated[Definite | None, Reads("reactive_power_kvar")] = None
    """Reactive power drawn, in % of `rated_kva`."""
    temperature: Annotated[Temperature | None, Reads(*BEARINGS, *WINDINGS)] = None
    """Every wired bearing and winding."""
    gas: Annotated[Contact | None, Reads("gas_contact")] = None
    """The transformer's gas relay."""
    external: Annotated[Contact | None, Reads("external_contact", "flood_contact")] = None
    """Outside relays, the stop button and the flood switch."""
    mains_relay: Annotated[Contact | None, Reads("mains_relay_contact")] = None
    """The utility's relay. Its trip is the grid's, so the unit may restart after it."""
    low_headwater: Annotated[Levels | None, Reads("headwater_level_m")] = None
    """Headwater level."""
    high_tailwater: Annotated[Levels | None, Reads("tailwater_level_m")] = None
    """Tailwater level."""
    rack_loss: Annotated[Levels | None, Reads("rack_loss_m")] = None
    """Head lost across the rack."""
    overpressure: Annotated[Over | None, Reads("pressure_head_m")] = None
    """Head at the turbine, in % of the rated head."""
    penstock_burst: Annotated[Definite | None, Reads("flow_m3s")] = None
    """Flow beyond what the gate can pass, in % of the rated flow."""
    low_dc_voltage: Annotated[Under | None, Reads("dc_voltage_v")] = None
    """The DC supply, in % of `auxiliaries.dc_voltage_v`."""
    low_oil_pressure: Annotated[Under | None, Reads("oil_pressure_bar")] = None
    """Governor oil, in % of `auxiliaries.oil_pressure_bar`."""


READS: Final = {
    code: next(each for each in field.metadata if isinstance(each, Reads))
    for code, field in Protection.model_fields.items()
}
ELEMENT_SIGNALS: Final = {code: reads.signals for code, reads in READS.items()}

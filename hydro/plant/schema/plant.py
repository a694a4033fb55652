"""The whole file."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from hydro.plant.schema import site
from hydro.plant.schema.control import (
    Dispatch,
    Excitation,
    Governor,
    GridControl,
    IslandControl,
    Setpoints,
)
from hydro.plant.schema.devices import Device
from hydro.plant.schema.drives import stand_ins
from hydro.plant.schema.grid import Grid
from hydro.plant.schema.licence import Licence
from hydro.plant.schema.machines import (
    Auxiliaries,
    Ballast,
    ConsumerGroup,
    Generator,
    InletValve,
    Turbine,
    UsefulLoad,
)
from hydro.plant.schema.protection import Protection
from hydro.plant.schema.remote import Mqtt, Server
from hydro.plant.schema.schedule import Schedule
from hydro.plant.schema.sequence import Sequence, Tie
from hydro.plant.schema.service import HistorySettings, InfluxDB, Notices, Tariff
from hydro.plant.schema.simulation import Simulation
from hydro.plant.schema.study import Study
from hydro.plant.schema.table import PRIVATE, Table
from hydro.plant.schema.upkeep import Counters, Monitoring, Reminder
from hydro.plant.schema.water import (
    Canal,
    Forebay,
    Intake,
    Penstock,
    ReservedOutlet,
    River,
    SurgeTank,
    Tailwater,
)
from hydro.plant.signals import Channel, all_names, describe

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,31}$")]


class General(Table):
    name: Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
    """Shown on the dashboard, and the `plant` tag in InfluxDB."""
    connection: Literal["island", "grid", "grid-or-island"]
    """What the plant feeds."""
    frequency_hz: Annotated[float, Field(ge=16, le=70)] = 50.0
    """Rated frequency."""
    timezone: str = "UTC"
    """For reports and monthly rules. All stored times are UTC."""
    scan_ms: Annotated[float, Field(ge=5, le=100)] = 20.0
    """The period of the control loop."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('expected a time zone such as "Europe/Prague" or "UTC"') from None
        return name


class Unit(Table):
    island_control: IslandControl | None = None
    """What holds the speed in an island: the gate, the ballast, or both."""
    grid_control: GridControl | None = None
    """What the gate follows on the grid."""
    turbine: Turbine
    generator: Generator
    ballast: Ballast | None = None
    inlet_valve: InletValve = InletValve()
    excitation: Excitation = Excitation()
    governor: Governor = Governor()
    setpoints: Setpoints = Setpoints()
    sequence: Sequence = Sequence()
    protection: Protection
    counters: Counters = Counters()


class Plant(Table):
    """A validated plant file. Its attributes are the file's tables and keys."""

    format: Literal[1]
    """The version of this file format."""
    plant: General
    river: River = River()
    reserved_outlet: ReservedOutlet | None = None
    canal: Canal | None = None
    intake: Intake = Intake()
    forebay: Forebay
    tailwater: Tailwater
    surge_tank: SurgeTank | None = None
    penstock: Penstock
    units: Annotated[dict[Name, Unit], Field(min_length=1, max_length=8)]
    tie: Tie = Tie()
    grid: Grid = Grid()
    auxiliaries: Auxiliaries = Auxiliaries()
    consumer_groups: Annotated[list[ConsumerGroup], Field(max_length=8)] = Field(
        default_factory=list
    )
    useful_loads: Annotated[list[UsefulLoad], Field(max_length=4)] = Field(default_factory=list)
    dispatch: Dispatch = Dispatch()
    signals: site.Signals = Field(default_factory=dict)
    alarms: site.Alarms = Field(default_factory=dict)
    equipment: site.AllEquipment = Field(default_factory=dict)
    limits: site.PowerLimits = Field(default_factory=dict)
    simulation: Simulation = Simulation()
    study: Study = Study()
    history: HistorySettings = HistorySettings()
    monitoring: Monitoring = Monitoring()
    service: Annotated[list[Reminder], Field(max_length=100)] = Field(default_factory=list)
    tariff: Tariff | None = None
    licence: Licence = Licence()
    schedule: Schedule | None = None
    notices: Annotated[Notices | None, PRIVATE] = None
    influxdb: Annotated[InfluxDB | None, PRIVATE] = None
    serve: Annotated[dict[Name, Server], Field(max_length=8), PRIVATE] = Field(default_factory=dict)
    mqtt: Annotated[Mqtt | None, PRIVATE] = None
    devices: Annotated[dict[Name, Device], Field(max_length=64)] = Field(default_factory=dict)
    left_out: SkipJsonSchema[list[str]] = Field(default_factory=list)
    """Not for the file: what it leaves out under `--observe`, as headrace notes it."""

    @property
    def scan_s(self) -> float:
        return self.plant.scan_ms / 1000

    @property
    def wired(self) -> frozenset[str]:
        """The names of the signals that it has: some device carries them, or they are computed."""
        return self.computed.union(*(device.points for device in self.devices.values()))

    @property
    def computed(self) -> frozenset[str]:
        """By the owner's formulas, or by the controller."""
        return self._formulas.union(self.inferred)

    @property
    def inferred(self) -> dict[str, list[str]]:
        """The openings and speeds that follow from jets, limit switches or pulses, with those."""
        carried = (name for device in self.devices.values() for name in device.points)
        return stand_ins.inferred(dict.fromkeys([*carried, *sorted(self._formulas)]))

    @property
    def _formulas(self) -> frozenset[str]:
        return frozenset(name for name, own in self.signals.items() if own.value is not None)

    @property
    def signal_names(self) -> list[str]:
        """Every name that it may wire: the built-in ones, then the owner's."""
        return list(dict.fromkeys([*all_names(self.units), *self.signals]))

    def describe(self, name: str) -> Channel:
        """Return the channel of a built-in signal, or of one of the owner's."""
        return self.signals[name].channel(name) if name in self.signals else describe(name)

    @model_validator(mode="after")
    def _devices_know_their_signals(self) -> Self:
        for name, device in self.devices.items():
            if own := self.signals.keys() & device.points.keys():
                self.devices[name] = device.carrying({each: self.describe(each) for each in own})
        return self

"""The one type of the status. The logic and the scan fill it in, and the API serves it.

OpenAPI is made from it, and the dashboard's types from OpenAPI. The string under a field describes
it in both.
"""

from typing import Annotated, Any, Final, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from hydro.plant.signals import Quality

Priority = Literal["high", "medium", "low"]
# Only an observer may not know.
State = Literal["stopped", "starting", "synchronising", "running", "stopping", "tripped", "unknown"]


def _describe_inherited(schema: dict[str, Any], joined: Any) -> None:
    """pydantic reads the strings under a TypedDict's own fields, but not those of its bases."""
    for base in joined.__orig_bases__:
        described = TypeAdapter(list[base], config=ConfigDict(use_attribute_docstrings=True))  # type: ignore[valid-type]
        for name, field in described.json_schema()["$defs"][base.__name__]["properties"].items():
            if "description" in field:
                schema["properties"][name]["description"] = field["description"]


_JOINED: Final = ConfigDict(use_attribute_docstrings=True, json_schema_extra=_describe_inherited)


class Setting(TypedDict):
    """A number from `low` to `high`, or one of `choices`."""

    label: str
    value: float | str
    symbol: str
    low: float
    high: float
    choices: list[str]


class TripDetail(TypedDict):
    code: str
    label: str
    message: str
    advice: str


class Blocker(TypedDict):
    code: str
    message: str
    advice: str
    priority: Priority


class Step(TypedDict):
    key: str
    words: str
    status: Literal["done", "active", "waiting"]


class Margin(TypedDict):
    code: str
    label: str
    ansi: str
    value: float | None
    limit: float
    symbol: str
    margin: float | None
    """From the value to the limit; negative once beyond it."""
    used: float | None
    """The share of the way to the limit."""
    blocked: bool
    picked_up: bool


class Synchroscope(TypedDict):
    angle_deg: float | None
    slip_hz: float | None
    voltage_pct: float | None
    matched: bool
    manual: NotRequired[bool]
    close_requested: NotRequired[bool]


class DrivenOutput(TypedDict):
    output: str
    value: float
    remaining_s: float


class SequenceStatus(TypedDict):
    step: str
    steps: list[Step]
    step_s: float | None
    step_limit_s: float | None
    synchroscope: Synchroscope | None


class TripStatus(TypedDict):
    trips: list[str]
    """Codes, first cause first."""
    trip_details: list[TripDetail]
    locked_out: bool
    restart_in_s: float | None
    restart_waits: str | None
    """What an automatic restart waits for, while there is no countdown to it."""
    no_restart: str | None
    """Why a tripped unit will not restart by itself."""


class LocalStatus(TypedDict):
    locked: bool
    locked_by: str | None
    local: bool


@with_config(_JOINED)
class UnitStatus(SequenceStatus, TripStatus, LocalStatus):
    state: State
    blocked_by: list[str]
    """Why a start would be refused."""
    blockers: list[Blocker]
    """The same, with codes and advice."""
    protections: list[Margin]
    settings: dict[str, Setting]
    drive: DrivenOutput | None
    drivable: list[str]


class Alarm(TypedDict):
    code: str
    unit: str | None
    message: str
    advice: str
    priority: Priority
    active: bool
    acknowledged: bool
    shelved_s: float | None
    age_s: float
    first_cause: bool
    consequence: bool


class Tie(TypedDict):
    closed: bool | None
    command: bool | None
    held: str | None
    """Why the controller will not close it."""
    synchroscope: Synchroscope | None


class Limit(TypedDict):
    name: str
    power_kw: float


class HeldBack(TypedDict):
    name: str
    """The limit's."""
    withheld_kw: float
    """How far it keeps the units below their set-points. The water may allow less than that."""


class Volume(TypedDict):
    period: str
    """`hour`, `day` or `year`."""
    limit_m3: float
    left_m3: float


class Licence(TypedDict):
    taken_m3s: float
    ceiling_m3s: float | None
    held_by: str | None
    """The term of the licence that sets the ceiling."""
    volumes: list[Volume]


class Schedule(TypedDict):
    """Whether the plan is followed, and what the next one begins from."""

    following: bool
    why_not: str | None
    level_m: float | None
    lowest_m: float
    top_m: float
    inflow_m3s: float
    """An estimate of what is left for the scheduled units."""
    most_m3s: float | None
    """What the licence lets them take."""
    running: list[str]
    ready_in_s: dict[str, float]
    """For each unit that a plan may use: how soon it may next start."""


EquipmentMode = Literal["on", "off", "auto"]


class EquipmentStatus(TypedDict):
    label: str
    mode: EquipmentMode
    """`on` is Hand."""
    modes: list[str]
    """Those that the command `equipment` takes for it."""
    running: bool
    """It is told to run; a sluice, to stand open."""
    note: str
    """What holds it back, if anything does."""
    running_h: float
    starts: int
    is_sluice: bool
    opening_pct: float | None
    """A sluice's, if it is known."""


class LogicStatus(TypedDict):
    observing: bool
    """True under `--observe`, when nothing is written to a device."""
    units: dict[str, UnitStatus]
    settings: dict[str, Setting]
    offsets: dict[str, float]
    """What an engineer has added to a sensor's reading, by signal."""
    expected_power_kw: float | None
    """What the water allows now, by the river gauge or the forebay's level."""
    tie: Tie | None
    limits: list[Limit]
    """Ceilings on the plant's power that are in force, the lowest first."""
    held_back: list[HeldBack]
    """The limits that now cost power, the dearest first."""
    licence: Licence | None
    """Null unless it is enforced."""
    schedule: Schedule | None
    equipment: dict[str, EquipmentStatus]
    alarms: list[Alarm]
    cleared_alarms: list[Alarm]
    """Gone, but not yet acknowledged, or still shelved."""


class Reading(TypedDict):
    value: bool | float | None
    quality: Quality


class ScanStatus(TypedDict):
    """`jitter` is how late the last 1,000 scans began, and `duration` how long they took."""

    period_ms: float
    count: int
    overruns: int
    dropped_samples: int
    real_time: bool
    """Whether the scan has real-time priority."""
    jitter_median_ms: float
    jitter_p99_ms: float
    jitter_max_ms: float
    duration_median_ms: float
    duration_p99_ms: float
    duration_max_ms: float


class DeviceStatus(TypedDict):
    error: str | None
    points: dict[str, str]
    """What is wrong with each signal that the device does not deliver."""
    round_trip_ms: float
    failures: int


class Counters(TypedDict):
    """Over a unit's life, with the plant file's starting values."""

    running_h: float
    starts: int
    trips: int
    energy_kwh: float | None


class Interval(TypedDict):
    of: str
    """`running hours`, `starts` or `days`."""
    every: float
    used: float


class Job(TypedDict):
    code: str
    """Of its alarm, and for the command `sign-off`."""
    name: str
    unit: str | None
    equipment: str | None
    intervals: list[Interval]
    due: bool
    signed_by: str | None
    signed_at: float | None
    """Unix seconds."""
    note: str | None


class UpkeepStatus(TypedDict):
    counters: dict[str, Counters]
    """By unit."""
    service: list[Job]


@with_config(_JOINED)
class PlantStatus(LogicStatus, UpkeepStatus):
    plant: str
    time: Annotated[str, Field(json_schema_extra={"format": "date-time"})]
    clock_s: float
    """The controller's steady clock. A command that gives it as `seen_s` cannot arrive late."""
    scanning: bool
    """False once the scan has been silent for 2 s; no value is then `good`."""
    signals: dict[str, Reading]
    scan: ScanStatus
    devices: dict[str, DeviceStatus]

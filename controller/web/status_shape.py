"""The type of `GET /api/v1/status`."""

from datetime import datetime
from typing import Literal

from controller.web.shapes import Answer
from hydro.plant.signals import Quality

State = Literal["stopped", "starting", "synchronising", "running", "stopping", "tripped"]


class Reading(Answer):
    value: bool | float | None
    quality: Quality


class Setting(Answer):
    """A number from `low` to `high`, or one of `choices`."""

    label: str
    value: float | str
    symbol: str
    low: float
    high: float
    choices: list[str]


class TripDetail(Answer):
    code: str
    label: str
    message: str
    advice: str


class Step(Answer):
    key: str
    words: str
    status: Literal["done", "active", "waiting"]


class Margin(Answer):
    code: str
    label: str
    ansi: str
    value: float | None
    limit: float | None
    symbol: str
    margin: float | None
    """From the value to the limit; negative once beyond it."""
    used: float | None
    """The share of the way to the limit."""
    blocked: bool
    picked_up: bool


class Synchroscope(Answer):
    angle_deg: float | None
    slip_hz: float | None
    voltage_pct: float | None
    matched: bool


class UnitStatus(Answer):
    state: State
    trips: list[str]
    """Codes, first cause first."""
    blocked_by: list[str]
    """Why a start would be refused."""
    step: str
    steps: list[Step]
    trip_details: list[TripDetail]
    protections: list[Margin]
    synchroscope: Synchroscope | None
    settings: dict[str, Setting]
    locked: bool
    local: bool
    locked_out: bool


class Alarm(Answer):
    code: str
    unit: str | None
    message: str
    advice: str
    priority: Literal["high", "medium", "low"]
    active: bool
    acknowledged: bool
    shelved_s: float | None


class Scan(Answer):
    period_ms: float
    count: int
    overruns: int
    real_time: bool
    """Whether the scan has real-time priority."""


class Device(Answer):
    error: str | None


class Status(Answer):
    plant: str
    time: datetime
    scanning: bool
    """False once the scan has been silent for 2 s; no value is then `good`."""
    observing: bool
    """True under `--observe`, when nothing is written to a device."""
    expected_power_kw: float | None
    """What the water allows now, by the river gauge or the forebay's level."""
    signals: dict[str, Reading]
    units: dict[str, UnitStatus]
    alarms: list[Alarm]
    cleared_alarms: list[Alarm]
    """Gone, but not yet acknowledged."""
    settings: dict[str, Setting]
    scan: Scan
    devices: dict[str, Device]

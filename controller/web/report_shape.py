"""The report's JSON, for the OpenAPI document. A figure is null where it was not measured."""

from datetime import datetime

from controller.history.reports.licence import Verdict
from controller.web.shapes import Answer


class Sums(Answer):
    generated_kwh: float | None
    delivered_kwh: float | None
    """Generated, less what the ballast burnt."""
    exported_kwh: float | None = None
    """Only where `export_power_kw` is wired."""
    revenue: float | None = None
    """Only with a tariff or a schedule."""
    unpriced_kwh: float | None = None
    """Only with a schedule: delivered while no market price was known."""
    timing_gain: float | None = None
    """Only with a schedule: the revenue, less that of each day's energy delivered evenly."""
    possible_kwh: float | None
    """Delivered, plus the six losses that follow."""
    trips_kwh: float | None
    grid_outage_kwh: float | None
    rack_kwh: float | None
    spill_kwh: float | None
    ballast_kwh: float | None
    efficiency_kwh: float | None
    abstraction_m3: float | None
    measured_h: float | None
    length_h: float | None


class Totals(Sums):
    measured_pct: float | None


class Row(Sums):
    period: str
    """An hour of a day, a day of a month, or a month of a year."""


class UnitFigures(Answer):
    unit: str
    generated_kwh: float | None
    running_h: float | None
    starts: int | None
    availability_pct: float | None
    recorded_h: float


class Price(Answer):
    name: str
    price_per_kwh: float
    delivered_kwh: float | None
    revenue: float | None


class Loss(Answer):
    cause: str
    lost_kwh: float | None
    share_pct: float | None
    """Of the possible energy."""


class LimitCost(Answer):
    name: str
    held_h: float
    """For how long it held the plant back."""
    lost_kwh: float | None
    """A part of the spill."""
    lost_revenue: float | None = None
    """Only with a tariff."""


class LicenceCheck(Answer):
    check: str
    verdict: Verdict
    limit: str
    """Several, with ` / ` between them, if it changes by month."""
    worst: float | None
    symbol: str
    breaches: int | None
    breached_h: float | None
    gap_h: float
    basis: str
    """Where the values came from."""


class Breach(Answer):
    check: str
    start: datetime
    end: datetime
    limit: float
    worst: float
    symbol: str


class Abstraction(Answer):
    period: str
    """A month, or `year`."""
    abstraction_m3: float | None
    highest_day_m3: float | None
    highest_flow_m3s: float | None
    metered_pct: float
    """This and the next two divide the time."""
    estimated_pct: float
    missing_pct: float


class ReportedTrip(Answer):
    time: datetime
    unit: str | None
    code: str
    message: str


class Report(Answer):
    format: int
    plant: str
    period: str
    timezone: str
    start: datetime
    end: datetime
    """The period's end, or now if that is earlier."""
    currency: str | None
    totals: Totals
    units: list[UnitFigures]
    tariff: list[Price]
    losses: list[Loss]
    limits: list[LimitCost]
    licence: list[LicenceCheck]
    breaches: list[Breach]
    abstraction_return: list[Abstraction]
    """Empty unless the period is a licence year."""
    rows: list[Row]
    trips: list[ReportedTrip]
    notes: list[str]

"""What the service process keeps and sends."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import Table

Price = Annotated[float, Field(ge=0, le=1e6)]
Month = Annotated[int, Field(ge=1, le=12)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
TimeOfDay = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]


class InfluxDB(Table):
    url: Annotated[str, Field(pattern=r"^https?://[^\s@]+$")]
    """The server, as `http://HOST:PORT`."""
    version: Literal[1, 2] = 2
    """Which write route to use. InfluxDB 3 takes 2."""
    bucket: Annotated[str, Field(min_length=1)] = "headrace"
    """The database, in InfluxDB 1 and 3."""
    org: str = ""
    """The organisation, in InfluxDB 2."""
    token_file: str | None = None
    """A file that holds the token; otherwise it comes from `HEADRACE_INFLUX_TOKEN`."""
    ca_file: str | None = None
    """The certificate of a private authority that signed the server's."""


class HistorySettings(Table):
    """How much the local history keeps."""

    keep_seconds_days: Annotated[int, Field(ge=1, le=36_500)] = 400
    """Days of recording for which every second is kept."""
    keep_summaries_days: Annotated[int, Field(ge=1, le=36_500)] = 3700
    """Days of recording for which roll-ups, events and trip records are kept."""
    maximum_size_mb: Annotated[float, Field(ge=10, le=1e7)] = 4000.0
    """Above this size the oldest data goes, whatever its age."""

    @model_validator(mode="after")
    def _summaries_outlive_seconds(self) -> Self:
        if "keep_seconds_days" in self.model_fields_set and (
            self.keep_summaries_days < self.keep_seconds_days
        ):
            raise ValueError("expected keep_summaries_days to be at least keep_seconds_days")
        return self


class TariffPeriod(Table):
    """Hours with a price of their own, in the plant's time zone. The first that fits applies."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """What reports call it."""
    price_per_kwh: Price
    """The price in this period."""
    start: TimeOfDay = "00:00"
    """When it begins each day, as "HH:MM"."""
    end: TimeOfDay = "24:00"
    """When it ends; before `start` for a period across midnight."""
    days: Annotated[list[Weekday], Field(min_length=1)] | None = None
    """The days on which it applies, such as ["sat", "sun"]; all unless given."""
    months: Annotated[list[Month], Field(min_length=1)] | None = None
    """The months in which it applies, from 1 to 12; all unless given."""

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.start == self.end:
            raise ValueError("expected start and end to differ; leave both out for the whole day")
        return self


class Tariff(Table):
    """What the energy earns. Reports and the design study both use it."""

    price_per_kwh: Price
    """The price outside any special period."""
    currency: Annotated[str, Field(min_length=1, max_length=8)] = "EUR"
    """A label; nothing is converted."""
    periods: Annotated[list[TariffPeriod], Field(max_length=24)] = Field(default_factory=list)
    """Special periods, for reports."""


class Notices(Table):
    """Who is told of trips and alarms."""

    urls_file: str | None = None
    """A file of apprise URLs, one a line; otherwise they come from `HEADRACE_NOTICE_URLS`."""
    kinds: list[Literal["trip", "alarm", "state", "command", "system"]] = ["trip", "alarm"]  # noqa: RUF012
    """The kinds of event that are sent."""
    fold_s: Annotated[float, Field(ge=1, le=86_400)] = 300.0
    """After a notice, what happens within this time goes into one message."""
    heartbeat_url_file: str | None = None
    """A file with a URL to call while the scan runs; otherwise `HEADRACE_HEARTBEAT_URL`, if set."""
    heartbeat_s: Annotated[float, Field(ge=1, le=86_400)] = 300.0
    """How often to call it."""

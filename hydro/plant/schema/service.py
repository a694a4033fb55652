"""What the service process keeps and sends."""

from typing import Annotated, Literal

from pydantic import Field

from hydro.plant.schema.table import Table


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


class HistorySettings(Table):
    """How much the local history keeps."""


class Tariff(Table):
    """What the energy earns. Reports and the design study both use it."""

    price_per_kwh: Annotated[float, Field(ge=0, le=1e6)]
    """The price outside any special period."""
    currency: Annotated[str, Field(min_length=1, max_length=8)] = "EUR"
    """A label; nothing is converted."""


class Licence(Table):
    """The limits of the water licence, beside the river's reserved flow."""


class Notices(Table):
    """Who is told of trips and alarms."""

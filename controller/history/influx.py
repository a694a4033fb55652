"""Store and forward to InfluxDB, from a cursor that moves only once the server has the points."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final
from urllib.parse import urlencode

import urllib3
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from controller.history.store import History
from hydro.plant import signals
from hydro.plant.schema.service import InfluxDB

_BATCH_ROWS: Final = 1000
_TIMEOUT_S: Final = 10


class ForwardError(Exception):
    """The server was not reached, or did not take the points."""


class Forwarder:
    def __init__(self, settings: InfluxDB, plant_name: str, history: History) -> None:
        self._settings, self._plant, self._history = settings, plant_name, history

    def forward(self) -> bool:
        """Send one batch of each kind, and return whether more are waiting."""
        more = False
        for table, to_points in ("events", self._event_points), ("samples", self._sample_points):
            if rows := self._history.unforwarded(table, _BATCH_ROWS):
                self._send("\n".join(p.to_line_protocol() for row in rows for p in to_points(row)))
                self._history.mark_forwarded(table, rows[-1]["id"])
                more = more or len(rows) == _BATCH_ROWS
        return more

    def _sample_points(self, row: Mapping[str, Any]) -> Iterator[Any]:
        points: dict[str | None, Any] = defaultdict(lambda: Point("headrace"))
        for name, value in json.loads(row["good_values"]).items():
            unit, field = signals.split(name)
            # Always floats: a whole number would fix the field's type as integer for good.
            points[unit].field(field, float(value))
        for unit, point in points.items():
            yield point.tag("plant", self._plant).tag("unit", unit).time(row["time"] * 10**9)

    def _event_points(self, row: Mapping[str, Any]) -> Iterator[Any]:
        point = Point("headrace_events").tag("plant", self._plant).tag("unit", row["unit"])
        for field in "kind", "code", "message", "user":
            point.field(field, row[field])
        yield point.time(round(row["time"] * 1e6) * 1000 + row["id"] % 1000)

    def _send(self, lines: str) -> None:
        if not lines:
            return
        settings = self._settings
        try:
            token = os.environ.get("HEADRACE_INFLUX_TOKEN", "")
            if settings.token_file:
                token = Path(settings.token_file).read_text(encoding="utf-8-sig").strip()
            if settings.version == 2:
                with InfluxDBClient(settings.url, token, timeout=_TIMEOUT_S * 1000) as client:
                    client.write_api(SYNCHRONOUS).write(settings.bucket, settings.org or "-", lines)
                return
            reply = urllib3.request(
                "POST",
                f"{settings.url.rstrip('/')}/write?{urlencode({'db': settings.bucket})}",
                body=lines.encode(),
                headers={"Authorization": f"Token {token}"} if token else {},
                timeout=_TIMEOUT_S,
                retries=False,
            )
        except ApiException as error:
            raise ForwardError(f"it answered {error.status}") from error
        except (OSError, urllib3.exceptions.HTTPError) as error:
            raise ForwardError(f"{type(error).__name__}") from error
        if reply.status >= 300:
            raise ForwardError(f"it answered {reply.status}")

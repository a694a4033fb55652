"""A day, a month or a year in the plant's time zone."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Final, Literal
from zoneinfo import ZoneInfo

Kind = Literal["year", "month", "day"]

_DAYS_AGO: Final = {"today": 0, "yesterday": 1}
_EXPECTED: Final = (
    "expected a period such as 2026, 2026-03, 2026-03-29, today, yesterday or licence-2026"
)


@dataclass(frozen=True)
class Period:
    name: str
    kind: Kind
    zone: ZoneInfo
    first: date
    length_days: int
    start_s: int
    end_s: int  # the period's end, or now if that is earlier
    is_licence_year: bool = False

    def days(self) -> list[tuple[int, int]]:
        """Return the start and the end of each day that has begun."""
        edges_s = [
            _midnight_s(self.first + timedelta(n), self.zone) for n in range(self.length_days + 1)
        ]
        spans = ((edges_s[n], min(edges_s[n + 1], self.end_s)) for n in range(self.length_days))
        return [(start_s, end_s) for start_s, end_s in spans if start_s < end_s]

    def row_label(self, time_s: int) -> str:
        """A day's hours carry their offset, because one of them may come twice."""
        moment = datetime.fromtimestamp(time_s, self.zone)
        if self.kind == "day":
            return moment.isoformat(timespec="minutes")
        return f"{moment:%Y-%m-%d}" if self.kind == "month" else f"{moment:%Y-%m}"

    def iso(self, time_s: float) -> str:
        return datetime.fromtimestamp(time_s, self.zone).isoformat(timespec="seconds")


def parse_period(text: str, zone: ZoneInfo, now_s: float, year_starts: str = "01-01") -> Period:
    """`licence-2026` is the licence year that begins in 2026, and `licence` the present one."""
    if text == "licence":
        now = datetime.fromtimestamp(now_s, zone)
        text = f"licence-{now.year - (f'{now:%m-%d}' < year_starts)}"
    if match := re.fullmatch(r"licence-(19[7-9]\d|2\d{3})", text, re.ASCII):
        first = date.fromisoformat(f"{match[1]}-{year_starts}")
        length_days = (first.replace(year=first.year + 1) - first).days
        return _begun(text, "year", zone, first, length_days, now_s, year_starts)
    if text in _DAYS_AGO:
        text = str(datetime.fromtimestamp(now_s, zone).date() - timedelta(_DAYS_AGO[text]))
    match = re.fullmatch(r"(19[7-9]\d|2\d{3})(?:-(\d\d)(?:-(\d\d))?)?", text, re.ASCII)
    if match is None:
        raise ValueError(f"{_EXPECTED}, got {text[:40]!r}")
    try:
        first = date(*(int(part or 1) for part in match.groups()))
    except ValueError as error:
        raise ValueError(f"{text} is not a date: {error}") from None
    kind: Kind = "day" if match[3] else "month" if match[2] else "year"
    length_days = {
        "day": 1,
        "month": calendar.monthrange(first.year, first.month)[1],
        "year": 365 + calendar.isleap(first.year),
    }[kind]
    return _begun(text, kind, zone, first, length_days, now_s, year_starts)


def _begun(
    name: str, kind: Kind, zone: ZoneInfo, first: date, days: int, now_s: float, year_starts: str
) -> Period:
    start_s, end_s = _midnight_s(first, zone), _midnight_s(first + timedelta(days), zone)
    if start_s > now_s:
        raise ValueError(f"{name} has not begun in {zone.key}")
    licensed = kind == "year" and f"{first:%m-%d}" == year_starts
    return Period(name, kind, zone, first, days, start_s, min(end_s, int(now_s) + 1), licensed)


def _midnight_s(day: date, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())

"""Which price holds in each minute, by the local clock."""

from datetime import datetime
from typing import Final, get_args
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hydro.plant.schema.service import Tariff, Weekday

STANDARD: Final = "Standard"


def prices(tariff: Tariff) -> list[tuple[str, float]]:
    """Return each period's name and price, the standard one last."""
    return [*((p.name, p.price_per_kwh) for p in tariff.periods), (STANDARD, tariff.price_per_kwh)]


def key(number: int, name: str, price: float) -> str:
    """Of a row's energy at one of the `prices`. A changed price has a key of its own."""
    return f"tariff {number} {price} {name}"


def price_numbers(tariff: Tariff, times_s: NDArray[np.int64], zone: ZoneInfo) -> NDArray[np.int64]:
    """Return an index into `prices` for each minute of one local day."""
    # Clocks change only on a quarter hour.
    quarters = [datetime.fromtimestamp(time_s, zone) for time_s in times_s[::15].tolist()]
    clock = np.add.outer([q.hour * 60 + q.minute for q in quarters], range(15)).ravel()
    clock = clock[: len(times_s)]
    weekday, month = get_args(Weekday)[quarters[0].weekday()], quarters[0].month
    numbers = np.full(len(times_s), len(tariff.periods))
    for number, period in reversed(list(enumerate(tariff.periods))):
        if weekday in (period.days or [weekday]) and month in (period.months or [month]):
            start, end = (int(text[:2]) * 60 + int(text[3:]) for text in (period.start, period.end))
            begun, unfinished = clock >= start, clock < end
            numbers[begun & unfinished if start < end else begun | unfinished] = number
    return numbers

"""Energy at the market's prices, as the service recorded them."""

import numpy as np

from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from hydro.plant import Plant
from hydro.plant.schema.schedule import PRICE

KEYS = ("unpriced_kwh", "timing_gain")


def currency(plant: Plant) -> str | None:
    given = plant.tariff or plant.schedule
    return given.currency if given else None


def prices_per_kwh(plant: Plant, minutes: Minutes) -> Floats:
    """NaN where none was known."""
    return minutes.mean(PRICE) / 1000 if plant.schedule else np.full(len(minutes.times_s), np.nan)


def amounts(prices: Floats, delivered_kwh: Floats) -> dict[str, Floats]:
    """For one day. The gain is over the same energy, delivered evenly."""
    known = np.isfinite(prices) & np.isfinite(delivered_kwh)
    mean = prices[known].mean() if known.any() else np.nan
    return {
        "unpriced_kwh": delivered_kwh * np.isnan(prices),
        "timing_gain": delivered_kwh * (prices - mean),
    }

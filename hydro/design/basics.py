"""Constants and the range checks that the formulas share."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Final

GRAVITY_M_S2: Final = 9.81
WATER_KG_M3: Final = 1000.0
DAYS_PER_YEAR: Final = 365
HOURS_PER_YEAR: Final = 24 * DAYS_PER_YEAR


def require_positive(**values: float) -> None:
    """Raise ValueError for the first value that is not positive and finite."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, got {value}")


def require_non_negative(**values: float) -> None:
    """Raise ValueError for the first value that is negative or not finite."""
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be 0 or more and finite, got {value}")


def require_between(low: float, high: float, **values: float) -> None:
    """Raise ValueError for the first value that is outside low to high, or not finite."""
    for name, value in values.items():
        if not (low <= value <= high and math.isfinite(value)):
            raise ValueError(f"{name} must be finite and from {low:g} to {high:g}, got {value}")


def require_fraction(**values: float) -> None:
    """Raise ValueError for the first value that is not above 0 and at most 1."""
    for name, value in values.items():
        if not 0 < value <= 1:
            raise ValueError(f"{name} must be above 0 and at most 1, got {value}")


def require_finite(**values: float) -> None:
    """Raise ValueError for the first value that is NaN or infinite."""
    for name, value in values.items():
        if not math.isfinite(value):
            raise ValueError(f"{name} must be finite, got {value}")


def require_count(low: int, high: int, **values: int) -> None:
    """Raise ValueError for the first value that is not a whole number from low to high."""
    for name, value in values.items():
        if not (low <= value <= high and value == int(value)):
            raise ValueError(f"{name} must be a whole number from {low} to {high}, got {value}")


def require_each(check: Callable[..., None], **lists: Sequence[float]) -> None:
    """Raise ValueError unless the lists are equally long, not empty, and pass the check."""
    lengths = {len(values) for values in lists.values()}
    if 0 in lengths:
        raise ValueError(f"{' and '.join(lists)} must not be empty")
    if len(lengths) > 1:
        raise ValueError(f"{' and '.join(lists)} must be equally long")
    for name, values in lists.items():
        for value in values:
            check(**{name: value})


def require_rising(**lists: Sequence[float]) -> None:
    """Raise ValueError for the first list in which a value is not above the one before."""
    for name, values in lists.items():
        if not all(before < after for before, after in pairwise(values)):
            raise ValueError(f"{name} must rise from each value to the next")

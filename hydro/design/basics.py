"""Constants and the range checks that the formulas share."""

import math
from typing import Final

GRAVITY_M_S2: Final = 9.81
WATER_KG_M3: Final = 1000.0
HOURS_PER_YEAR: Final = 8760.0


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

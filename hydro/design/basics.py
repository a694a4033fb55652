"""Constants and the range check that the formulas share."""

import math
from typing import Final

GRAVITY_M_S2: Final = 9.81


def require_positive(**values: float) -> None:
    """Raise ValueError for the first value that is not positive and finite."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, got {value}")

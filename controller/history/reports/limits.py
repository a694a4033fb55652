"""The energy that each limit on power cost. It is a part of the spill.

The logic records how far a limit keeps the units below their set-points. A minute's cost is that,
but no more than the water which then went unused.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from controller.logic import setpoints

PREFIX: Final = "limit "  # of a row's keys; a unit's name has no space


def withheld_kwh(minutes: Minutes) -> dict[str, Floats]:
    """By the limit's name."""
    return {
        setpoints.limit_of(signal): np.nan_to_num(minutes.mean(signal) * minutes.hours(signal))
        for signal in minutes.names(setpoints.WITHHELD)
    }


def costs(
    minutes: Minutes, spill_kwh: Floats, prices_per_kwh: Floats | None
) -> Iterator[tuple[str, Floats]]:
    """Yield a row's keys with each minute's amounts, which are NaN while the limit did not hold."""
    withheld = withheld_kwh(minutes)
    all_kwh = np.sum(list(withheld.values()), axis=0)
    share = np.clip(spill_kwh / np.maximum(all_kwh, 1e-12), 0, 1)
    for name, kwh in withheld.items():
        hours = minutes.hours(setpoints.withheld_signal(name))
        lost_kwh = np.where(hours > 0, kwh * share, np.nan)
        yield f"{PREFIX}held_h {name}", np.where(hours > 0, hours, np.nan)
        yield f"{PREFIX}lost_kwh {name}", lost_kwh
        if prices_per_kwh is not None:
            yield f"{PREFIX}lost_revenue {name}", lost_kwh * prices_per_kwh

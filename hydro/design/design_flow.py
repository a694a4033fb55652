"""The papers' rules for choosing the flow that a plant is built for."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from hydro.design.basics import (
    DAYS_PER_YEAR,
    require_each,
    require_finite,
    require_positive,
    require_rising,
)
from hydro.design.hydrology import DurationCurve, usable_flow_m3s


def marginal_ratios(*, incomes: Sequence[float], expenses: Sequence[float]) -> list[float]:
    """Return, for each step to a larger plant, the yearly income gained over the expense added.

    Source: Tuna & Aydin, Table 5. Range: rising expenses, one for each income.

    >>> marginal_ratios(incomes=[10, 16, 17], expenses=[4, 6, 8])
    [3.0, 0.5]
    """
    require_each(require_finite, incomes=incomes, expenses=expenses)
    require_rising(expenses=expenses)
    steps = pairwise(zip(incomes, expenses, strict=True))
    return [(income - before) / (expense - spent) for (before, spent), (income, expense) in steps]


def by_marginal_return_m3s(
    *, flows_m3s: Sequence[float], incomes: Sequence[float], expenses: Sequence[float]
) -> float:
    """Return the flow reached by stepping up for as long as each step pays for itself.

    Source: Tuna & Aydin, Table 5; their text asks for the ratio nearest 1, which may not pay.
    Range: rising flows and expenses.

    >>> by_marginal_return_m3s(flows_m3s=[1, 2, 3], incomes=[10, 16, 17], expenses=[4, 6, 8])
    2
    """
    require_each(require_positive, flows_m3s=flows_m3s, expenses=expenses)
    require_rising(flows_m3s=flows_m3s)
    ratios = marginal_ratios(incomes=incomes, expenses=expenses)
    return flows_m3s[next((step for step, ratio in enumerate(ratios) if ratio < 1), len(ratios))]


def by_exceedance_m3s(curve: DurationCurve, *, share: float = 0.3) -> float:
    """Return the flow that is reached 30 % of the time, a rule of thumb.

    Source: Tuna & Aydin. Range: a curve that spans that share of the year.

    >>> round(by_exceedance_m3s(DurationCurve([0, 365], [10, 0])), 6)
    7.0
    """
    return curve.flow_m3s(share * DAYS_PER_YEAR)


def by_best_return_m3s(
    *,
    mean_flow_m3s: float,
    rate_of_return: Callable[[float], float],
    factors: Sequence[float] = (1.6, 1.8, 2.0),
) -> float:
    """Return the multiple of the mean flow for which `rate_of_return(flow)` is highest.

    Source: Munro. Range: a positive flow and factors.

    >>> by_best_return_m3s(mean_flow_m3s=10, rate_of_return=lambda flow: -abs(flow - 17.5))
    18.0
    """
    require_positive(mean_flow_m3s=mean_flow_m3s)
    require_each(require_positive, factors=factors)
    return max((factor * mean_flow_m3s for factor in factors), key=rate_of_return)


def by_largest_volume_m3s(curve: DurationCurve, *, reserved_flow_m3s: float) -> float:
    """Return the usable flow at the curve's point with the largest usable flow times days.

    Source: Jelenecký, section 4.2.3; it ignores cost. Range: a reserved flow of 0 or more.

    >>> by_largest_volume_m3s(DurationCurve([50, 150, 300], [9, 5, 2]), reserved_flow_m3s=1)
    4
    """
    usable = [
        usable_flow_m3s(river_flow_m3s=flow, reserved_flow_m3s=reserved_flow_m3s)
        for flow in curve.flows_m3s
    ]
    return max(zip(usable, curve.days, strict=True), key=lambda point: point[0] * point[1])[0]

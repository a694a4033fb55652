"""Whole appraisals: Munro's of level years, and Jelenecký's with tax."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hydro.design.basics import (
    require_between,
    require_count,
    require_each,
    require_non_negative,
    require_positive,
)
from hydro.design.economics import (
    MOST_YEARS,
    RATES,
    internal_rates_of_return,
    net_present_value,
    present_value,
)


class LevelAppraisal(NamedTuple):
    npv: float
    benefit_cost: float
    internal_rates: list[float]


class TaxedYear(NamedTuple):
    earnings: float
    tax: float
    cash_flow: float


def level_appraisal(
    *,
    investment: float,
    revenue: float,
    yearly_cost: float,
    replacement_cost: float,
    rate: float,
    years: int = 35,
    replacement_year: int = 20,
    first_year_share: float = 0.3,
) -> LevelAppraisal:
    """Return the worth at start-up of equal years, some of the investment spent a year before.

    Its benefit-cost is PV(revenue - yearly cost) / PV(investment + replacement), which is not
    `benefit_cost_ratio`. Source: inferred from Munro, Table 18. Range: a positive investment,
    amounts of 0 or more, a replacement within the life; as for the NPV.

    >>> level_appraisal(investment=300, revenue=30, yearly_cost=10, replacement_cost=50, rate=0)[:2]
    (350.0, 2.0)
    """
    require_positive(investment=investment)
    require_non_negative(
        revenue=revenue, yearly_cost=yearly_cost, replacement_cost=replacement_cost
    )
    require_count(1, MOST_YEARS - 1, years=years)
    require_count(1, years, replacement_year=replacement_year)
    require_between(0, 1, first_year_share=first_year_share)
    early, late = investment * first_year_share, investment * (1 - first_year_share)
    returns = [revenue - yearly_cost] * years
    gained = net_present_value(investment=0, cash_flows=returns, rate=rate)
    spent = late + present_value(amount=early, rate=rate, year=-1)
    spent += present_value(amount=replacement_cost, rate=rate, year=replacement_year)
    returns[replacement_year - 1] -= replacement_cost
    rates = internal_rates_of_return(investment=early, cash_flows=[-late, *returns])
    return LevelAppraisal(gained - spent, gained / spent, rates)


def escalated(*, first: Sequence[float], growth: float, years: int) -> list[float]:
    """Return an amount for each year: those listed, and then the last one growing.

    Source: Jelenecký. Range: amounts of 0 or more; as for the NPV.

    >>> escalated(first=[5, 4], growth=0.5, years=4)
    [5, 4, 6.0, 9.0]
    """
    require_each(require_non_negative, first=first)
    require_between(*RATES, growth=growth)
    require_count(1, MOST_YEARS, years=years)
    later = (first[-1] * (1 + growth) ** (year + 1) for year in range(years - len(first)))
    return [*first[:years], *later]


def taxed_year(
    *, income: float, yearly_cost: float, depreciation: float, tax_rate: float
) -> TaxedYear:
    """Return a year's earnings, tax and cash flow. A loss is not carried forward.

    Source: Jelenecký, eqs. 5.6 to 5.9. Range: amounts of 0 or more, a rate from 0 to 1.

    >>> taxed_year(income=100, yearly_cost=20, depreciation=40, tax_rate=0.25)
    TaxedYear(earnings=40, tax=10.0, cash_flow=70.0)
    """
    require_non_negative(income=income, yearly_cost=yearly_cost, depreciation=depreciation)
    require_between(0, 1, tax_rate=tax_rate)
    earnings = income - yearly_cost - depreciation
    tax = tax_rate * max(0.0, earnings)
    return TaxedYear(earnings, tax, income - yearly_cost - tax)


def taxed_cash_flows(
    *,
    incomes: Sequence[float],
    yearly_costs: Sequence[float],
    depreciation: Sequence[float],
    tax_rate: float,
    overhauls: Mapping[int, float] = {},
) -> list[float]:
    """Return each year's cash flow after tax and overhauls, which are given by year from 1.

    Source: Jelenecký, section 5.4. Range: equally long lists; as for `taxed_year`.

    >>> taxed_cash_flows(incomes=[9, 9], yearly_costs=[1, 1], depreciation=[10, 4], tax_rate=0.5,
    ...                  overhauls={2: 5})
    [8.0, 1.0]
    """
    require_each(
        require_non_negative, incomes=incomes, yearly_costs=yearly_costs, depreciation=depreciation
    )
    cash_flows = [
        taxed_year(income=income, yearly_cost=cost, depreciation=worn, tax_rate=tax_rate).cash_flow
        for income, cost, worn in zip(incomes, yearly_costs, depreciation, strict=True)
    ]
    for year, cost in overhauls.items():
        require_count(1, len(incomes), year_of_overhauls=year)
        require_non_negative(overhauls=cost)
        cash_flows[int(year) - 1] -= cost
    return cash_flows


def break_even_price_scale(
    *,
    investment: float,
    rate: float,
    incomes: Sequence[float],
    yearly_costs: Sequence[float],
    depreciation: Sequence[float],
    tax_rate: float,
    overhauls: Mapping[int, float] = {},
) -> float:
    """Return the factor on all prices that makes the NPV after tax zero.

    Source: Jelenecký, section 5.4. Range: as for `taxed_cash_flows`; a factor up to a million.

    >>> round(break_even_price_scale(investment=10, rate=0, incomes=[7], yearly_costs=[1],
    ...                              depreciation=[0], tax_rate=0.5), 6)
    3.0
    """
    from scipy.optimize import brentq

    def npv(scale: float) -> float:
        cash_flows = taxed_cash_flows(
            incomes=[scale * income for income in incomes],
            yearly_costs=yearly_costs,
            depreciation=depreciation,
            tax_rate=tax_rate,
            overhauls=overhauls,
        )
        return net_present_value(investment=investment, cash_flows=cash_flows, rate=rate)

    if npv(1e6) < 0:
        raise ValueError("incomes are too small for any price to break even")
    return float(brentq(npv, 0, 1e6))

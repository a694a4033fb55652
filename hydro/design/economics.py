"""The measures of an investment. Cash flows come at the end of each year, from year 1."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Final

from hydro.design.basics import (
    require_between,
    require_count,
    require_each,
    require_finite,
    require_non_negative,
    require_positive,
    require_rising,
)
from hydro.design.turbine import interpolate

MOST_YEARS: Final = 200
RATES: Final = (-0.5, 10.0)  # the range of every rate of interest or growth


def capital_recovery(*, rate: float, years: int) -> float:
    """Return the share of a capital that repays it in equal years, r / (1 - (1 + r)^-N).

    Source: Vrekos et al., eq. 5. Range: a rate from -0.5 to 10; 1 to 200 years.

    >>> round(capital_recovery(rate=0.05, years=7), 3)
    0.173
    """
    require_count(1, MOST_YEARS, years=years)
    return 1 / net_present_value(investment=0, cash_flows=[1] * int(years), rate=rate)


def present_value(*, amount: float, rate: float, year: float) -> float:
    """Return F / (1 + r)^t.

    Source: Jelenecký, eq. 5.1. Range: a rate from -0.5 to 10; up to 200 years either way.

    >>> round(present_value(amount=1000, rate=0.1, year=1), 1)
    909.1
    """
    require_finite(amount=amount)
    require_between(*RATES, rate=rate)
    require_between(-MOST_YEARS, MOST_YEARS, year=year)
    return amount / math.pow(1 + rate, year)


def nominal_rate(*, real_rate: float, inflation: float) -> float:
    """Return (1 + real)(1 + inflation) - 1.

    Source: Jelenecký. Range: rates from -0.5 to 10.

    >>> round(nominal_rate(real_rate=0.05, inflation=0.02), 3)
    0.071
    """
    require_between(*RATES, real_rate=real_rate, inflation=inflation)
    return (1 + real_rate) * (1 + inflation) - 1


def net_present_value(*, investment: float, cash_flows: Sequence[float], rate: float) -> float:
    """Return the discounted cash flows less the investment, from which grants are deducted first.

    Source: Vrekos et al., Munro, Jaipradidtham and Jelenecký.
    Range: a rate from -0.5 to 10; 1 to 200 years.

    >>> round(net_present_value(investment=150, cash_flows=[110, 121], rate=0.1), 6)
    50.0
    """
    _require_project(investment, cash_flows)
    require_between(*RATES, rate=rate)
    return sum(cash / (1 + rate) ** year for year, cash in enumerate(cash_flows, 1)) - investment


def internal_rates_of_return(*, investment: float, cash_flows: Sequence[float]) -> list[float]:
    """Return every rate above -1 at which the NPV is zero, lowest first. There may be none.

    Source: as for the NPV. Range: 1 to 200 years.

    >>> [round(r, 6) for r in internal_rates_of_return(investment=100, cash_flows=[230, -132])]
    [0.1, 0.2]
    """
    import numpy as np

    _require_project(investment, cash_flows)
    roots = np.roots([-investment, *cash_flows])  # of a polynomial in 1 + r
    return sorted(float(x.real) - 1 for x in roots if x.real > 0 and abs(x.imag) < 1e-9)


def benefit_cost_ratio(
    *, investment: float, benefits: Sequence[float], costs: Sequence[float], rate: float
) -> float:
    """Return the present value of the benefits over that of all costs.

    Source: Jaipradidtham. Range: amounts of 0 or more, some cost; as for the NPV.

    >>> round(benefit_cost_ratio(investment=90, benefits=[220], costs=[11], rate=0.1), 6)
    2.0
    """
    require_each(require_non_negative, benefits=benefits, costs=costs)
    require_non_negative(investment=investment)
    spent = investment + net_present_value(investment=0, cash_flows=costs, rate=rate)
    require_positive(investment_and_costs=spent)
    return net_present_value(investment=0, cash_flows=benefits, rate=rate) / spent


def payback_years(*, investment: float, cash_flows: Sequence[float]) -> float | None:
    """Return the investment over the mean yearly return, undiscounted; None if there is no return.

    Source: Jaipradidtham. Range: 1 to 200 years.

    >>> payback_years(investment=100, cash_flows=[10, 30])
    5.0
    """
    _require_project(investment, cash_flows)
    mean = fmean(cash_flows)
    return investment / mean if mean > 0 else None


def cumulative_payback_years(*, investment: float, cash_flows: Sequence[float]) -> float | None:
    """Return when the undiscounted returns first cover the investment; None if they never do.

    Unlike `payback_years`, it is not flattered by returns that grow. Source: general practice.
    Range: 1 to 200 years.

    >>> cumulative_payback_years(investment=100, cash_flows=[10, 30, 120])
    2.5
    """
    _require_project(investment, cash_flows)
    owed = investment
    for year, cash in enumerate(cash_flows):
        if cash >= owed:
            return year + (owed / cash if owed else 0.0)
        owed -= cash
    return None


def cost_of_energy_per_kwh(
    *,
    investment: float,
    yearly_cost: float,
    energy_kwh: float,
    rate: float,
    years: int,
    salvage_share: float = 0.1,
) -> float:
    """Return the level price at which the plant just pays.

    (annualised investment + yearly cost - annualised salvage) / E. Source: Jaipradidtham.
    Range: costs of 0 or more, a positive energy, a share from 0 to 1; as for the NPV.

    >>> cost_of_energy_per_kwh(investment=1000, yearly_cost=10, energy_kwh=500, rate=0, years=10)
    0.2
    """
    require_non_negative(investment=investment, yearly_cost=yearly_cost)
    require_positive(energy_kwh=energy_kwh)
    require_between(0, 1, salvage_share=salvage_share)
    annuity = capital_recovery(rate=rate, years=years)
    salvage = present_value(amount=salvage_share * investment, rate=rate, year=years)
    return ((investment - salvage) * annuity + yearly_cost) / energy_kwh


def mean_revenue(*, energy_kwh: float, price_per_kwh: float, growth: float, years: int) -> float:
    """Return the mean yearly revenue at a price that grows from the second year on.

    Source: Vrekos et al., Table III. Range: amounts of 0 or more; as for the NPV.

    >>> round(mean_revenue(energy_kwh=2.72e6, price_per_kwh=0.08785, growth=0.005, years=30), -3)
    257000.0
    """
    require_non_negative(energy_kwh=energy_kwh, price_per_kwh=price_per_kwh)
    require_between(*RATES, growth=growth)
    require_count(1, MOST_YEARS, years=years)
    return energy_kwh * price_per_kwh * fmean((1 + growth) ** year for year in range(int(years)))


def two_tier_income(
    *,
    firm_kwh: float,
    secondary_kwh: float,
    firm_price_per_kwh: float,
    secondary_price_per_kwh: float,
) -> float:
    """Return a year's income where firm energy earns more than the rest.

    Source: inferred from Tuna & Aydin, Table 5. Range: inputs of 0 or more.

    >>> two_tier_income(firm_kwh=10, secondary_kwh=5, firm_price_per_kwh=2,
    ...                 secondary_price_per_kwh=1)
    25
    """
    require_non_negative(
        firm_kwh=firm_kwh,
        secondary_kwh=secondary_kwh,
        firm_price_per_kwh=firm_price_per_kwh,
        secondary_price_per_kwh=secondary_price_per_kwh,
    )
    return firm_kwh * firm_price_per_kwh + secondary_kwh * secondary_price_per_kwh


def npv_from_sensitivity(
    *, energies_kwh: Sequence[float], npvs: Sequence[float], energy_kwh: float
) -> float:
    """Return the NPV at an energy, from a table of the one against the other.

    Source: Jelenecký, Table 23. Range: rising energies, and an energy among them.

    >>> npv_from_sensitivity(energies_kwh=[10, 20], npvs=[-2, 6], energy_kwh=15)
    2.0
    """
    require_each(require_finite, energies_kwh=energies_kwh, npvs=npvs)
    require_rising(energies_kwh=energies_kwh)
    require_between(energies_kwh[0], energies_kwh[-1], energy_kwh=energy_kwh)
    return interpolate(list(zip(energies_kwh, npvs, strict=True)), energy_kwh)


def break_even_energy_kwh(*, energies_kwh: Sequence[float], npvs: Sequence[float]) -> float:
    """Return the energy at which such a table's NPV is zero.

    Source: Jelenecký, Table 23. Range: rising NPVs that span zero.

    >>> break_even_energy_kwh(energies_kwh=[10, 20], npvs=[-2, 6])
    12.5
    """
    require_each(require_finite, energies_kwh=energies_kwh, npvs=npvs)
    require_rising(npvs=npvs)
    if not npvs[0] <= 0 <= npvs[-1]:
        raise ValueError("npvs must span zero")
    return interpolate(list(zip(npvs, energies_kwh, strict=True)), 0)


def _require_project(investment: float, cash_flows: Sequence[float]) -> None:
    require_non_negative(investment=investment)
    require_each(require_finite, cash_flows=cash_flows)
    require_count(1, MOST_YEARS, years_of_cash_flows=len(cash_flows))

"""What a plant costs to build and to run. Correlations are in the money of their source's year."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

from hydro.design.basics import (
    require_between,
    require_each,
    require_non_negative,
    require_positive,
)

# K of `equipment_cost`, in EUR for a power in kW.
MACHINERY_2010: Final = 20_570.0
FRANCIS_POWERHOUSE_2018: Final = 5.5e6 / math.pow(1000, 0.7)
PELTON_POWERHOUSE_2018: Final = 6.0e6 / math.pow(1000, 0.7)

USD_PER_KW_2008: Final = (2500, 10_000)  # Jelenecký's range of investments under 1 MW


class Investment(NamedTuple):
    civil_works: float
    total: float
    replacement: float


class ImportCost(NamedTuple):
    goods: float
    vat: float
    duty: float
    total: float


def equipment_cost(*, power_kw: float, head_m: float, coefficient: float) -> float:
    """Return K P^0.7 H^-0.35, with H the net head.

    Source: Vrekos et al., eq. 4 (MACHINERY_2010); Munro, eq. 9 (the two powerhouses).
    Range: positive inputs; one unit.

    >>> round(equipment_cost(power_kw=1252, head_m=191.3, coefficient=MACHINERY_2010), -3)
    482000.0
    """
    require_positive(power_kw=power_kw, head_m=head_m, coefficient=coefficient)
    return coefficient * math.pow(power_kw, 0.7) * math.pow(head_m, -0.35)


def investment(
    *,
    weir: float,
    canal_cost_per_m: float,
    canal_length_m: float,
    penstock: float,
    equipment: float,
    grid: float = 200_000,
) -> Investment:
    """Return a first estimate of the whole.

    The forebay counts as 100 m of canal, the site as 10 % of the civil works, and one replacement
    as half the equipment. Source: Munro, whose grid connection is in EUR. Range: 0 or more.

    >>> investment(weir=10, canal_cost_per_m=1, canal_length_m=50, penstock=40, equipment=60)
    Investment(civil_works=200, total=200280.0, replacement=30.0)
    """
    require_non_negative(
        weir=weir,
        canal_cost_per_m=canal_cost_per_m,
        canal_length_m=canal_length_m,
        penstock=penstock,
        equipment=equipment,
        grid=grid,
    )
    civil = weir + canal_cost_per_m * (canal_length_m + 100) + penstock
    return Investment(civil, civil + civil / 10 + equipment + grid, equipment / 2)


def yearly_cost(
    *,
    civil_works: float,
    equipment: float,
    revenue: float,
    power_kw: float,
    fee_per_kw: float = 3.5,
    salaries: float = 0,
) -> float:
    """Return 1 % of the civil works, 2.5 % of the equipment, 1 % of revenue, fees and salaries.

    Source: Munro, whose fee is in EUR. Range: inputs of 0 or more.

    >>> yearly_cost(civil_works=1000, equipment=2000, revenue=300, power_kw=2, salaries=30)
    100.0
    """
    require_non_negative(
        civil_works=civil_works,
        equipment=equipment,
        revenue=revenue,
        power_kw=power_kw,
        fee_per_kw=fee_per_kw,
        salaries=salaries,
    )
    return 0.01 * (civil_works + revenue) + 0.025 * equipment + fee_per_kw * power_kw + salaries


def yearly_cost_by_share(*, capital: float, share: float = 0.04) -> float:
    """Return a yearly cost as a share of capital.

    Source: 4 % of the investment in Vrekos et al.; 2 % of the equipment in Jelenecký.
    Range: a capital of 0 or more, a share from 0 to 1.

    >>> round(yearly_cost_by_share(capital=1_475_935))
    59037
    """
    require_non_negative(capital=capital)
    require_between(0, 1, share=share)
    return capital * share


def import_cost(
    *,
    prices: Sequence[float],
    exchange_rate: float,
    freight: float,
    vat_rate: float,
    duty_rate: float,
) -> ImportCost:
    """Return what imported equipment costs at home. VAT and duty each apply to goods and freight.

    Source: Jelenecký, section 5.5. Range: amounts of 0 or more, rates from 0 to 1.

    >>> import_cost(prices=[3, 1], exchange_rate=20, freight=20, vat_rate=0.25, duty_rate=0.5)
    ImportCost(goods=80, vat=25.0, duty=50.0, total=175.0)
    """
    require_each(require_non_negative, prices=prices)
    require_positive(exchange_rate=exchange_rate)
    require_non_negative(freight=freight)
    require_between(0, 1, vat_rate=vat_rate, duty_rate=duty_rate)
    goods = sum(prices) * exchange_rate
    landed = goods + freight
    vat, duty = landed * vat_rate, landed * duty_rate
    return ImportCost(goods, vat, duty, landed + vat + duty)

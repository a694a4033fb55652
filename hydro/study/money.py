"""What a plant, or a variant of it, is worth."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, Final

import numpy as np

from hydro.design import appraisal, costs, economics
from hydro.plant import Plant, derived
from hydro.plant.schema.service import Tariff
from hydro.plant.schema.study import Study
from hydro.study import capital, output
from hydro.study.river import Floats, River

_CHANGES_PCT: Final = (-30, -20, -10, 0, 10, 20, 30)


@dataclass(frozen=True, kw_only=True)
class Project:
    """The sums of one design. Income and yearly cost are the first year's."""

    terms: Study
    energy_kwh: float
    investment: float
    income: float
    yearly_cost: float
    rate: float

    @property
    def outlay(self) -> float:
        return self.investment * (1 - self.terms.grant_pct / 100)

    def incomes(self) -> list[float]:
        return self._grown(self.income, self.terms.price_growth_pct)

    def cash_flows(self, incomes: list[float] | None = None) -> list[float]:
        terms, years = self.terms, self.terms.life_years
        flows = appraisal.taxed_cash_flows(
            incomes=incomes or self.incomes(),
            yearly_costs=self._grown(self.yearly_cost, terms.inflation_pct),
            depreciation=[self.outlay / years] * years,
            tax_rate=terms.tax_rate_pct / 100,
        )
        for year, cost in terms.overhauls:
            flows[int(year) - 1] -= cost
        flows[-1] += self.investment * terms.salvage_pct / 100
        return flows

    def npv(self) -> float:
        return self._present(self.cash_flows()) - self.outlay

    def benefit_cost(self) -> float:
        """Tax counts as a cost, and salvage lessens the costs."""
        benefits = self._present(self.incomes())
        return benefits / (benefits - self.npv()) if benefits else 0.0

    def cost_per_kwh(self) -> float | None:
        """The level price that covers all costs before tax and grants."""
        if not self.energy_kwh:
            return None
        years = self.terms.life_years
        unsalvaged = replace(self, terms=self.terms.model_copy(update={"salvage_pct": 0}))
        running = -self._present(unsalvaged.cash_flows([0.0] * years))
        return economics.cost_of_energy_per_kwh(
            investment=self.investment,
            yearly_cost=running * self.annuity_factor,
            energy_kwh=self.energy_kwh,
            rate=self.rate,
            years=years,
            salvage_share=self.terms.salvage_pct / 100,
        )

    @property
    def annuity_factor(self) -> float:
        return economics.capital_recovery(rate=self.rate, years=self.terms.life_years)

    @property
    def level_income(self) -> float:
        """The constant yearly income that is worth as much as the growing one."""
        return self._present(self.incomes()) * self.annuity_factor

    def _present(self, amounts: list[float]) -> float:
        return economics.net_present_value(investment=0, cash_flows=amounts, rate=self.rate)

    def _grown(self, first: float, growth_pct: float) -> list[float]:
        years = self.terms.life_years
        return appraisal.escalated(first=[first], growth=growth_pct / 100, years=years)


class Appraiser:
    """Prices a plant's variants as its file prices the plant, on a thinned river."""

    def __init__(self, plant: Plant, river: River, tariff: Tariff, levels: dict[str, float]):
        self.plant, self.tariff, self.river = plant, tariff, river.thinned()
        self._levels = levels
        self._upkeep_level = 1.0
        if plant.study.yearly_cost is not None:
            self._upkeep_level = plant.study.yearly_cost / self.project(plant).yearly_cost

    def parts(self, variant: Plant) -> dict[str, float]:
        estimates = capital.estimate_eur(variant, self.plant)
        return {part: self._levels[part] * cost for part, cost in estimates.items()}

    def project(self, variant: Plant, powers_kw: Floats | None = None) -> Project:
        if powers_kw is None:
            powers_kw = output.power_kw(variant, self.river)
        terms, price = variant.study, self.tariff.price_per_kwh
        energy_kwh = output.annual_energy_kwh(variant, powers_kw)
        income = energy_kwh * price
        if terms.firm_price_per_kwh is not None:
            firm_kw = np.minimum(powers_kw, output.firm(powers_kw))
            income = economics.two_tier_income(
                firm_kwh=output.annual_energy_kwh(variant, firm_kw),
                secondary_kwh=output.annual_energy_kwh(variant, powers_kw - firm_kw),
                firm_price_per_kwh=terms.firm_price_per_kwh,
                secondary_price_per_kwh=price,
            )
        parts = self.parts(variant)
        upkeep = costs.yearly_cost(
            civil_works=parts["civil"] + parts["penstock"],
            equipment=parts["equipment"],
            # A given cost is scaled by the works alone, so that it stays as given.
            revenue=income if terms.yearly_cost is None else 0,
            power_kw=derived.total_power_kw(variant) * (capital.currency_per_eur(variant) or 0),
        )
        return Project(
            terms=terms,
            energy_kwh=energy_kwh,
            investment=sum(parts.values()),
            income=income,
            yearly_cost=upkeep * self._upkeep_level,
            rate=terms.discount_rate_pct / 100,
        )


def money_figures(appraiser: Appraiser, project: Project) -> dict[str, Any]:
    plant, flows = appraiser.plant, project.cash_flows()
    rates = economics.internal_rates_of_return(investment=project.outlay, cash_flows=flows)
    worth = (
        economics.present_value(amount=cash, rate=project.rate, year=year)
        for year, cash in enumerate(flows, 1)
    )
    return {
        "currency": appraiser.tariff.currency,
        "price_per_kwh": appraiser.tariff.price_per_kwh,
        "discount_rate_pct": plant.study.discount_rate_pct,
        "life_years": plant.study.life_years,
        **{f"{part}_cost": cost for part, cost in appraiser.parts(plant).items()},
        "investment": project.investment,
        "investment_per_kw": project.investment / derived.total_power_kw(plant),
        "grant": project.investment - project.outlay,
        "yearly_income": project.income,
        "yearly_cost": project.yearly_cost,
        "npv": project.npv(),
        # Late overhauls can add lower roots; the highest is where the NPV ceases to be positive.
        "irr_pct": 100 * rates[-1] if rates else None,
        "all_irr_pct": [100 * rate for rate in rates],
        "benefit_cost": project.benefit_cost(),
        "payback_years": economics.cumulative_payback_years(
            investment=project.outlay, cash_flows=flows
        ),
        "cost_per_kwh": project.cost_per_kwh(),
        "cash_flows": [-project.outlay, *flows],
        "discounted_balance": [*accumulate(worth, initial=-project.outlay)],
    }


def sensitivity(project: Project) -> dict[str, list[float]]:
    """The NPV as one input at a time changes. Energy and price both change the income."""

    def npvs(name: str) -> list[float]:
        values = (getattr(project, name) * (1 + change / 100) for change in _CHANGES_PCT)
        return [replace(project, **{name: value}).npv() for value in values]

    names = ("income", "investment", "yearly_cost", "rate")
    return {"change_pct": [*_CHANGES_PCT], **{name: npvs(name) for name in names}}

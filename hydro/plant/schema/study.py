"""What only the design study reads."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hydro.plant.schema.table import Level, Pair, Percent, Positive, Table

Money = Annotated[float, Field(ge=0, le=1e15)]
Growth = Annotated[float, Field(ge=-20, le=100)]


class Study(Table):
    """Money is in the tariff's currency. A cost that is not given is estimated."""

    mean_flow_m3s: Positive | None = None
    """The site's mean flow. A record from a gauge elsewhere is scaled to it."""
    catchment_ratio: Annotated[float, Field(ge=0.001, le=1000)] | None = None
    """Instead: the site's catchment area over the gauge's."""
    availability_pct: Annotated[float, Field(gt=0, le=100)] = 100.0
    """The share of the energy that is left after outages."""
    pondage: bool = False
    """Whether flows below the turbines' minimum are stored and used in bursts."""
    altitude_m: Annotated[Level, Field(le=6000)] = 0.0
    """Of the powerhouse above the sea, for the turbine's setting."""
    flood_m3s: Positive | None = None
    """The design flood, for the head over the weir."""
    weir_length_m: Positive | None = None
    """The crest that passes it."""

    discount_rate_pct: Annotated[float, Field(ge=0, le=100)] = 6.0
    """Nominal, if prices or costs grow."""
    life_years: Annotated[int, Field(ge=1, le=100)] = 30
    """The years that are appraised, and over which the investment is written off."""
    investment: Annotated[Money, Field(gt=0)] | None = None
    """The whole cost of building. The parts that are not given share the rest."""
    equipment_cost: Money | None = None
    """The powerhouse with its machines."""
    penstock_cost: Money | None = None
    """The pipe, laid."""
    civil_cost: Money | None = None
    """Everything else: weir, canal, forebay, site and grid connection."""
    currency_per_eur: Positive | None = None
    """Turns the estimates, which are in euros, into another currency."""
    grant_pct: Annotated[float, Field(ge=0, lt=100)] = 0.0
    """The share of the investment that someone else pays."""
    yearly_cost: Money | None = None
    """Operation and maintenance in the first year. The estimate holds no salary."""
    inflation_pct: Growth = 0.0
    """Yearly growth of that cost."""
    price_growth_pct: Growth = 0.0
    """Yearly growth of the tariff."""
    firm_price_per_kwh: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The price of the power that is there 95 % of the time, if it earns more than the rest."""
    tax_rate_pct: Percent = 0.0
    """On earnings after straight-line depreciation; no loss is carried forward."""
    overhauls: Annotated[list[Pair], Field(max_length=100)] = Field(default_factory=list)
    """Points of [year, cost], counted from 1."""
    salvage_pct: Percent = 0.0
    """What the plant is worth at the end, as a share of the investment."""
    excavation_price_per_m3: Positive | None = None
    """With `concrete_price_per_m3`, for the canal's economic depth."""
    concrete_price_per_m3: Positive | None = None
    """Of the canal's lining."""

    @property
    def given_costs(self) -> dict[str, float]:
        parts = {
            "equipment": self.equipment_cost,
            "penstock": self.penstock_cost,
            "civil": self.civil_cost,
        }
        return {part: cost for part, cost in parts.items() if cost is not None}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.mean_flow_m3s and self.catchment_ratio:
            raise ValueError("expected mean_flow_m3s or catchment_ratio, not both")
        for keys in (
            ("flood_m3s", "weir_length_m"),
            ("excavation_price_per_m3", "concrete_price_per_m3"),
        ):
            if len({getattr(self, key) is None for key in keys}) > 1:
                raise ValueError(f"expected both {' and '.join(keys)}, or neither")
        given = self.given_costs
        if len(given) == 3 and (self.investment or not sum(given.values())):
            raise ValueError("expected the three parts' costs to sum above 0, without investment")
        if self.investment and sum(given.values()) > self.investment:
            raise ValueError("expected investment to be at least the sum of its parts' costs")
        years = range(1, self.life_years + 1)
        if not all(year in years and 0 <= cost <= 1e15 for year, cost in self.overhauls):
            raise ValueError(
                f"expected overhauls as [year, cost], with whole years from 1 to {self.life_years}"
            )
        return self

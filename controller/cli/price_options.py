"""Prices for a plant, from the flags or else from its [schedule]."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.shared import BadInputError
from hydro.plant import Plant

if TYPE_CHECKING:
    from hydro.study.prices import Prices

PricesOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Prices, against which the pond is worked.")
]
ColumnOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The column, bidding zone, sheet or auction to read."),
]
TimezoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="For times that state none: Europe/Vienna, UTC, +01:00."),
]
UnitOption = Annotated[
    str | None, typer.Option("--unit", help="The prices' unit: EUR/MWh, ct/kWh and the like.")
]


def load_prices(
    plant: Plant,
    path: Path | None,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
) -> "Prices":
    from hydro.study.plan.outlook import price_options
    from hydro.study.prices import PriceFileError, read_prices

    source = path or (plant.schedule.prices_file if plant.schedule else None)
    if source is None:
        raise BadInputError("--prices: expected a file, because there is no schedule.prices_file")
    flags = {"column": column, "timezone": timezone, "unit": unit}
    try:
        return read_prices(
            source, replace(price_options(plant), **{k: v for k, v in flags.items() if v})
        )
    except PriceFileError as error:
        raise BadInputError(str(error)) from error

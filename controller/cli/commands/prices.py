from pathlib import Path
from typing import Annotated

import typer

from controller.cli.flow_options import DateOrderOption, DecimalOption, EncodingOption
from controller.cli.price_options import ColumnOption, TimezoneOption, UnitOption
from controller.cli.reading import print_reading
from controller.cli.shared import BadInputError, JsonOption


def prices(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, xlsx, JSON or ENTSO-E's XML.")
    ],
    column: ColumnOption = None,
    timezone: TimezoneOption = None,
    as_json: JsonOption = False,
    unit: UnitOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Read electricity prices and say how they were understood."""
    from hydro.study.prices import PriceFileError, PriceOptions, read_prices

    try:
        found = read_prices(
            file, PriceOptions(column, timezone, unit, date_order, decimal, encoding)
        )
    except PriceFileError as error:
        raise BadInputError(str(error)) from error
    summary = {
        "count": len(found.start),
        "gaps": found.gaps,
        "first": f"{found.start[0]}+00:00",
        "end": f"{found.end[-1]}+00:00",
        "lengths_s": sorted(set(found.length_s.tolist())),
        "currency": found.currency,
        "mean_per_mwh": float(found.price_per_mwh.mean()),
        "min_per_mwh": float(found.price_per_mwh.min()),
        "max_per_mwh": float(found.price_per_mwh.max()),
    }
    print_reading(summary, found.understood, as_json=as_json)

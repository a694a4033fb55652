import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shared import BadInputError, DataOption, JsonOption, PlantArgument, print_json
from hydro.plant import load_plant


def report(
    plant: PlantArgument,
    data: DataOption,
    period: Annotated[
        str,
        typer.Option(
            help="2026, 2026-03, 2026-03-29, today, yesterday, or licence-2026 for a licence year."
        ),
    ] = "today",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to a .html or .csv file.")
    ] = None,
    this_file: Annotated[
        bool, typer.Option("--this-file", help="Go by PLANT, not by the versions that applied.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Report energy, revenue, losses and the water licence for a day, a month or a year."""
    from controller.history import reports
    from controller.history.store import History

    writers = {".html": reports.as_html, ".csv": reports.as_csv}
    if out and out.suffix.lower() not in writers:
        raise BadInputError(f"--out: expected a name that ends in .html or .csv, got {out}")
    loaded, history = load_plant(plant, observe=True), History.existing(data)
    try:
        found = reports.build_report(history, loaded, period, time.time(), as_it_was=not this_file)
    except ValueError as error:
        raise BadInputError(f"--period: {error}") from None
    if out:
        out.write_text(writers[out.suffix.lower()](found), encoding="utf-8", newline="")
        print(f"Wrote {out}", file=sys.stderr)
    if as_json:
        print_json(reports.as_json(found))
    else:
        print(reports.as_text(found))

import sys
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shared import BadInputError, JsonOption, PlantArgument, print_json
from hydro.plant.load import find_plant, load_plant


def commission(
    plant: PlantArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The report.")] = Path(
        "commissioning.html"
    ),
    as_json: JsonOption = False,
) -> None:
    """Rehearse the whole plant on its simulator, and write a report."""
    from controller.twin.commission.rehearsal import rehearse
    from controller.twin.commission.report import render
    from hydro.plant.assumed import assumed_keys

    def show(count: int, total: int, title: str) -> None:
        print(f"[{count:2}/{total}] {title}", file=sys.stderr)

    loaded = load_plant(plant)
    if out.exists() and out.samefile(find_plant(plant)):
        raise BadInputError(f"{out}: is the plant file; name another file with --out")
    out.open("a").close()  # so that a wrong path is refused now, not after a minute's work
    rehearsal = rehearse(loaded, assumed_keys(find_plant(plant)), show)
    out.write_text(render(rehearsal), encoding="utf-8")
    if as_json:
        print_json({**rehearsal.as_json(), "report": str(out)})
    else:
        print(f"{loaded.plant.name}: {rehearsal.verdict}. The report is {out}.")
        for fault in rehearsal.faults:
            print(f"  Change: {fault}")
        for key in rehearsal.assumed:
            print(f"  Only assumed: {key}")
    raise typer.Exit(1 if rehearsal.faults else 0)

import json
from pathlib import Path
from typing import Annotated, Any, Final, Literal

import typer

from controller.cli.shared import BadInputError
from hydro.design.turbine import TurbineType
from hydro.plant import Plant

_SCHEMA_FILE: Final = "headrace-plant.schema.json"
_HEADING: Final = """\
{name}, as estimated from its nameplate.
Replace each value marked "assumed" with the real one, and remove the mark. Then run
`headrace check` and `headrace commission` on this file."""


def _asked(question: str) -> Any:
    return typer.Option(prompt=question, help=f"{question}. Asked for unless given.")


def _optional(words: str) -> Any:
    return typer.Option(help=f"{words}. Estimated unless given.")


def init(
    name: Annotated[str, _asked("The plant's name")],
    connection: Annotated[Literal["island", "grid", "grid-or-island"], _asked("What it feeds")],
    turbine: Annotated[TurbineType, _asked("Type of turbine")],
    head_m: Annotated[float, _asked("Rated net head, m")],
    flow_m3s: Annotated[float, _asked("Rated flow of one unit, m3/s")],
    power_kw: Annotated[float, _asked("Rated power of one unit, kW")],
    speed_rpm: Annotated[float, _asked("Rated speed, rpm")],
    penstock_length_m: Annotated[float, _asked("Length of the penstock, m")],
    penstock_diameter_m: Annotated[float | None, _optional("Bore of the penstock")] = None,
    maximum_head_m: Annotated[float | None, _optional("The penstock's rating")] = None,
    gate_close_s: Annotated[float | None, _optional("The gate's closing time")] = None,
    inertia_kgm2: Annotated[float | None, _optional("Inertia of all that turns")] = None,
    voltage_v: Annotated[float | None, _optional("Rated voltage, line to line")] = None,
    generator: Literal["synchronous", "induction"] = "synchronous",
    frequency_hz: float = 50.0,
    units: Annotated[int, typer.Option(min=1, max=8, help="How many equal units.")] = 1,
    reserved_flow_m3s: float = 0.0,
    timezone: str = "UTC",
    out: Annotated[Path, typer.Option(metavar="FILE", help="Never overwritten.")] = Path(
        "plant.toml"
    ),
) -> None:
    """Write a commented plant file from a few nameplate values."""
    values = {key: value for key, value in locals().items() if key != "out"}

    from controller.twin.rejection import suggest_overspeed
    from hydro.plant.estimate import Nameplate, estimate_tables
    from hydro.plant.writing import plant_toml

    if out.exists():
        raise BadInputError(f"{out}: already exists; name another file with --out")
    try:
        tables, notes = estimate_tables(Nameplate(**values))
    except ValueError as error:
        raise BadInputError(error) from None
    for unit, pickup_pct in suggest_overspeed(Plant.model_validate(tables)).items():
        tables["units"][unit]["protection"]["overspeed"]["pickup_pct"] = pickup_pct
    text = plant_toml(tables, heading=_HEADING.format(name=name), notes=notes, explain=True)
    out.write_text(f"#:schema ./{_SCHEMA_FILE}\n{text}", encoding="utf-8")
    out.with_name(_SCHEMA_FILE).write_text(json.dumps(Plant.model_json_schema()), encoding="utf-8")
    print(f"Wrote {out}, and {_SCHEMA_FILE} for your editor. Next: headrace check {out}")

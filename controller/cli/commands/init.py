import json
from pathlib import Path
from typing import Annotated, Any, Final, get_args, get_type_hints

import typer
from pydantic import TypeAdapter, ValidationError

from controller.cli.shared import BadInputError
from hydro.design.turbine import TurbineType
from hydro.plant import Plant
from hydro.plant.estimate import Connection, GeneratorType, Nameplate, estimate_tables

_SCHEMA_FILE: Final = "headrace-plant.schema.json"
_HEADING: Final = """\
{name}, as estimated from its nameplate.
Replace each value marked "assumed" with the real one, and remove the mark. Then run
`headrace check` and `headrace commission` on this file."""
_QUESTIONS: Final = {
    "name": "The plant's name",
    "connection": "What it feeds (island, grid, grid-or-island)",
    "turbine": f"Type of turbine ({', '.join(get_args(TurbineType))})",
    "head_m": "Rated net head, m",
    "flow_m3s": "Rated flow of one unit, m3/s",
    "power_kw": "Rated power of one unit, kW",
    "speed_rpm": "Rated speed, rpm (for an induction generator, the synchronous speed)",
    "penstock_length_m": "Length of the penstock, m",
}


def _asked(key: str) -> Any:
    return typer.Option(help=f"{_QUESTIONS[key]}. Asked for unless given.")


def _optional(words: str) -> Any:
    return typer.Option(help=f"{words}. Estimated unless given.")


def _drive(words: str) -> Any:
    return typer.Option(help=f"{words}.", rich_help_panel="Drives")


def _shares(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(",")) if text else ()
    except ValueError:
        raise BadInputError(f"--gates-pct: expected shares such as 33,67, got {text!r}") from None


def init(
    name: Annotated[str | None, _asked("name")] = None,
    connection: Annotated[Connection | None, _asked("connection")] = None,
    turbine: Annotated[TurbineType | None, _asked("turbine")] = None,
    head_m: Annotated[float | None, _asked("head_m")] = None,
    flow_m3s: Annotated[float | None, _asked("flow_m3s")] = None,
    power_kw: Annotated[float | None, _asked("power_kw")] = None,
    speed_rpm: Annotated[float | None, _asked("speed_rpm")] = None,
    penstock_length_m: Annotated[float | None, _asked("penstock_length_m")] = None,
    penstock_diameter_m: Annotated[float | None, _optional("Bore of the penstock")] = None,
    maximum_head_m: Annotated[float | None, _optional("The penstock's rating")] = None,
    gate_close_s: Annotated[float | None, _optional("The gate's closing time")] = None,
    inertia_kgm2: Annotated[float | None, _optional("Inertia of all that turns")] = None,
    voltage_v: Annotated[float | None, _optional("Rated voltage, line to line")] = None,
    generator: GeneratorType = "synchronous",
    frequency_hz: float = 50.0,
    units: Annotated[int, typer.Option(min=1, max=8, help="How many equal units.")] = 1,
    reserved_flow_m3s: Annotated[float, typer.Option(help="What must stay in the river.")] = 0.0,
    timezone: Annotated[str, typer.Option(help="Such as Europe/Prague.")] = "UTC",
    gates_pct: Annotated[str, _drive("The shares of jets or cells, such as 33,67")] = "",
    shortest_pulse_ms: Annotated[float | None, _drive("For a gate on contacts")] = None,
    deflector_solenoid: Annotated[bool, _drive("One contact works the deflector")] = False,
    voltage_contacts: Annotated[bool, _drive("Contacts set the voltage regulator")] = False,
    pulses_per_turn: Annotated[int | None, _drive("For a speed timed from pulses")] = None,
    gear_ratio: Annotated[float | None, _drive("The generator's speed over the turbine's")] = None,
    soft_starter: Annotated[bool, _drive("It has a top-of-ramp contact")] = False,
    built_for_runaway: Annotated[bool, _drive("The maker allows it to run away")] = False,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Never overwritten.")] = Path(
        "plant.toml"
    ),
) -> None:
    """Write a commented plant file from a few nameplate values."""
    values = {key: value for key, value in locals().items() if key != "out"}

    from controller.twin.rejection import suggest_overspeed
    from hydro.plant.writing import plant_toml

    if out.exists():
        raise BadInputError(f"{out}: already exists; name another file with --out")
    values["gates_pct"] = _shares(gates_pct)
    _ask_for_missing(values)
    try:
        tables, notes = estimate_tables(Nameplate(**values))
    except ValueError as error:
        raise BadInputError(error) from None
    for unit, pickup_pct in suggest_overspeed(Plant.model_validate(tables)).items():
        tables["units"][unit]["protection"]["overspeed"]["pickup_pct"] = pickup_pct
    text = plant_toml(
        tables, heading=_HEADING.format(name=values["name"]), notes=notes, explain=True
    )
    out.write_text(f"#:schema ./{_SCHEMA_FILE}\n{text}", encoding="utf-8")
    out.with_name(_SCHEMA_FILE).write_text(json.dumps(Plant.model_json_schema()), encoding="utf-8")
    print(f"Wrote {out}, and {_SCHEMA_FILE} for your editor. Next: headrace check {out}")


def _ask_for_missing(values: dict[str, Any]) -> None:
    while missing := [key for key in _QUESTIONS if values[key] is None]:
        key = missing[0]
        try:
            answer = input(f"{_QUESTIONS[key]}: ").strip()
            values[key] = TypeAdapter(get_type_hints(Nameplate)[key]).validate_python(answer)
        except ValidationError as error:
            print(f"{error.errors()[0]['msg']}.")
        except EOFError:
            print()
            flags = ", ".join("--" + key.replace("_", "-") for key in missing)
            raise BadInputError(f"no answer came; expected {flags}") from None

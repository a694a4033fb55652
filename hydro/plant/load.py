"""From a path or a shipped plant's name to a validated plant."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any, Final

from pydantic import ValidationError

from hydro.plant import signals
from hydro.plant.files import CONFIG as CONFIG
from hydro.plant.files import resolve_files
from hydro.plant.observing import with_stand_ins
from hydro.plant.problems import PlantFileError, Problem, nearest
from hydro.plant.profiles import apply_profiles, tables_in
from hydro.plant.rules import OBSERVER_RULES, RULES
from hydro.plant.rules.needs import Need
from hydro.plant.schema.plant import Plant
from hydro.plant.text import read_toml
from hydro.plant.validation import MAX_EXPLAINED, explain, salvage

MAX_ENTRIES: Final = 20_000
MAX_DEPTH: Final = 16
MAX_DEVICES: Final = 500


def shipped_plants() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "plants").glob("*.toml"))}


def find_plant(source: str | Path) -> Path:
    """Return the file that a path or a shipped plant's name stands for."""
    path, shipped = Path(source), shipped_plants()
    if not path.is_file() and str(source) in shipped:
        return shipped[str(source)]
    if not path.exists():
        remedy = nearest(str(source), shipped, f"the shipped plants are {', '.join(shipped)}")
        raise PlantFileError(str(source), [Problem("", f"no such file or plant; {remedy}")])
    return path


def load_plant(source: str | Path, *, observe: bool = False) -> Plant:
    """Read a plant file or a shipped plant. Raises PlantFileError with every mistake in it.

    With `observe`, nameplates and inputs suffice: nothing is demanded that only control needs.
    """
    path = find_plant(source)
    return parse_plant(read_toml(path), str(path), folder=path.parent, observe=observe)


def parse_plant(
    data: Mapping[str, Any],
    source: str = "plant",
    *,
    folder: Path = Path(),
    observe: bool = False,
) -> Plant:
    """Validate a plant file's tables. Relative paths in them start from `folder`."""
    _require_plain_size(data, source)
    data, problems = apply_profiles(_join_signal_names(resolve_files(data, folder)), folder)
    if observe:
        data = with_stand_ins(dict(data))
    elif "left_out" in data:
        problems.append(Problem("left_out", "is not a key of the file; remove it"))
    try:
        plant = Plant.model_validate(data)
    except ValidationError as error:
        plant = salvage(Plant, data)
        problems += explain(Plant, error)
    salvaged = bool(problems)
    if salvaged and isinstance(units := data.get("units"), Mapping) and len(units) > MAX_EXPLAINED:
        raise PlantFileError(source, problems)  # the rules would list the signals of every one
    for rule in OBSERVER_RULES if observe else RULES:
        try:
            for problem in islice(rule(plant), MAX_EXPLAINED):
                if not (observe and isinstance(problem, Need)):
                    problems.append(problem)
        except (AttributeError, ArithmeticError, LookupError, ValueError):
            # The rule met a key that is already reported as wrong.
            if not salvaged:
                raise
    only_needs = problems and all(isinstance(problem, Need) for problem in problems)
    if only_needs and not any(map(signals.is_output, plant.wired)):
        remedy = "no output is wired; to only watch the plant, give `check` and `run` --observe"
        problems.append(Problem("devices", remedy))
    if problems:
        raise PlantFileError(source, problems)
    return plant


def _require_plain_size(data: Mapping[str, Any], source: str) -> None:
    """Before the checks, some of which recurse or compare every pair."""
    level: list[Any] = [data]
    entries = 0
    for _ in range(MAX_DEPTH):
        tables = (item.values() if isinstance(item, Mapping) else item for item in level)
        inner = [item for table in tables for item in table]
        entries += len(inner)
        level = [item for item in inner if isinstance(item, Mapping | list)]
    if level or entries > MAX_ENTRIES:
        limits = f"{MAX_ENTRIES:,} keys and list entries, nested {MAX_DEPTH} deep"
        raise PlantFileError(source, [Problem("", f"is beyond the limit of {limits}")])
    if len(tables_in(data.get("devices"))) > MAX_DEVICES:
        raise PlantFileError(source, [Problem("devices", f"expected at most {MAX_DEVICES}")])


def _join_signal_names(data: dict[str, Any]) -> dict[str, Any]:
    """Without quotes, TOML reads `g1.speed_rpm` as a table within a table. Undo that in place."""
    owners = *tables_in(data.get("devices")).values(), *tables_in(data.get("serve")).values()
    lists = [owner.get("points") for owner in owners]
    for points in *lists, data.get("signals"), tables_in(data).get("simulation", {}).get("signals"):
        for unit, inner in tables_in(points).items():
            joined = {f"{unit}.{name}": point for name, point in tables_in(inner).items()}
            is_unit = unit in tables_in(data.get("units")) and len(joined) == len(inner)
            if is_unit and isinstance(points, dict) and joined.keys().isdisjoint(points):
                del points[unit]
                points |= joined
    return data

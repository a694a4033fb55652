"""From a path or a shipped plant's name to a validated plant."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from pydantic import ValidationError

from hydro.plant.problems import PlantFileError, Problem, nearest
from hydro.plant.rules import RULES
from hydro.plant.schema.plant import Plant
from hydro.plant.text import read_toml
from hydro.plant.validation import explain, salvage

# A wheel carries the folder beside this file; a checkout has it at the top.
_HERE: Final = Path(__file__).parent
CONFIG: Final = _HERE / "config" if (_HERE / "config").is_dir() else _HERE.parents[1] / "config"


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


def load_plant(source: str | Path) -> Plant:
    """Read a plant file or a shipped plant. Raises PlantFileError with every mistake in it."""
    path = find_plant(source)
    return parse_plant(read_toml(path), str(path))


def parse_plant(data: Mapping[str, Any], source: str = "plant") -> Plant:
    """Validate a plant file's tables."""
    try:
        plant, problems = Plant.model_validate(data), []
    except ValidationError as error:
        plant, problems = salvage(Plant, data), explain(Plant, error)
    salvaged = bool(problems)
    for rule in RULES:
        try:
            for problem in rule(plant):
                problems.append(problem)
        except AttributeError:
            # The rule met a key that is already reported as wrong.
            if not salvaged:
                raise
    if problems:
        raise PlantFileError(source, problems)
    return plant

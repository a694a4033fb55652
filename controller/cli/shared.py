"""Arguments and habits that the commands have in common."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hydro.plant import Plant, load_plant

PlantArgument = Annotated[
    str, typer.Argument(metavar="PLANT", help="A plant file, or a shipped plant's name.")
]
DataOption = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for history, accounts and saved state.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class BadInputError(Exception):
    """The user's mistake: its message is all that they see, and the exit status is 2."""


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def load_wired_plant(source: str, *, observe: bool = False) -> Plant:
    plant = load_plant(source, observe=observe)
    if not plant.devices:
        raise BadInputError(f"{source}: devices: none is wired; add a [devices.NAME] table")
    return plant

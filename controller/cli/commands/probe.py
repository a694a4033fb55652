from typing import Annotated

import typer

from controller.cli.shared import BadInputError, JsonOption, PlantArgument
from hydro.plant import load_plant, signals


def probe(
    plant: PlantArgument,
    as_json: JsonOption = False,
    live: Annotated[bool, typer.Option("--live", help="Read every second until Ctrl-C.")] = False,
    trust: Annotated[
        bool, typer.Option("--trust", help="Pin the certificate of each OPC UA server without one.")
    ] = False,
    observe: Annotated[
        bool, typer.Option("--observe", help="Read the outputs back too, as `run --observe` does.")
    ] = False,
) -> None:
    """Read every wired input, and suggest what may be wired wrongly. It never writes."""
    from controller.cli import probing

    loaded = load_plant(plant, observe=True)
    if all(map(signals.is_output, loaded.wired)):
        raise BadInputError(f"{plant}: devices: no input is wired; add a [devices.NAME] table")
    if live and as_json:
        raise BadInputError("--json prints one object, so it cannot go with --live")
    if not probing.run(loaded, as_json=as_json, live=live, trust=trust, observe=observe):
        raise typer.Exit(1)

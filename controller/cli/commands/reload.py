import json
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Final

import typer

from controller.cli.shared import BadInputError, DataOption, JsonOption, print_json
from hydro.plant import load_plant

if TYPE_CHECKING:
    from controller.scan.reload_port import Answer

_PATIENCE_S: Final = 300.0


def reload(data: DataOption, as_json: JsonOption = False) -> None:
    """Have the running controller take up its changed plant file. The units run on."""
    answer = _ask(data)
    if as_json:
        print_json(dict(answer))
    elif answer["applied"]:
        print("Reloaded:" if answer["changes"] else "The plant file has not changed.")
        for line in *answer["changes"], *(f"note: {note}" for note in answer["notes"]):
            print(f"  {line}")
    if not answer["applied"]:
        lines = "".join(f"\n  {line}" for line in answer["refused"])
        print(f"Nothing was reloaded, and the units run on as they were:{lines}", file=sys.stderr)
        raise typer.Exit(1)


def _ask(data: Path) -> "Answer":
    from controller.scan import reload_port

    if not data.is_dir():
        raise BadInputError(f"{data}: no such data folder")
    with socket.socket(socket.AF_UNIX) as peer, peer.makefile("rwb") as line:
        peer.settimeout(_PATIENCE_S)
        try:
            peer.connect(reload_port.address(data))
        except (ConnectionError, FileNotFoundError):
            raise BadInputError(f"{data}: no controller is running on this folder") from None
        if not reload_port.is_trusted(peer, data.stat().st_uid) or not (first := line.readline()):
            raise BadInputError(f"{data}: expected the user that the controller runs as, or root")
        running = json.loads(first)
        plant = load_plant(running["source"], observe=running["observe"])
        tables = plant.model_dump(mode="json", exclude_unset=True)
        line.write(json.dumps({"plant": tables, "user": reload_port.user_name()}).encode() + b"\n")
        line.flush()
        if not (last := line.readline()):
            raise BadInputError(f"{data}: the controller ended before it had answered")
    answer: Answer = json.loads(last)
    return answer

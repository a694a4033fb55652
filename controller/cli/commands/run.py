import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from controller import state_format
from controller.cli import serving
from controller.cli.shared import BadInputError, DataOption, PlantArgument, load_wired_plant
from hydro.plant import observing
from hydro.plant.load import find_plant
from hydro.plant.schema.schedule import PLAN_SETPOINT


def run(
    plant: PlantArgument,
    data: DataOption,
    listen: serving.ListenOption = serving.DEFAULT_LISTEN,
    observe: Annotated[
        bool, typer.Option("--observe", help="Log, show and alarm, but never write to a device.")
    ] = False,
    advise: Annotated[
        bool, typer.Option("--advise", help="Observe, and write only the plan's set-point.")
    ] = False,
    tls: serving.TlsOption = False,
    tls_cert: serving.CertificateOption = None,
    tls_key: serving.KeyOption = None,
    behind_proxy: serving.ProxyOption = False,
    hostname: serving.HostnameOption = None,
) -> None:
    """Control the plant through its devices, and serve its dashboard."""
    from controller.scan import process
    from controller.scan.reload import PlantFile

    if advise and observe:
        raise BadInputError("--advise writes and --observe never does: expected one of them")
    loaded = load_wired_plant(plant, observe=(observe := observe or advise))
    if advise and PLAN_SETPOINT not in loaded.wired:
        raise BadInputError(f"{plant}: devices: --advise needs `{PLAN_SETPOINT}`; wire it")
    for problem in observing.blind_elements(loaded) if observe else ():
        print(f"Warning: {problem}", file=sys.stderr)
    how = serving.Serving(listen, tls, tls_cert, tls_key, behind_proxy, hostname or [])
    with how.open_port() as listener, process.exclusive(data):
        web = how.prepare(listener, data, always_link=False)
        options = process.Options(
            data=data,
            listener=listener,
            web=web,
            observe=observe,
            advise=advise,
            state_expected=_note_use(data, observe=observe),
            file=PlantFile(find_plant(plant).absolute(), loaded),
        )
        process.run(loaded, options)


def _note_use(data: Path, *, observe: bool) -> bool:
    """Return whether a state is expected. What an observer reads back must not pass for control."""
    expected, mark = _state_expected(data), data / state_format.ONLY_OBSERVED
    with suppress(OSError):  # a folder that cannot be written raises its own alarm
        if observe and not expected:
            mark.touch()
        else:
            mark.unlink(missing_ok=True)
    return expected and not observe


def _state_expected(data: Path) -> bool:
    if (data / state_format.FILE_NAME).exists():
        return True  # which keeps SQLite out of the scan's memory
    from controller.history.past import has_controlled

    return has_controlled(data)

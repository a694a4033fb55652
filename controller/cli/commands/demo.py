from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from controller.cli.serving import DEFAULT_LISTEN, ListenOption, announce, listen_on
from controller.cli.shared import PlantArgument
from hydro.plant import load_plant


def demo(
    plant: PlantArgument = "inya",
    listen: ListenOption = DEFAULT_LISTEN,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the data here.")] = None,
) -> None:
    """Run a simulated plant, its controller and the dashboard together."""
    from controller.cli.demo_plant import on_loopback, simulator_process
    from controller.scan import process

    loaded = on_loopback(load_plant(plant))
    with ExitStack() as stack:
        listener = stack.enter_context(listen_on(listen))
        data = data or Path(stack.enter_context(TemporaryDirectory(prefix="headrace-")))
        stack.enter_context(process.exclusive(data))
        panel = stack.enter_context(simulator_process(loaded))
        announce(listener, data, always_link=True)
        process.run(loaded, process.Options(data=data, listener=listener, demo_panel=panel))

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from controller.cli import serving
from controller.cli.shared import PlantArgument
from hydro.plant import load_plant
from hydro.plant.load import find_plant


def demo(
    plant: PlantArgument = "inya",
    listen: serving.ListenOption = serving.DEFAULT_LISTEN,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the data here.")] = None,
    tls: serving.TlsOption = False,
    tls_cert: serving.CertificateOption = None,
    tls_key: serving.KeyOption = None,
    behind_proxy: serving.ProxyOption = False,
    hostname: serving.HostnameOption = None,
) -> None:
    """Run a simulated plant, its controller and the dashboard together."""
    from controller.cli.demo_plant import on_loopback, past_week, renew_state, simulator_process
    from controller.scan import process
    from controller.scan.reload import PlantFile

    loaded = on_loopback(given := load_plant(plant))
    wired = {"devices": loaded.devices}
    path = find_plant(plant).absolute()
    file = PlantFile(path, given, lambda new: on_loopback(new).model_copy(update=wired))
    how = serving.Serving(listen, tls, tls_cert, tls_key, behind_proxy, hostname or [])
    with ExitStack() as stack:
        listener = stack.enter_context(how.open_port())
        data = data or Path(stack.enter_context(TemporaryDirectory(prefix="headrace-")))
        stack.enter_context(process.exclusive(data))
        renew_state(loaded, data)
        panel = stack.enter_context(simulator_process(loaded))
        stack.enter_context(past_week(loaded, data))
        web = how.prepare(listener, data, always_link=True)
        options = process.Options(
            data=data, listener=listener, web=web, demo_panel=panel, file=file
        )
        process.run(loaded, options)

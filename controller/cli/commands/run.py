from controller.cli.serving import DEFAULT_LISTEN, ListenOption, announce, listen_on
from controller.cli.shared import DataOption, PlantArgument, load_wired_plant


def run(plant: PlantArgument, data: DataOption, listen: ListenOption = DEFAULT_LISTEN) -> None:
    """Control the plant through its devices, and serve its dashboard."""
    from controller.scan import process

    loaded = load_wired_plant(plant)
    with process.exclusive(data), listen_on(listen) as listener:
        announce(listener, data, always_link=False)
        process.run(loaded, process.Options(data=data, listener=listener))

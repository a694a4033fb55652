import asyncio
from contextlib import suppress
from typing import Annotated

import typer

from controller.cli.river import FlowsOption, load_river
from controller.cli.shared import PlantArgument, load_wired_plant
from hydro.plant import PlantFileError
from hydro.plant.problems import Problem


def sim(
    plant: PlantArgument,
    bind: Annotated[
        str, typer.Option(metavar="HOST", help="The address to serve on.")
    ] = "127.0.0.1",
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="Changes and faults to play, by the clock.")
    ] = None,
    flows: FlowsOption = None,
    show_map: Annotated[
        bool, typer.Option("--map", help="Print the register map, and end.")
    ] = False,
) -> None:
    """Simulate the plant in real time, and serve its devices at the file's ports."""
    from plc_sim import Simulator
    from plc_sim.bench import run_bench
    from plc_sim.devices import served_url
    from plc_sim.instruments import Instruments
    from plc_sim.player import Player, apply, mistakes
    from plc_sim.register_map import register_map
    from plc_sim.scenario import Scenario, load_scenario

    loaded = load_wired_plant(plant)
    if show_map:
        print("\n".join(register_map(loaded)))
        return
    instruments = Instruments(loaded, Simulator(loaded))
    script = load_scenario(scenario) if scenario else Scenario()
    problems = [*mistakes(loaded, instruments, script)] + [
        Problem(f"steps[{index}]", "`sim` has no controller; use only `at_s`, `after_s` and `set`")
        for index, step in enumerate(script.steps)
        if step.command or step.wait_for
    ]
    if problems:
        raise PlantFileError(str(scenario), problems)
    apply(loaded, instruments, script.initial)
    player = Player(loaded, instruments, script, load_river(flows))

    def announce() -> None:
        for name, device in loaded.devices.items():
            print(f"Serving {name} at {served_url(device, bind)}", flush=True)

    with suppress(KeyboardInterrupt):
        asyncio.run(run_bench(loaded, instruments, host=bind, on_ready=announce, player=player))

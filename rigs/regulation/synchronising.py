"""How promptly plants that nobody tuned anything on close their breaker."""

import math
from collections.abc import Iterator
from itertools import count, islice
from random import Random

from controller.twin.hunt.drives import equip, refit
from controller.twin.hunt.plants import Tables, draw_untried
from controller.twin.twin import Twin
from hydro.plant import Plant, PlantFileError, drives, load_plant
from hydro.plant.load import parse_plant
from rigs.regulation.cases import Row

AT_SPEED = 0.95
PROMPT_S = 60.0
_GIVES_UP_S = 200.0


def closing_s(plant: Plant) -> float:
    """Return the time from the first unit reaching its speed to its breaker closing."""
    twin, (name, unit) = Twin(plant), next(iter(plant.units.items()))
    twin.set("hold_level", plant.forebay.setpoint_level_m)
    twin.run(0.5)
    twin.command("start", name)
    rpm = AT_SPEED * unit.turbine.rated_speed_rpm
    if not twin.run_until(lambda: twin.truth[f"{name}.speed_rpm"] >= rpm, _GIVES_UP_S):
        return math.inf
    began_s = twin.time_s
    closed = twin.run_until(lambda: bool(twin.truth[f"{name}.breaker_closed"]), _GIVES_UP_S)
    return twin.time_s - began_s if closed and not twin.judge.hazards else math.inf


def on_a_grid(first_seed: int = 0, *, refitted: bool = False) -> Iterator[tuple[int, Tables]]:
    """Yield drawn plants whose units must synchronise, each with its seed.

    About a third have other drives, as in the hunt, unless all are to be `refitted`.
    """
    for seed in count(first_seed):
        try:
            tables = draw_untried(Random(f"plant {seed}"), seed)
            refit(tables, Random(f"drives {seed}")) if refitted else equip(tables, seed)
            parse_plant(tables)
        except PlantFileError:
            continue
        synchronous = tables["units"]["g1"]["generator"]["type"] == "synchronous"
        if synchronous and tables["plant"]["connection"] != "island":
            yield seed, tables


def promptness(plants: int) -> Iterator[Row]:
    yield Row("Synchronising: mesovouni, s", closing_s(load_plant("mesovouni")), "<=", PROMPT_S)
    drawn = islice(on_a_grid(1000), plants)
    times_s = sorted(closing_s(parse_plant(tables)) for _, tables in drawn)
    prompt_pct = 100 * sum(each <= PROMPT_S for each in times_s) / plants
    yield Row(f"Synchronising: of {plants} plants, % within 60 s", prompt_pct, ">=", 95)
    yield Row("Synchronising: median, s", times_s[plants // 2])
    yield Row("Synchronising: slowest, s", times_s[-1])
    refits = (parse_plant(tables) for _, tables in on_a_grid(2000, refitted=True))
    relays = (each for each in refits if drives.gates(each, "g1")[0].kind == "raise_lower")
    times_s = sorted(map(closing_s, islice(relays, 40)))
    yield Row("Synchronising: of 40 relay gates, within 60 s", sum(s <= PROMPT_S for s in times_s))
    yield Row("Synchronising: relay gates' median, s", times_s[20])

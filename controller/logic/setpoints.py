"""Set-points and the lowest limit as channels, which are kept and trended like any signal."""

from collections.abc import Iterator
from typing import Final
from urllib.parse import quote, unquote

from controller.status import LogicStatus
from hydro.plant import Plant, derived
from hydro.plant.signals import Channel

WITHHELD: Final = "withheld_by_"


def withheld_signal(limit: str) -> str:
    """A user's name may hold anything, and a dot would make a unit's signal of it."""
    return f"{WITHHELD}{quote(limit, safe='').replace('.', '%2E')}_kw"


def limit_of(signal: str) -> str:
    return unquote(signal.removeprefix(WITHHELD).removesuffix("_kw"))


def channels(plant: Plant, status: LogicStatus) -> Iterator[tuple[str, Channel, float]]:
    """Yield the name, the channel and the present value of each."""
    if status["observing"]:
        return
    owners = {"": status["settings"]} | {f"{n}.": u["settings"] for n, u in status["units"].items()}
    for owner, settings in owners.items():
        for key, each in settings.items():
            if not each["choices"]:
                name = f"{owner}setpoint_{key.removeprefix('setpoint_')}"
                channel = Channel(f"Set-point: {each['label'].lower()}", each["symbol"])
                yield name, channel, float(each["value"])
    limits_kw = (limit["power_kw"] for limit in status["limits"])
    lowest_kw = min(limits_kw, default=derived.total_power_kw(plant))
    yield "power_limit_kw", Channel("Lowest limit on power", "kW"), lowest_kw
    for held in status["held_back"]:
        channel = Channel(f"Withheld by {held['name']}", "kW")
        yield withheld_signal(held["name"]), channel, held["withheld_kw"]

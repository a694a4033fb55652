"""What lets a drawn plant come back by itself, and the passing faults that try it."""

from collections.abc import Iterator
from random import Random
from typing import Any, Final

from hydro.plant import Plant
from hydro.plant.rules.unattended import pond_lasts_s
from plc_sim.scenario import Step

_LEVEL: Final = "headwater_level_m"
_RADIO_S: Final = 2.0
_BOOTS_S: Final = 30.0


def equip(tables: dict[str, Any], seed: int) -> None:
    """Give some plants the utility's relay, a level by radio, or a restart after power cuts."""
    chance, devices = Random(f"unattended {seed}"), tables["devices"]
    relay, radio, cuts = (chance.random() < 0.35 for _ in range(3))
    for name, unit in tables["units"].items():
        if cuts:
            unit["sequence"]["restart_after_power_cut"] = True
        if relay and tables["plant"]["connection"] != "island":
            unit["protection"]["mains_relay"] = {"delay_s": 0.5 * ("tie" in tables)}
            contact = {"table": "discrete", "address": 900}
            devices[f"{name}-plc"]["points"][f"{name}.mains_relay_contact"] = contact
    if radio and pond_lasts_s(Plant.model_validate(tables)) > 5 * _RADIO_S:
        point = devices["station-plc"]["points"].pop(_LEVEL) | {"update_ms": 1000 * _RADIO_S}
        url = "modbus-tcp://127.0.0.1:5019"
        devices["radio"] = {"url": url, "poll_ms": 1000, "points": {_LEVEL: point}}
        if not devices["station-plc"]["points"]:
            del devices["station-plc"]


def relay_trip(plant: Plant, outage_s: float, resets_s: float) -> list[Step]:
    """The grid fails, and its relay opens the breakers. Its contact tells so where it is wired."""
    relay = ["*.breaker_trip"] * (plant.plant.connection == "grid")
    relay += [
        f"{n}.mains_relay_contact" for n, u in plant.units.items() if u.protection.mains_relay
    ]
    return [
        Step(set={"grid_on": False}),
        Step(at_s=0.1, set=dict.fromkeys(relay, True)),
        Step(at_s=outage_s, set={"grid_on": True}),
        Step(at_s=outage_s + resets_s, set=dict.fromkeys(relay, False)),
    ]


def power_cut(plant: Plant, outage_s: float, holds_up_s: float) -> list[Step]:
    """The grid takes the devices with it, and the controller once its supply has run down."""
    back = {"grid_on": True} if plant.plant.connection != "island" else {}
    mutes = [f"devices.{name}.mute" for name in plant.devices]
    return [
        Step(set=dict.fromkeys(back, False) | dict.fromkeys(mutes, True)),
        Step(at_s=holds_up_s, command="kill-controller"),
        Step(at_s=holds_up_s + outage_s, set=back | dict.fromkeys(mutes, False)),
        Step(at_s=holds_up_s + outage_s + _BOOTS_S, command="restart-controller"),
    ]


def passing_faults(plant: Plant) -> Iterator[tuple[str, list[Step]]]:
    units = plant.units.values()
    if any(unit.protection.mains_relay for unit in units):
        yield "grid.relay_wired", relay_trip(plant, 8, 10)
    if any(unit.sequence.restart_after_power_cut for unit in units):
        yield from (("controller.power_cut", power_cut(plant, 10, up_s)) for up_s in (0.1, 5))
    if "radio" in plant.devices:
        key = "devices.radio.mute"
        yield "devices.radio.gap", [Step(set={key: True}), Step(at_s=90, set={key: False})]

"""What a plant can show to others over Modbus, IEC 104 and MQTT, and what they may write."""

from typing import Final

from hydro.plant import grid, signals
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.remote import Server
from hydro.plant.signals import Channel

LIMIT: Final = "power_limit_kw"
OWN_LIMIT: Final = "own_limit_kw"  # the same, for reading only: IEC 104 cannot read a set-point
SETPOINT: Final = "setpoint_"
LIFETIME: Final = "lifetime_"  # begins the name of a counter

_OF_PLANT: Final = {
    "alarm_active": Channel("An alarm is active"),
    "lowest_limit_kw": Channel("Lowest limit on power", "kW"),
}
_OF_UNIT: Final = {
    "running": Channel("Running"),
    "tripped": Channel("Tripped"),
    "lifetime_running_h": Channel("Running time", "h"),
    "lifetime_starts": Channel("Starts", ""),
    "lifetime_trips": Channel("Trips", ""),
}
_REACTIVE: Final = {
    "power_factor": Channel("Power factor set-point", ""),
    "reactive_power_pct": Channel("Reactive power set-point", "%"),
}


def readable(plant: Plant) -> dict[str, Channel]:
    """Return the plant's signals, and what the status adds to them."""
    wired = plant.wired - {signals.HEARTBEAT}
    own = {name: plant.describe(name) for name in plant.signal_names if name in wired}
    added = _OF_PLANT | {
        f"{unit}.{name}": channel for unit in plant.units for name, channel in _OF_UNIT.items()
    }
    for unit in plant.units:
        if not wired.isdisjoint((f"{unit}.power_kw", f"{unit}.energy_kwh")):
            added[f"{unit}.lifetime_energy_kwh"] = Channel("Energy generated", "kWh")
    if all(f"{unit}.power_kw" in own for unit in plant.units):
        added["total_power_kw"] = Channel("Power of all units", "kW")
    return own | {name: channel for name, channel in added.items() if name not in own}


def writable(plant: Plant) -> dict[str, Channel]:
    """Return the set-points that a server may list. A test holds them against the logic's."""
    found = {LIMIT: Channel("This server's limit on power", "kW")}
    if "headwater_level_m" in plant.wired:
        found[f"{SETPOINT}level_m"] = Channel("Level set-point", "m")
    for name, unit in plant.units.items() if plant.plant.connection != "island" else ():
        own = {"power_pct": Channel("Power set-point", "%")} if unit.grid_control else {}
        has_curve = plant.grid.q_of_u or plant.grid.cos_phi_of_p
        if grid.sets_reactive_power(plant, name) and not has_curve:
            own |= _REACTIVE
        found |= {f"{name}.{SETPOINT}{key}": channel for key, channel in own.items()}
    return found


def servable(plant: Plant) -> dict[str, Channel]:
    """Return every name that a server may list."""
    return {OWN_LIMIT: Channel("This server's limit on power", "kW")} | (
        writable(plant) | readable(plant)
    )


def written_by(plant: Plant, server: Server) -> set[str]:
    """Return the points that the server's peers can write."""
    setpoints = writable(plant).keys() - readable(plant).keys()
    return {
        name
        for name, point in server.points.items()
        if name in setpoints and (point.table == "holding" or not server.is_modbus)
    }

"""The value and quality of each name in `hydro.plant.served`, from a status."""

import math
from typing import Final, NamedTuple

from controller.status import PlantStatus
from hydro.plant import Plant, derived, served
from hydro.plant.signals import Quality


class Value(NamedTuple):
    last: float | None  # a contact's is a bool
    quality: Quality

    @property
    def good(self) -> float | None:
        return self.last if self.quality == "good" else None


UNKNOWN: Final = Value(None, "bad")


def own_limit_kw(plant: Plant, status: PlantStatus, party: str | None) -> float:
    """Without one, it is the plant's rated power."""
    held_kw = (limit["power_kw"] for limit in status["limits"] if limit["name"] == party)
    return next(held_kw, derived.total_power_kw(plant))


def values_of(plant: Plant, status: PlantStatus, party: str | None = None) -> dict[str, Value]:
    """A name that is missing is `UNKNOWN`. With the scan silent, nothing is good."""
    measured = {
        name: Value(each["value"], each["quality"])
        for name, each in status["signals"].items()
        if each["value"] is not None and math.isfinite(each["value"])
    }
    limits_kw = [limit["power_kw"] for limit in status["limits"]]
    own_kw = own_limit_kw(plant, status, party)
    known: dict[str, float] = {
        "alarm_active": any(alarm["shelved_s"] is None for alarm in status["alarms"]),
        "lowest_limit_kw": min(limits_kw, default=derived.total_power_kw(plant)),
        served.LIMIT: own_kw,
        served.OWN_LIMIT: own_kw,
    }
    settings = {"": status["settings"]}
    for name, unit in status["units"].items():
        if unit["state"] != "unknown":
            known[f"{name}.running"] = unit["state"] == "running"
            known[f"{name}.tripped"] = bool(unit["trips"]) or unit["state"] == "tripped"
        for key, count in status["counters"].get(name, {}).items():
            if isinstance(count, int | float):
                known[f"{name}.{served.LIFETIME}{key}"] = count
        settings[f"{name}."] = unit["settings"]
    for owner, own in settings.items():
        for key, setting in own.items():
            if not isinstance(value := setting["value"], str):
                known[owner + served.SETPOINT + key.removeprefix(served.SETPOINT)] = value
    powers_kw = [measured.get(f"{name}.power_kw", UNKNOWN).good for name in plant.units]
    if None not in powers_kw:
        known["total_power_kw"] = sum(filter(None, powers_kw))
    quality: Quality = "good" if status["scanning"] else "stale"
    # A signal of the plant's own that has one of these names keeps it, also while it has no value.
    added = {name: Value(v, quality) for name, v in known.items() if name not in status["signals"]}
    return added | measured

"""Device profiles: a maker's register map, written once and wired by name."""

import math
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import Field, ValidationError

from hydro.plant import signals
from hydro.plant.files import CONFIG
from hydro.plant.problems import PlantFileError, Problem, key_path, nearest
from hydro.plant.schema.devices import Habits, Point
from hydro.plant.schema.table import Table
from hydro.plant.text import read_toml
from hydro.plant.validation import explain


class Profile(Table):
    format: Literal[1]
    """The version of this file format."""
    name: str
    """The maker and model."""
    update_ms: Annotated[float, Field(gt=0, le=600_000)] | None = None
    """How often the device refreshes those channels that do not say."""
    device: Habits = Habits()
    """Defaults for the device's keys."""
    channels: Annotated[dict[str, Point], Field(min_length=1)]
    """The device's points, by names of the profile's own."""

    def keys_of(self, channel: str) -> dict[str, Any]:
        shared = self.model_dump(include={"update_ms"}, exclude_none=True)
        return shared | self.channels[channel].model_dump(exclude_unset=True)


# For each signal, the channels that can give it, best first, with a factor.
_Sources = dict[str, dict[str, float]]
_VOLTAGE: Final = {"voltage_v": 1.0, "voltage_l1_v": math.sqrt(3)}
_UNIT: Final[_Sources] = {
    "voltage_v": _VOLTAGE,
    "energy_kwh": {"forward_energy_kwh": 1.0},
    **{
        name: {name: 1.0}
        for name in (
            *("power_kw", "reactive_power_kvar", "power_factor", "frequency_hz", "current_a"),
            *signals.PHASE_CURRENTS,
        )
    },
}
_PLACES: Final[dict[str, _Sources]] = {
    "bus": {"bus_voltage_v": _VOLTAGE, "bus_frequency_hz": {"frequency_hz": 1.0}},
    "grid": {
        "grid_voltage_v": _VOLTAGE,
        "grid_frequency_hz": {"frequency_hz": 1.0},
        "export_power_kw": {"power_kw": -1.0},  # a grid meter's forward direction is import
        "import_energy_kwh": {"forward_energy_kwh": 1.0},
        "export_energy_kwh": {"reverse_energy_kwh": 1.0},
    },
    "consumers": {"consumer_power_kw": {"power_kw": 1.0}},
}
_REVERSED: Final = {
    "power_kw": ("power_kw", -1),
    "reactive_power_kvar": ("reactive_power_kvar", -1),
    "power_factor": ("power_factor", -1),
    "forward_energy_kwh": ("reverse_energy_kwh", 1),
    "reverse_energy_kwh": ("forward_energy_kwh", 1),
}


def shipped_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "profiles").glob("*.toml"))}


def load_profile(name: str, folder: Path = Path()) -> Profile:
    """Read a shipped profile, or a `.toml` file from `folder`. Raises PlantFileError."""
    shipped = shipped_profiles()
    if name not in shipped and not name.lower().endswith(".toml"):
        remedy = nearest(name, shipped, f"expected a .toml file or one of {', '.join(shipped)}")
        raise PlantFileError(name, [Problem("", f"no such profile; {remedy}")])
    path = shipped.get(name) or folder / name
    if "\0" in name or (path.exists() and not path.is_file()):  # a pipe would never answer
        raise PlantFileError(repr(name), [Problem("", "is not a file")])
    try:
        return Profile.model_validate(read_toml(path))
    except ValidationError as error:
        raise PlantFileError(str(path), explain(Profile, error)) from None


def apply_profiles(data: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[Problem]]:
    """Spell out, in place, what each device takes from its profile.

    The keys that were used are removed, so that a saved plant needs no profile to be read again.
    Tables and keys of the wrong shape are left for the schema to report.
    """
    problems: list[Problem] = []
    devices, units = tables_in(data.get("devices")), list(tables_in(data.get("units")))
    explicit = {name for device in devices.values() for name in tables_in(device.get("points"))}
    explicit |= tables_in(data.get("signals")).keys()  # it may be computed
    for name, device in devices.items():
        key = key_path("devices", name)
        points = tables_in(device.get("points"))
        if not device.get("measures") and (device.get("omit") or device.get("reversed")):
            problems.append(Problem(key, "`omit` and `reversed` need `measures`; add it"))
        if not isinstance(device.get("profile"), str):
            if device.get("measures") or any(point.get("channel") for point in points.values()):
                problems.append(Problem(key, "`measures` and `channel` need a `profile`; add one"))
            continue
        try:
            profile = load_profile(device.pop("profile"), folder)
        except PlantFileError as error:
            problems += [Problem(f"{key}.profile", line) for line in str(error).splitlines()]
            continue
        device |= profile.device.model_dump(exclude_unset=True) | device
        problems += _fill_channels(key, points, profile)
        if isinstance(device.get("measures"), str):
            problems += _wire_meter(key, device, profile, units, explicit)
        elif not points:
            remedy = "wires nothing; add `measures`, or points that name a `channel`"
            problems.append(Problem(f"{key}.profile", remedy))
        for used, kind in ("measures", str), ("omit", list), ("reversed", bool):
            if isinstance(device.get(used), kind):
                del device[used]
    return data, problems


def tables_in(value: object) -> dict[str, dict[str, Any]]:
    items = value.items() if isinstance(value, dict) else ()
    return {name: item for name, item in items if isinstance(item, dict)}


def _fill_channels(key: str, points: dict[str, dict[str, Any]], profile: Profile) -> list[Problem]:
    problems = []
    for name, point in points.items():
        for place in point, point.get("off"):
            if not isinstance(place, dict) or not isinstance(place.get("channel"), str):
                continue
            channel = place["channel"]
            if channel in profile.channels:
                del place["channel"]
                place |= profile.keys_of(channel) | place
            else:
                known = profile.channels
                remedy = nearest(channel, known, f"expected one of {', '.join(known)}")
                where = f"{key}.{key_path('points', name, 'channel')}"
                problems.append(Problem(where, f"the {profile.name} has no such channel; {remedy}"))
    return problems


def _wire_meter(
    key: str, device: dict[str, Any], profile: Profile, units: list[str], explicit: set[str]
) -> list[Problem]:
    places = _PLACES | {unit: {f"{unit}.{n}": s for n, s in _UNIT.items()} for unit in units}
    sources = places.get(device["measures"])
    if sources is None:
        return [Problem(f"{key}.measures", f"expected one of {', '.join(places)}")]
    omit, points = device.get("omit", []), device.setdefault("points", {})
    if not isinstance(omit, list) or not isinstance(points, dict):
        return []
    known = signals.all_names(units)
    offered = {}
    for signal, choices in sources.items():
        for channel, factor in choices.items():
            sign = 1
            if device.get("reversed"):
                channel, sign = _REVERSED.get(channel, (channel, 1))
            if signal in known and (point := profile.channels.get(channel)):
                scaled = {
                    "scale": point.scale * factor * sign,
                    "offset": point.offset * factor * sign,
                }
                offered[signal] = profile.keys_of(channel) | scaled
                break
    if not offered:
        return [Problem(f"{key}.measures", f"the {profile.name} is no meter; name its channels")]
    points |= {n: point for n, point in offered.items() if n not in explicit and n not in omit}
    return [
        Problem(f"{key}.omit", f"`{name}` is not among {', '.join(offered)}")
        for name in map(str, omit)
        if name not in offered
    ]

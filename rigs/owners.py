"""Plants with signals and rules of the owner's."""

import tomllib

from hydro.plant import Plant, signals
from hydro.plant.load import parse_plant
from hydro.plant.standard_wiring import standard_devices
from rigs.bench_logic import bench_plant


def with_rules(text, plant=None, also=()):
    """The bench's plant, or another, with these tables added and their signals wired."""
    tables = (plant or bench_plant({})).model_dump(exclude_unset=True)
    was_wired = [name for device in tables.pop("devices").values() for name in device["points"]]
    _merge(tables, tomllib.loads(text))
    also = [*(name for name in was_wired if name != signals.HEARTBEAT), *also]
    tables["devices"] = standard_devices(Plant.model_validate(tables), also)
    return parse_plant(tables)


def _merge(tables, more):
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(tables.get(key), dict):
            _merge(tables[key], value)
        else:
            tables[key] = value

"""Mistakes in the devices' point lists."""

from collections.abc import Iterator

from hydro.plant import codec, signals
from hydro.plant.problems import Problem, key_path, nearest
from hydro.plant.schema.devices import Device, Point
from hydro.plant.schema.plant import Plant


def _points(plant: Plant) -> Iterator[tuple[str, str, Device, Point]]:
    for device_name, device in plant.devices.items():
        for name, point in device.points.items():
            yield key_path("devices", device_name, "points", name), name, device, point


def signals_known_and_wired_once(plant: Plant) -> Iterator[Problem]:
    known = signals.all_names(plant.units)
    first: dict[str, str] = {}
    for key, name, _, _ in _points(plant):
        if name in plant.units:
            yield Problem(key, f'put the whole name in quotes, as in "{name}.speed_rpm"')
        elif name not in known:
            yield Problem(key, "unknown signal; " + nearest(name, known, "see docs/signals.md"))
        elif name != signals.HEARTBEAT and first.setdefault(name, key) != key:
            yield Problem(key, f"is already wired at {first[name]}; remove one")


def points_fit_their_device(plant: Plant) -> Iterator[Problem]:
    for key, name, device, point in _points(plant):
        if device.is_opcua:
            if point.node is None or point.table or point.address is not None:
                yield Problem(key, "an OPC UA point takes `node`, and no `table` or `address`")
        elif point.table is None or point.address is None or point.node:
            yield Problem(key, "a Modbus point takes `table` and `address`, and no `node`")
        elif signals.is_output(name) and point.table not in ("coil", "holding"):
            yield Problem(key, "an output cannot be written there; use table coil or holding")
        elif point.address + codec.width(point) > 65536:
            yield Problem(key, "runs past address 65535")
        elif point.bit is not None and not codec.has_bit(point, point.bit):
            yield Problem(key, f"has no bit {point.bit}; use a register of a whole-number type")


def points_fit_their_signal(plant: Plant) -> Iterator[Problem]:
    known = set(signals.all_names(plant.units)) - {signals.HEARTBEAT}
    for key, name, _, point in _points(plant):
        if name not in known or signals.describe(name).is_contact:
            continue
        if codec.is_bit(point):
            yield Problem(key, "a number cannot be held in one bit; use a whole register")
        elif point.invert:
            yield Problem(key, "`invert` is for contacts; use a negative `scale` and an `offset`")
        elif name.endswith("_command_pct") and not all(codec.fits(point, x) for x in (0, 100)):
            yield Problem(key, f"0 to 100 % does not fit a {point.type} at this scale and offset")


def outputs_do_not_overlap(plant: Plant) -> Iterator[Problem]:
    owners: dict[tuple[object, ...], str] = {}
    for key, name, device, point in _points(plant):
        if not signals.is_output(name):
            continue
        places: list[tuple[object, ...]] = [(point.node,)] if point.node else []
        if point.address is not None:
            registers = range(point.address, point.address + codec.width(point))
            bits = range(64) if point.bit is None else [point.bit]
            places = [(device.unit_id, point.table, r, bit) for r in registers for bit in bits]
        others = {owners.setdefault((device.endpoint, *place), key) for place in places} - {key}
        for other in sorted(others):
            yield Problem(key, f"overlaps the output {other}; give each its own address")


def outputs_have_a_heartbeat(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if any(map(signals.is_output, device.points)) and signals.HEARTBEAT not in device.points:
            yield Problem(
                f"devices.{name}.points",
                "has outputs but no `heartbeat`, so they would stay as they are if the "
                "controller died; wire it to the device's watchdog",
            )


RULES = (
    signals_known_and_wired_once,
    points_fit_their_device,
    points_fit_their_signal,
    outputs_do_not_overlap,
)
RISKS = (outputs_have_a_heartbeat,)

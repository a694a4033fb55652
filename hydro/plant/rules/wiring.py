"""Mistakes in the devices' point lists."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import codec, signals
from hydro.plant.problems import Problem, key_path, nearest
from hydro.plant.schema.devices import OFF, Device, Point, is_breaker_command
from hydro.plant.schema.plant import Plant

_MODBUS_KEYS: Final = {
    "baud",
    "answer_ms",
    "max_gap",
    "max_registers",
    "write_function",
    "mask_write",
}
_OPC_UA_KEYS: Final = {"user", "password_file", "server_certificate_file", "security_policy"}


def _points(plant: Plant) -> Iterator[tuple[str, str, Device, Point]]:
    for device_name, device in plant.devices.items():
        for name, point in device.points.items():
            yield key_path("devices", device_name, "points", name), name, device, point


def _terminals(plant: Plant) -> Iterator[tuple[str, str, Device, Point]]:
    for key, name, device, point in _points(plant):
        yield key, name, device, point
        if point.off:
            yield f"{key}.off", name, device, device.terminals[name + OFF]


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
    for key, name, device, point in _terminals(plant):
        if point.channel and not point.table and not point.node:
            continue  # its profile has no such channel, which is already reported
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


def keys_suit_their_signal(plant: Plant) -> Iterator[Problem]:
    known = set(signals.all_names(plant.units))
    for key, name, _, point in _points(plant):
        is_contact = name in known and signals.describe(name).is_contact
        if point.pulse_ms and not (is_contact and signals.is_output(name)):
            yield Problem(key, "`pulse_ms` is for outputs that are contacts; remove it")
        elif point.off and not point.pulse_ms:
            yield Problem(key, "`off` needs `pulse_ms`; add it")
        elif point.pulse_ms and not point.off and is_breaker_command(name):
            yield Problem(key, "nothing would open a pulsed breaker; add `off`, its open coil")
        elif point.range_4_20ma and is_contact:
            yield Problem(key, "`range_4_20ma` is for numbers, and this is a contact")
        elif point.range_4_20ma and "int" in point.type and point.table and point.scale == 1:
            yield Problem(key, "`range_4_20ma` needs the `scale` that gives mA, such as 0.001")


def keys_suit_their_protocol(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        for key in sorted(_MODBUS_KEYS if device.is_opcua else _OPC_UA_KEYS):
            if getattr(device, key) != Device.model_fields[key].default:
                yield Problem(
                    f"devices.{name}.{key}", f"means nothing to {device.scheme}; remove it"
                )
        if device.password_file and not device.user:
            yield Problem(f"devices.{name}.password_file", "needs `user`; add it")


def breakers_open_without_power(plant: Plant) -> Iterator[Problem]:
    for key, name, _, point in _points(plant):
        if is_breaker_command(name) and point.invert:
            yield Problem(key, "is inverted, so a device that reboots would close the breaker")


def outputs_do_not_overlap(plant: Plant) -> Iterator[Problem]:
    owners: dict[tuple[object, ...], str] = {}
    for key, name, device, point in _terminals(plant):
        if not signals.is_output(name):
            continue
        bits = range(64) if point.bit is None else [point.bit]
        places: list[tuple[object, ...]] = [(point.node, bit) for bit in bits if point.node]
        if point.address is not None:
            registers = range(point.address, point.address + codec.width(point))
            masks = [0xFFFF] * len(registers)
            if point.bit is not None and codec.has_bit(point, point.bit):
                masks = codec.pack(point, 1 << point.bit)
            places = [
                (device.unit_id, point.table, register, bit)
                for register, mask in zip(registers, masks, strict=True)
                for bit in range(16)
                if mask >> bit & 1
            ]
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
    keys_suit_their_signal,
    keys_suit_their_protocol,
    outputs_do_not_overlap,
)
RISKS = (outputs_have_a_heartbeat, breakers_open_without_power)

"""Mistakes in the devices' point lists."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import codec, signals, site
from hydro.plant.problems import Problem, key_path
from hydro.plant.rules import watchdogs
from hydro.plant.rules.needs import Need
from hydro.plant.schema.devices import Device, Point, is_breaker_command
from hydro.plant.schema.plant import Plant
from hydro.plant.validation import is_whole

_MODBUS_KEYS: Final = {
    "baud",
    "answer_ms",
    "pause_ms",
    "max_gap",
    "max_registers",
    "write_function",
    "mask_write",
    "watchdog",
}
_OPC_UA_KEYS: Final = {"user", "password_file", "server_certificate_file", "security_policy"}


def _points(plant: Plant) -> Iterator[tuple[str, str, Device, Point]]:
    """Points that are already reported as wrong are passed over, so that the rest are checked."""
    for device_name, device in plant.devices.items():
        for name, point in device.points.items():
            if hasattr(device, "url") and is_whole(point) and is_whole(point.off or point):
                yield key_path("devices", device_name, "points", name), name, device, point


def _terminals(plant: Plant) -> Iterator[tuple[str, str, Device, Point]]:
    for key, name, device, point in _points(plant):
        yield key, name, device, point
        if point.off:
            yield f"{key}.off", name, device, point.off_terminal()


def signals_known_and_wired_once(plant: Plant) -> Iterator[Problem]:
    known = set(plant.signal_names)
    first: dict[str, str] = {}
    for device_name, device in plant.devices.items():
        for name in device.points:
            key = key_path("devices", device_name, "points", name)
            if name not in known:
                yield Problem(key, "unknown signal; " + site.remedy(name, known))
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
            yield Need(key, "an output cannot be written there; use table coil or holding")
        elif point.address + codec.width(point) > 65536:
            yield Problem(key, "runs past address 65535")
        elif point.bit is not None and not codec.has_bit(point, point.bit):
            yield Problem(key, f"has no bit {point.bit}; use a register of a whole-number type")


def points_fit_their_signal(plant: Plant) -> Iterator[Problem]:
    known = set(plant.signal_names) - {signals.HEARTBEAT}
    for key, name, _, point in _points(plant):
        if name not in known or plant.describe(name).is_contact:
            continue
        if codec.is_bit(point):
            yield Problem(key, "a number cannot be held in one bit; use a whole register")
        elif point.invert:
            yield Problem(key, "`invert` is for contacts; use a negative `scale` and an `offset`")
        elif name.endswith("_command_pct") and not all(codec.fits(point, x) for x in (0, 100)):
            yield Problem(key, f"0 to 100 % does not fit a {point.type} at this scale and offset")


def keys_suit_their_signal(plant: Plant) -> Iterator[Problem]:
    known = set(plant.signal_names)
    for key, name, _, point in _points(plant):
        is_contact = name in known and plant.describe(name).is_contact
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


def _bits(device: Device, point: Point) -> list[tuple[object, ...]]:
    """Return the bits that a point occupies, in terms that compare across devices."""
    if point.address is None:
        bits = range(64) if point.bit is None else [point.bit]
        return [(device.endpoint, point.node, bit) for bit in bits if point.node]
    registers = range(point.address, point.address + codec.width(point))
    masks = [0xFFFF] * len(registers)
    if point.bit is not None and codec.has_bit(point, point.bit):
        masks = codec.pack(point, 1 << point.bit)
    return [
        (device.endpoint, device.unit_id, point.table, register, bit)
        for register, mask in zip(registers, masks, strict=True)
        for bit in range(16)
        if mask >> bit & 1
    ]


def outputs_do_not_overlap(plant: Plant) -> Iterator[Problem]:
    owners: dict[tuple[object, ...], str] = {}
    for key, name, device, point in _terminals(plant):
        if signals.is_output(name):
            for other in sorted({owners.setdefault(b, key) for b in _bits(device, point)} - {key}):
                yield Problem(key, f"overlaps the output {other}; give each its own address")


def inputs_have_places_of_their_own(plant: Plant) -> Iterator[Problem]:
    """Two inputs may share one place whole, as bus and generator may share one meter."""
    owners: dict[tuple[object, ...], tuple[str, Point]] = {}
    outputs_first = sorted(_terminals(plant), key=lambda item: not signals.is_output(item[1]))
    for key, name, device, point in outputs_first:
        others = dict(owners.setdefault(bit, (name, point)) for bit in _bits(device, point))
        for other, its in others.items():
            if signals.is_output(other) and not signals.is_output(name):
                yield Problem(key, f"reads back the output `{other}`, not the plant; wire a sensor")
            elif (its.address, codec.width(its)) != (point.address, codec.width(point)):
                yield Problem(key, f"takes in part of `{other}`; check `address` and `type`")


def scales_suit_their_signal(plant: Plant) -> Iterator[Problem]:
    for key, name, _, point in _points(plant):
        unit, rest = signals.split(name)
        if unit and rest == "speed_rpm":
            own = plant.units[unit]
            trip_rpm = own.turbine.rated_speed_rpm * own.protection.overspeed.pickup_pct / 100
            if not codec.fits(point, trip_rpm) or trip_rpm > max(point.range_4_20ma or [trip_rpm]):
                yield Problem(
                    key,
                    f"cannot show the {trip_rpm:g} rpm of the overspeed trip; "
                    "check `type`, `scale` and its ranges",
                )
        elif rest == "gate_command_pct" and point.table and "int" in point.type:
            shut, full = (codec.to_raw(point, pct, contact=False) for pct in (0, 100))
            if abs(full - shut) < 99:
                yield Problem(
                    key,
                    "moves in steps of more than 1 %; `scale` is the % that one count stands for",
                )


RULES = (
    signals_known_and_wired_once,
    points_fit_their_device,
    points_fit_their_signal,
    keys_suit_their_signal,
    keys_suit_their_protocol,
    outputs_do_not_overlap,
    *watchdogs.RULES,
)
RISKS = (
    *watchdogs.RISKS,
    breakers_open_without_power,
    inputs_have_places_of_their_own,
    scales_suit_their_signal,
)

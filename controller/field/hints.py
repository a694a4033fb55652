"""Guesses at the wiring mistake behind a reading that seems wrong."""

import math
from collections.abc import Iterator, Mapping
from typing import Final, get_args

from controller.field.driver import DeviceError
from controller.field.links import Links
from controller.field.modbus.device import ModbusDriver, RefusedError
from hydro.plant import Plant, codec, derived, signals, site
from hydro.plant.schema.devices import Device, Order, Point, TableName

_USUAL_UNIT_IDS: Final = (1, 2, 3, 10, 247, 255)
_GUESS_TIMEOUT_S: Final = 0.3
_SISTER: Final[dict[TableName, TableName]] = {
    "input": "holding",
    "holding": "input",
    "coil": "discrete",
    "discrete": "coil",
}
_FIXED_RANGES: Final = {
    "%": (-10, 120),
    "°": (-360, 360),
    "°C": (-50, 300),
    "bar": (-1, 500),
    "": (-1.01, 1.01),
    "kWh": (0, 1e10),
}


def is_plausible(plant: Plant, name: str, value: float) -> bool:
    """Return whether this plant could show the value, running or at rest."""
    if 0 < abs(value) < 1e-9:  # what a float looks like with its words swapped
        return False
    low, high = _range(plant, name)
    return low <= value <= high


def is_faint(plant: Plant, name: str, point: Point, value: float) -> bool:
    """Return whether a float is nearly but not quite zero, as a misread one often is."""
    is_float = point.table is not None and "float" in point.type
    return is_float and 0 < abs(value) < _least(plant, name) / 20


def _least(plant: Plant, name: str) -> float:
    """Return the smallest value that tells anything: zeros and crumbs are everywhere."""
    return min(0.01 * _range(plant, name)[1], 5.0)


def _range(plant: Plant, name: str) -> tuple[float, float]:
    if name in plant.signals:
        return site.range_of(plant, name)
    owner, rest = signals.split(name)
    units = [plant.units[owner]] if owner else list(plant.units.values())
    head_m = plant.forebay.spill_level_m - plant.tailwater.level_m
    if rest.endswith("_level_m"):
        return plant.tailwater.level_m - 20, plant.forebay.spill_level_m + 20
    power_kw = sum(unit.generator.rated_kva for unit in units) * (2 if owner else 20)
    highest = {
        "rpm": 3 * units[0].turbine.rated_speed_rpm,
        "Hz": 3 * plant.plant.frequency_hz,
        "V": (2 if owner else 100) * units[0].generator.rated_voltage_v,
        "A": 10 * derived.rated_current_a(units[0]),
        "m³/s": (2 if owner else 1000) * sum(unit.turbine.rated_flow_m3s for unit in units),
        "m": 3 * head_m,
    }
    ranges = {
        **{symbol: (-0.02 * most, most) for symbol, most in highest.items()},
        **dict.fromkeys(("kW", "kvar"), (-power_kw, power_kw)),
        **_FIXED_RANGES,
    }
    symbol = plant.describe(name).symbol
    return (-math.inf, math.inf) if symbol not in ranges else ranges[symbol or ""]


async def placement(plant: Plant, name: str, point: Point, driver: ModbusDriver) -> list[str]:
    """Try other orders, the neighbouring addresses and the sister table."""
    assert point.table is not None
    assert point.address is not None
    changes: list[dict[str, object]] = [{"order": order} for order in get_args(Order)]
    changes += [{"address": point.address + step} for step in (-1, 1)]
    changes.append({"table": _SISTER[point.table]})
    for first, table in (30001, "input"), (40001, "holding"):  # as manuals number them
        if first <= point.address < first + 9999:
            changes.append({"table": table, "address": point.address - first})
    tried = {_layout(point)}
    found = []
    for change in changes:
        other = point.model_copy(update=change)
        if _layout(other) in tried:
            continue
        tried.add(_layout(other))
        value = await _value_at(other, driver, contact=plant.describe(name).is_contact)
        if value is None or not is_plausible(plant, name, value):
            continue
        if plant.describe(name).is_contact or abs(value) >= _least(plant, name):
            keys = ", ".join(f"{key} = {v!r}".replace("'", '"') for key, v in change.items())
            found.append(f"{_mistake(change)}: with {keys} it reads {value:.6g}")
    return found


def _layout(point: Point) -> tuple[object, ...]:
    return point.table, point.address, *codec.pack(point.model_copy(update={"bit": None}), 0x0102)


def _mistake(change: Mapping[str, object]) -> str:
    return {
        ("order",): "word or byte order",
        ("address",): "address off by one",
        ("table",): "wrong table",
        ("table", "address"): "a manual's register number, not an address",
    }[tuple(change)]


async def _value_at(point: Point, driver: ModbusDriver, *, contact: bool) -> float | None:
    assert point.table is not None
    assert point.address is not None
    if not 0 <= point.address <= 65536 - codec.width(point):
        return None
    try:
        words = await driver.fetch(point.table, point.address, codec.width(point))
    except (RefusedError, DeviceError):
        return None  # a guess that leads nowhere
    return codec.to_value(point, codec.unpack(point, words), contact=contact)


async def unit_id(device: Device, plant: Plant, links: Links) -> str:
    """Ask a few other unit ids on the silent device's own link for its first point."""
    point = next(iter(device.points.values()))
    assert point.table is not None
    assert point.address is not None
    taken = {d.unit_id for d in plant.devices.values() if d.endpoint == device.endpoint}
    for guess in dict.fromkeys((device.unit_id - 1, device.unit_id + 1, *_USUAL_UNIT_IDS)):
        if guess in taken or not 0 < guess <= 255:
            continue
        patience_s = min(device.timeout_s, _GUESS_TIMEOUT_S)
        driver = links.modbus(device.model_copy(update={"unit_id": guess, "timeout_s": patience_s}))
        try:
            await driver.connect()
            await driver.fetch(point.table, point.address, codec.width(point))
        except (RefusedError, DeviceError):
            continue
        return f"unit id: {device.unit_id} is silent, but unit_id = {guess} answers"
    if device.self_powered:
        return "it is powered by what it measures, so it answers only while that is live"
    if device.is_serial:
        return "check `unit_id`, `baud` and `parity`, and whether wires A and B are swapped"
    return "check `unit_id`, and whether the gateway wants modbus-tcp:// or modbus-rtu-tcp://"


def garbled(device: Device) -> str:
    if device.scheme == "modbus-tcp":
        return "this is no Modbus TCP; check the port, or try modbus-rtu-tcp://"
    where = "" if device.is_serial else "modbus-tcp:// in the URL, the gateway's "
    return (
        f"something answers, so check {where}`baud` and `parity`, the line's termination and bias, "
        "and that there is no second master, and no second device with this `unit_id`"
    )


def retried(device: Device, retries: int) -> str:
    return (
        f"{retries} of its requests had to be sent again; if that happens at every probe, it may "
        f"be deaf after a reply, so try `pause_ms = {max(50, 2 * device.pause_ms):g}`; otherwise "
        "check the line's termination and screen"
    )


def current_transformers(plant: Plant, values: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Yield signals whose power has the wrong sign or size for the voltage and current."""
    turned = "reversed current transformers: {}; turn them, or set `reversed` or a negative `scale`"
    if values.get("consumer_power_kw", 0) < -0.02 * derived.total_power_kw(plant):
        yield "consumer_power_kw", turned.format("the consumers seem to generate")
    for name, unit in plant.units.items():
        key = f"{name}.power_kw"
        power_kw, rated_kw = values.get(key), unit.turbine.rated_power_kw
        if power_kw is None or not is_plausible(plant, key, power_kw):
            continue
        # A unit can motor, but not with its gate well open.
        gate_pct = values.get(f"{name}.gate_pct")
        if power_kw < -0.05 * rated_kw and (gate_pct is None or gate_pct > 25):
            yield key, turned.format("the unit seems to draw power")
            continue
        currents = [f"{name}.{current}" for current in ("current_a", *signals.PHASE_CURRENTS)]
        currents_a = [values[current] for current in currents if current in values] or [0]
        mean_a = sum(currents_a) / len(currents_a)
        apparent_kva = math.sqrt(3) * values.get(f"{name}.voltage_v", 0) * mean_a / 1000
        metered_kva = math.hypot(power_kw, values.get(f"{name}.reactive_power_kvar", 0))
        # One reversed phase of three cancels another, and leaves a third.
        if apparent_kva > 0.2 * rated_kw and 0.24 < metered_kva / apparent_kva < 0.38:
            yield key, "one reversed current transformer: the power is a third of √3 U I"

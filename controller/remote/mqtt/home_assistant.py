"""The retained messages by which Home Assistant discovers the plant, as one device."""

import json
import re
from importlib.metadata import version
from typing import Any, Final, get_args
from urllib.parse import quote

from controller.status import State
from hydro.plant import Plant, served, signals
from hydro.plant.schema.remote import Mqtt
from hydro.plant.signals import Channel

# Home Assistant refuses a sensor whose unit it does not know for its class. Only its recent
# versions know kvar and m³/s, so those keep their unit and go without a class.
_CLASSES: Final = {
    "energy": ("Wh", "kWh", "MWh"),
    "power": ("W", "kW"),
    "voltage": ("V",),
    "current": ("A", "mA"),
    "frequency": ("Hz",),
    "temperature": ("°C",),
    "pressure": ("bar", "mbar", "Pa", "kPa"),
    "distance": ("m", "cm", "mm"),
    "duration": ("s", "min", "h"),
}
_CLASS_OF: Final = {symbol: kind for kind, symbols in _CLASSES.items() for symbol in symbols}
_CLASS_BY_NAME: Final = {
    "power_factor": "power_factor",
    "running": "running",
    "tripped": "problem",
    "alarm_active": "problem",
    "flood_contact": "moisture",
}
_DECIMALS: Final = {"m": 2, "Hz": 2, "m³/s": 3, "": 2, "rpm": 0, "V": 0}
_MISSED_PERIODS: Final = 5
_PRESS: Final = '{"command": "%s", "time": {{ now().timestamp() }} }'


def node_id(mqtt: Mqtt) -> str:
    """Return the plant's name among all that use the broker, in the letters that are allowed."""
    return re.sub(r"[^A-Za-z0-9-]", "_", quote(mqtt.topic))


def all_topics(mqtt: Mqtt) -> str:
    return f"homeassistant/+/{node_id(mqtt)}/+/config"


def announcements(plant: Plant, mqtt: Mqtt) -> dict[str, str]:
    """Return each topic's payload."""
    entities: dict[tuple[str, str], dict[str, Any]] = {}
    for name, channel in served.readable(plant).items():
        component = "binary_sensor" if channel.is_contact else "sensor"
        entities[component, name] = _source(mqtt, name, channel.label) | _kind(name, channel)
    for unit in plant.units:
        states = {"device_class": "enum", "options": get_args(State)}
        entities["sensor", f"{unit}.state"] = _source(mqtt, f"{unit}.state", "State") | states
        for command in ("start", "stop") if mqtt.role == "operator" else ():
            entities["button", f"{unit}.{command}"] = {
                "name": f"{unit}: {command.title()}",
                "command_topic": f"{mqtt.topic}/command/{unit}",
                "command_template": _PRESS % command,
            }
    node, found = node_id(mqtt), {}
    device = {"identifiers": [node], "name": plant.plant.name, "model": "headrace"}
    for (component, name), config in entities.items():
        object_id = name.replace(".", "-")
        config |= {
            "unique_id": f"{node}-{object_id}",
            "availability_topic": f"{mqtt.topic}/status",
            "device": device | {"sw_version": version("headrace")},
        }
        found[f"homeassistant/{component}/{node}/{object_id}/config"] = json.dumps(config)
    return found


def _source(mqtt: Mqtt, name: str, label: str) -> dict[str, Any]:
    unit, _ = signals.split(name)
    return {
        "name": f"{unit}: {label}" if unit else label,
        "state_topic": f"{mqtt.topic}/signal/{name}",
        "expire_after": max(60, round(_MISSED_PERIODS * mqtt.period_s)),
    }


def _kind(name: str, channel: Channel) -> dict[str, Any]:
    kind = _CLASS_BY_NAME.get(signals.split(name)[1]) or _CLASS_OF.get(channel.symbol or "")
    config: dict[str, Any] = {
        "device_class": kind,
        "entity_category": channel.output and "diagnostic",
    }
    if channel.symbol is None:
        config |= {"payload_on": "true", "payload_off": "false"}
    else:
        counts = kind == "energy" or f".{served.LIFETIME}" in name
        config |= {
            "unit_of_measurement": channel.symbol or None,
            "state_class": "total_increasing" if counts else "measurement",
            "suggested_display_precision": 0
            if counts and not kind
            else _DECIMALS.get(channel.symbol, 1),
        }
    return {key: value for key, value in config.items() if value is not None}

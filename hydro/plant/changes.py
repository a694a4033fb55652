"""How two plant files differ, and which differences a running controller can take up."""

import json
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

from hydro.plant import signals
from hydro.plant.schema.plant import Plant

Path = tuple[str, ...]

# Whatever is not listed needs a restart, so a new table does until someone has thought about it.
CHANGEABLE: Final = (
    *("plant.name", "plant.timezone", "river", "tie", "auxiliaries", "dispatch", "grid"),
    *("forebay.setpoint_level_m", "forebay.minimum_level_m", "forebay.level_lost_s"),
    *("units.*.island_control", "units.*.grid_control", "units.*.setpoints", "units.*.governor"),
    *("units.*.excitation", "units.*.sequence", "units.*.protection", "units.*.counters"),
    *("signals", "alarms", "equipment", "limits", "service", "monitoring"),
    *("licence", "schedule", "tariff", "history", "notices", "influxdb", "serve", "mqtt"),
    *("simulation", "study", "devices.*.points.*.max_age_s"),
)
_PATTERNS: Final = [each.split(".") for each in CHANGEABLE]
_LONGEST_VALUE: Final = 200


class Change(NamedTuple):
    words: str  # never with a private value
    needs_restart: bool


def changes(old: Plant, new: Plant) -> list[Change]:
    """A key that merely spells out its default is no change."""
    public = old.public(), new.public()
    return [
        Change(
            f"{'.'.join(path)}: {_words(path, was, now, public)}",
            not _is_changeable(path, old, new, added=was is None),
        )
        for path, was, now in _differences((), *map(_tables, (old, new)))
    ]


def _tables(plant: Plant) -> dict[str, Any]:
    return plant.model_dump(mode="json", exclude={"left_out"})


def _differences(path: Path, was: Any, now: Any) -> Iterator[tuple[Path, Any, Any]]:
    if isinstance(was, dict) and isinstance(now, dict):
        for key in was | now:
            yield from _differences((*path, key), was.get(key), now.get(key))
    elif was != now:
        yield path, was, now


def _is_changeable(path: Path, old: Plant, new: Plant, *, added: bool) -> bool:
    match path:
        case ("devices", name) if added:
            device = new.devices[name]
            shares_link = any(device.endpoint == each.endpoint for each in old.devices.values())
            acts = device.watchdog or any(map(signals.is_output, device.points))
            return not (shares_link or acts or device.is_opcua)
        case ("devices", _, "points", name) if added:
            return not signals.is_output(name)
        case ("signals", name, "kind" | "safe") if name in old.wired - old.computed:
            return False  # its device would have to read, write or fall back in another way
    return any(
        len(path) >= len(pattern)
        and all(wanted in ("*", key) for wanted, key in zip(pattern, path, strict=False))
        for pattern in _PATTERNS
    )


def _words(path: Path, was: Any, now: Any, public: tuple[Any, Any]) -> str:
    given = [_find(tables, path) for tables in public]
    if given == [None, None]:
        return "added" if was is None else "removed" if now is None else "changed"
    # Where one file leaves the key out, its value is the default, which is no secret.
    was, now = (
        each if shown is None else shown for each, shown in zip((was, now), given, strict=True)
    )
    if was is None:
        return f"added, {_short(now)}"
    return f"removed, was {_short(was)}" if now is None else f"{_short(was)} -> {_short(now)}"


def _find(tables: Any, path: Path) -> Any:
    for key in path:
        tables = tables.get(key) if isinstance(tables, dict) else None
    return tables


def _short(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"

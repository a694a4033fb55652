"""A unit's state as series of 0 and 1, whose roll-ups give hours and starts."""

from collections.abc import Iterable, Mapping
from typing import Final

RUNNING: Final = "is_running"
TRIPPED: Final = "is_tripped"
STARTED: Final = "has_started"  # in this second
_ALL: Final = (RUNNING, TRIPPED, STARTED)


def names(units: Iterable[str]) -> list[str]:
    return [f"{unit}.{rest}" for unit in units for rest in _ALL]


def is_state(name: str) -> bool:
    return name.rpartition(".")[2] in _ALL


def as_signals(now: Mapping[str, str], before: Mapping[str, str]) -> dict[str, tuple[bool, str]]:
    found = {}
    for unit, state in now.items():
        found[f"{unit}.{RUNNING}"] = state == "running", "good"
        found[f"{unit}.{TRIPPED}"] = state == "tripped", "good"
        found[f"{unit}.{STARTED}"] = state == "running" != before.get(unit, state), "good"
    return found

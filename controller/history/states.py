"""A unit's state as series of 0 and 1, whose roll-ups give hours and starts."""

from collections.abc import Iterable, Mapping
from typing import Final

RUNNING: Final = "is_running"
TRIPPED: Final = "is_tripped"
STARTED: Final = "has_started"  # in this second
UNKNOWN: Final = "unknown"  # an observer's: such seconds are a gap
_ALL: Final = (RUNNING, TRIPPED, STARTED)


def names(units: Iterable[str]) -> list[str]:
    return [f"{unit}.{rest}" for unit in units for rest in _ALL]


def is_state(name: str) -> bool:
    return name.rpartition(".")[2] in _ALL


def as_signals(now: Mapping[str, str], before: Mapping[str, str]) -> dict[str, tuple[bool, str]]:
    """`before` holds the last state that was known."""
    found = {}
    for unit, state in now.items():
        quality = "bad" if state == UNKNOWN else "good"
        found[f"{unit}.{RUNNING}"] = state == "running", quality
        found[f"{unit}.{TRIPPED}"] = state == "tripped", quality
        found[f"{unit}.{STARTED}"] = state == "running" != before.get(unit, state), quality
    return found

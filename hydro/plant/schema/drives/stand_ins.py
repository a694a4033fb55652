"""The loops know one gate, one speed and analogue set-points. Other signals may stand for those."""

from collections.abc import Collection
from typing import Final

from hydro.plant.schema.drives import KINDS
from hydro.plant.signals import DRIVE_SIGNALS, MOST_GATES, split

SPEED_PULSES: Final = ("speed_pulses_hz", "speed_period_ms", "speed_count")
GATE_STEMS: Final = ("gate", *(f"gate_{n}" for n in range(1, MOST_GATES + 1)))
STEMS: Final = (*GATE_STEMS, "speed", "voltage", "blade", "deflector")

_INPUTS: Final[dict[str, tuple[str, ...]]] = {
    **dict.fromkeys(SPEED_PULSES, ("speed_rpm",)),
    **{f"{stem}_pct": ("gate_pct",) for stem in GATE_STEMS[1:]},
    **{f"{stem}_shut": (f"{stem}_pct", "gate_pct") for stem in GATE_STEMS},
}
_OUTPUTS: Final[dict[str, str]] = {
    stem + end: f"{stem.partition('_')[0]}_command_pct"
    for stem in STEMS
    for ends in KINDS.values()
    for end in ends
    if stem + end in DRIVE_SIGNALS
}


def meant(name: str) -> str:
    """Return the signal for which this one stands; for most, that is itself."""
    unit, rest = split(name)
    found = _INPUTS[rest][-1] if rest in _INPUTS else _OUTPUTS.get(rest)
    return f"{unit}.{found}" if unit and found else name


def inferred(given: Collection[str]) -> dict[str, list[str]]:
    """Return the inputs that the controller works out from these, each with its sources."""
    found: dict[str, list[str]] = {}
    for name in given:
        unit, rest = split(name)
        if unit and rest in _INPUTS and f"{unit}.{_INPUTS[rest][0]}" not in given:
            for each in {f"{unit}.{each}" for each in _INPUTS[rest]}.difference(given):
                found.setdefault(each, []).append(name)
    return found


def as_if_plain(fault: str) -> str:
    """Name the fault of one analogue gate, or one speed sensor, that has the same effect."""
    signal, _, how = fault.rpartition(".")
    if how.startswith("stuck_gate_") or how == "reversed_gate":
        return f"{signal}.stuck_gate"
    if meant(signal) != signal and meant(signal).endswith(".gate_command_pct"):
        return f"{split(signal)[0]}.stuck_gate"  # a contact or a jet's command that does not act
    return f"{meant(signal)}.{how}"

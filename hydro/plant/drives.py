"""What moves each part of a plant, as its wiring says. Both ends of the wire use this."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final

from hydro.plant import signals, staging
from hydro.plant.schema.drives import KINDS
from hydro.plant.schema.drives.raise_lower import LOWER, Pulses
from hydro.plant.schema.drives.stand_ins import GATE_STEMS, SPEED_PULSES, meant
from hydro.plant.schema.plant import Plant

# A count is compared within this, which suits counters of 16 bits and more, signed or not.
COUNT_WRAPS_AT: Final = 2**15
_COUNTED_PULSES: Final = 1000
_COUNTING_S: Final = (0.2, 1.0)


def provided(plant: Plant) -> frozenset[str]:
    """Return the plant's signals, and the commands for which contacts or jets stand."""
    return plant.wired.union(map(meant, plant.wired))


def carriers(plant: Plant, name: str) -> list[str]:
    """Return the wired signals that stand for this one, or else itself if the plant has it."""
    wired = plant.wired
    if name in wired:
        return plant.inferred.get(name, [name])
    return sorted(each for each in wired if meant(each) == name)


def has(plant: Plant, name: str) -> bool:
    return bool(carriers(plant, name))


@dataclass(frozen=True, kw_only=True)
class Actuator:
    """Something that a drive moves from 0 to 1."""

    stem: str  # with which its signals' names begin, such as `g1.gate_2`
    kind: str | None  # one of `KINDS`; None if no output is wired
    outputs: tuple[str, ...]
    sensor: str | None
    open_switch: str | None
    shut_switch: str | None
    open_s: float
    close_s: float
    keys: Pulses = field(default_factory=Pulses)
    lag_s: float = 0.0
    backlash: float = 0.0
    knee: float = 0.0  # below which it closes at the slower rate
    slow_close_s: float = math.inf

    def rate_per_s(self, position: float, way: float) -> float:
        if way > 0:
            return 1 / self.open_s
        return 1 / (self.slow_close_s if self.knee and position <= self.knee else self.close_s)

    def reach(self, position: float, wanted: float, dt_s: float) -> float:
        """Return where it can be after this time, on its way."""
        most = dt_s * self.rate_per_s(position, wanted - position)
        return min(max(wanted, position - most), position + most)


def _describe(plant: Plant, stem: str, **travel: Any) -> Actuator:
    wired = plant.wired.difference(plant.inferred)
    if signals.built_in(f"{stem}_command_pct"):
        # An output of the owner's drives no built-in part, whatever its name.
        wired -= {name for name in plant.signals if not signals.built_in(name)}
    kind = next((k for k, ends in KINDS.items() if any(stem + e in wired for e in ends)), None)
    sensor, is_open, is_shut = (
        name if (name := f"{stem}_{end}") in wired else None for end in ("pct", "open", "shut")
    )
    outputs = tuple(stem + end for end in KINDS[kind]) if kind else ()
    return Actuator(
        stem=stem, kind=kind, outputs=outputs, sensor=sensor, open_switch=is_open,
        shut_switch=is_shut, **travel,
    )  # fmt: skip


def actuator(plant: Plant, stem: str, **travel: Any) -> Actuator | None:
    """Return what the outputs of this stem drive, if any is wired. `travel` is `open_s` onwards."""
    found = _describe(plant, stem, **travel)
    return found if found.kind else None


def gates(plant: Plant, name: str) -> list[Actuator]:
    """Return a unit's one gate, or each of its jets or cells, driven or not."""
    turbine = plant.units[name].turbine
    stems = GATE_STEMS[1 : 1 + len(turbine.gates_pct)] if turbine.gates_pct else GATE_STEMS[:1]
    return [
        _describe(
            plant,
            f"{name}.{stem}",
            open_s=turbine.gate_open_s,
            close_s=turbine.gate_close_s,
            keys=turbine,
            lag_s=turbine.servo_lag_s or 0.0,
            backlash=turbine.backlash_pct / 100,
            knee=turbine.slow_below_pct / 100 if turbine.slow_close_s else 0.0,
            slow_close_s=turbine.slow_close_s or turbine.gate_close_s,
        )
        for stem in stems
    ]


def has_plain_gate(plant: Plant, name: str) -> bool:
    """Whether the unit has one gate, which takes a number or is its own governor's."""
    return not plant.units[name].turbine.gates_pct and f"{name}.gate{LOWER}" not in plant.wired


def has_gate_signals(plant: Plant, name: str) -> bool:
    """Whether there is more to its gate than one command and one position."""
    [gate, *_] = gates(plant, name)
    return not has_plain_gate(plant, name) or bool(gate.open_switch or gate.shut_switch)


def _pulses(shortest_ms: float, pause_ms: float) -> Pulses:
    return Pulses(shortest_pulse_ms=shortest_ms, reversing_pause_ms=pause_ms)


def deflector(plant: Plant, name: str) -> Actuator | None:
    stroke_s = plant.units[name].turbine.deflector_s
    return actuator(plant, f"{name}.deflector", open_s=stroke_s, close_s=stroke_s)


def blades(plant: Plant, name: str) -> Actuator | None:
    turbine = plant.units[name].turbine
    stroke_s = turbine.blade_stroke_s
    keys = _pulses(turbine.shortest_pulse_ms, turbine.reversing_pause_ms)
    return actuator(plant, f"{name}.blade", open_s=stroke_s, close_s=stroke_s, keys=keys)


def setter(plant: Plant, name: str, quantity: str) -> tuple[Actuator, float, float] | None:
    """Return the motor that sets the `speed` or the `voltage`, and its ends per unit of rated."""
    unit = plant.units[name]
    given = unit.turbine.speed_setter if quantity == "speed" else unit.generator.voltage_setter
    shortest_ms = given.shortest_pulse_ms or unit.turbine.shortest_pulse_ms
    found = actuator(
        plant,
        f"{name}.{quantity}",
        open_s=given.travel_s,
        close_s=given.travel_s,
        keys=_pulses(shortest_ms, unit.turbine.reversing_pause_ms),
    )
    if found is None or found.kind != "raise_lower":
        return None
    return found, given.range_pct[0] / 100, given.range_pct[1] / 100


def pulse_s(plant: Plant, keys: Pulses) -> float:
    """The shortest pulse that is given: whole scans, and one more for the link's jitter."""
    return (math.ceil(keys.shortest_pulse_ms / plant.plant.scan_ms - 1e-9) + 1) * plant.scan_s


def smallest_move(plant: Plant, moved: Actuator) -> float:
    if moved.kind != "raise_lower":
        return 0.0
    return pulse_s(plant, moved.keys) / min(moved.open_s, moved.close_s)


def rated_pulses_hz(plant: Plant, name: str) -> float:
    unit = plant.units[name]
    pickup = unit.turbine.speed_pickup
    geared = unit.generator.gear_ratio if pickup.shaft == "generator" else 1.0
    return unit.turbine.rated_speed_rpm / 60 * geared * (pickup.pulses_per_turn or 1)


def pulses_hz(source: str, reading: float) -> float:
    """From their frequency or their period. At rest a module shows a period of 0, or a long one."""
    if source.endswith(SPEED_PULSES[1]):
        return 1000 / reading if reading > 0 else 0.0
    return reading


def inferred_at_once(plant: Plant, values: Mapping[str, float]) -> dict[str, float | None]:
    """Return the speeds and openings that one reading of each source gives; None if one lacks."""
    found: dict[str, float | None] = {}
    for name, unit in plant.units.items():
        [source, *_] = plant.inferred.get(f"{name}.speed_rpm", [""])
        if source.endswith(SPEED_PULSES[:2]):
            per_hz = unit.turbine.rated_speed_rpm / rated_pulses_hz(plant, name)
            rpm = per_hz * pulses_hz(source, values[source]) if source in values else None
            found[f"{name}.speed_rpm"] = rpm
        if f"{name}.gate_pct" in plant.inferred and all(g.sensor for g in gates(plant, name)):
            parts = [(share, f"{name}.{rest}") for share, rest in staging.openings(unit.turbine)]
            whole = all(each in values for _, each in parts)
            found[f"{name}.gate_pct"] = sum(s * values[n] for s, n in parts) if whole else None
    return found


def counting_s(plant: Plant, name: str) -> float:
    """The time over which a count is taken: long enough to be fine, short enough to protect."""
    return min(max(_COUNTED_PULSES / rated_pulses_hz(plant, name), _COUNTING_S[0]), _COUNTING_S[1])


def speed_resolution(plant: Plant, name: str) -> float:
    """The smallest change of speed that the pulses show near rated speed, per unit."""
    for device in plant.devices.values():
        for rest in SPEED_PULSES:
            if (point := device.points.get(f"{name}.{rest}")) is None:
                continue
            hz = rated_pulses_hz(plant, name)
            if rest == "speed_count":
                # A count that is refreshed at its own pace is timed only to a scan.
                timed_s = plant.scan_s if point.update_ms else min(plant.scan_s, 1 / hz)
                return timed_s / counting_s(plant, name)
            count = 0.0 if point.node or "float" in point.type else abs(point.scale)
            return count / hz if rest == "speed_pulses_hz" else count * hz / 1000
    return 0.0


def update_s(plant: Plant, name: str) -> float:
    """How long a wired input may stand still although what it measures moves."""
    devices = (device for device in plant.devices.values() if name in device.points)
    return sum((d.poll_ms or 0) + (d.points[name].update_ms or 0) for d in devices) / 1000


def own_delay_s(plant: Plant, name: str) -> float:
    """The delay that lies in the way a wired signal works, whatever its link."""
    unit, rest = signals.split(name)
    if unit and rest == "speed_count":
        return counting_s(plant, unit) / 2
    if unit and rest.endswith(LOWER) and meant(name) != name:
        keys = plant.units[unit].turbine
        return pulse_s(plant, keys) + keys.reversing_pause_ms / 2000
    return 0.0


def figures(plant: Plant, name: str) -> dict[str, float]:
    """Return how fine the unit's drive and its pulses are, where it has them."""
    found = {
        "smallest_gate_move_pct": smallest_move(plant, gates(plant, name)[0]),
        "speed_resolution_pct": speed_resolution(plant, name),
    }
    return {key: 100 * value for key, value in found.items() if value}

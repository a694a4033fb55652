"""Every fault that a plant can have, as steps of a scenario."""

from collections.abc import Iterator
from random import Random
from typing import Any, Final, NamedTuple

from controller.twin.hunt import grid_support, market, site_rules, unattended
from hydro.plant import Plant, derived, signals
from hydro.plant.ranges import full_scale
from plc_sim.conditions import conditions_of
from plc_sim.scenario import Step

# The breakers and gates have faults of their own among the simulator's conditions.
_STUCK_ELSEWHERE: Final = ("breaker_command", "gate_command_pct")
_OUTAGES_S: Final = (3.0, 8.0, 20.0)


class Fault(NamedTuple):
    name: str  # such as `g1.speed_rpm.zero`; the excuses match its end
    steps: list[Step]  # timed from its beginning

    def at(self, time_s: float) -> list[Step]:
        return [s.model_copy(update={"at_s": round(s.at_s + time_s, 2)}) for s in self.steps]


def _lasting(name: str, changes: dict[str, Any] | None = None) -> Fault:
    return Fault(name, [Step(set=changes or {name: True})])


def _passing(name: str, changes: dict[str, Any], back: dict[str, Any], for_s: float) -> Fault:
    return Fault(name, [Step(set=changes), Step(at_s=for_s, set=back)])


def _sensors(plant: Plant) -> Iterator[Fault]:
    for name in sorted(n for n in plant.wired - plant.computed if not signals.is_output(n)):
        yield _lasting(f"{name}.broken")
        yield _lasting(f"{name}.zero", {f"{name}.frozen_at": 0})
        yield _lasting(f"{name}.full", {f"{name}.frozen_at": full_scale(plant, name)})
        if not plant.describe(name).is_contact:
            yield _lasting(f"{name}.frozen")


def _outputs(plant: Plant) -> Iterator[Fault]:
    for name in sorted(filter(signals.is_output, plant.wired - {signals.HEARTBEAT})):
        yield _lasting(f"{name}.refused")
        if not name.endswith(_STUCK_ELSEWHERE):
            yield _lasting(f"{name}.stuck")


def _machines(plant: Plant) -> Iterator[Fault]:
    for name, condition in conditions_of(plant).items():
        if condition.is_fault and name != "grid_on":
            yield _lasting(name, {name: condition.faulty})
    yield from (Fault(name, steps) for name, steps in site_rules.faults(plant))


def _devices(plant: Plant) -> Iterator[Fault]:
    for name in plant.devices:
        key = f"devices.{name}"
        yield from (_lasting(f"{key}.{fault}") for fault in ("mute", "slow", "reboot"))
        for for_s in 0.7, *_OUTAGES_S[:2]:
            yield _passing(f"{key}.gap", {f"{key}.mute": True}, {f"{key}.mute": False}, for_s)
    for down_s in 0.4, 5.0:
        for state in "kept", "lost":
            restart = Step(at_s=down_s, command="restart-controller", arguments={"state": state})
            yield Fault(f"controller.state_{state}", [Step(command="kill-controller"), restart])


def _outside(plant: Plant) -> Iterator[Fault]:
    yield from (Fault(name, steps) for name, steps in unattended.passing_faults(plant))
    yield _lasting("river.dry", {"inflow_m3s": "0 %"})
    yield _passing("river.gap", {"inflow_m3s": "0 %"}, {"inflow_m3s": "120 %"}, 60)
    yield _lasting("river.flood", {"inflow_m3s": "500 %"})
    if plant.plant.connection != "grid":
        yield _lasting("consumers.lost", {"consumer_load_kw": 0})
        yield _lasting(
            "consumers.overload", {"consumer_load_kw": 1.5 * derived.total_power_kw(plant)}
        )
    if plant.plant.connection == "island":
        return
    yield _lasting("grid.lost", {"grid_on": False})
    rated_hz = plant.plant.frequency_hz
    for for_s in _OUTAGES_S:
        yield _passing("grid.lost", {"grid_on": False}, {"grid_on": True}, for_s)
    relay = {"grid_on": False, "*.breaker_trip": True}
    yield _passing("grid.relay", relay, {key: not value for key, value in relay.items()}, 8)
    for pct in 70, 92, 108, 120:
        yield _passing("grid.voltage", {"grid_voltage_pct": pct}, {"grid_voltage_pct": 100}, 6)
    for share in 0.985, 1.015:
        hz = {"grid_frequency_hz": share * rated_hz}
        yield _passing("grid.frequency", hz, {"grid_frequency_hz": rated_hz}, 6)
    yield from (Fault(name, steps) for name, steps in grid_support.passing_faults(plant))
    yield from (Fault(name, steps) for name, steps in market.passing_faults(plant))


_KINDS: Final = {_sensors: 9, _outputs: 2, _machines: 4, _devices: 2, _outside: 3}


def faults_of(plant: Plant) -> list[list[Fault]]:
    """Return the faults, by kind."""
    return [list(kind(plant)) for kind in _KINDS]


def draw_fault(kinds: list[list[Fault]], chance: Random) -> Fault:
    return chance.choice(chance.choices(kinds, list(_KINDS.values()))[0])

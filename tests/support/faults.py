"""Every fault of the simulator, in every state of every shipped plant, and how each must end."""

import functools
from typing import NamedTuple

from controller.twin.twin import Twin
from plc_sim import conditions_of
from tests.support.plants import plant
from tests.support.running import PLANTS, STATES, in_state

GRID = ("loss_of_mains", "overfrequency", "underfrequency", "undervoltage")
CURRENT = ("short_circuit", "post_acceleration", "overcurrent")


class Expected(NamedTuple):
    causes: tuple[str, ...]  # one of these is first, if the unit trips
    must_trip: bool = True  # while running, if the plant arms any of them or it is always on
    within_s: float = 15
    then_stop: bool = False  # it shows only when something has to move


EXPECTED = {
    "rack_blocked_pct": Expected(("rack_loss", "reverse_power", "underfrequency"), False),
    "grid_on": Expected(GRID, must_trip=False),
    "stuck_tie": Expected(("tie_failure",)),
    "short_circuit": Expected((*CURRENT, *GRID)),
    "burst_penstock": Expected(("penstock_burst", "underfrequency", "reverse_power")),
    "dc_supply_pct": Expected(("low_dc_voltage",)),
    "flood": Expected(("external",), must_trip=False),
    "g1.stuck_gate": Expected(("gate_failure",), then_stop=True),
    "g1.stuck_breaker": Expected(("breaker_failure", "close_failure"), True, 40, True),
    "g1.breaker_trip": Expected(("breaker_opened", "close_failure")),
    "g1.burnt_ballast": Expected(("overfrequency",), must_trip=False),
    "g1.short_circuit": Expected(("short_circuit", "differential", *CURRENT, *GRID)),
    "g1.unbalance": Expected(("unbalance",)),
    "g1.earth_fault": Expected(("earth_fault",)),
    "g1.lost_excitation": Expected(("loss_of_excitation", "undervoltage", "overcurrent"), True, 30),
    "g1.hot_bearing": Expected(("temperature",), within_s=240),
    "g1.lost_cooling": Expected(("temperature",), must_trip=False),
    "g1.low_oil": Expected(("low_oil_pressure",), within_s=30),
    "g1.gas": Expected(("gas",)),
    "g1.external_contact": Expected(("external",)),
    "g1.speed_rpm.broken": Expected(("signal_loss",)),
    "g1.gate_pct.broken": Expected(("signal_loss",)),
    "g1.breaker_closed.broken": Expected(("signal_loss",)),
    "g1.speed_rpm.frozen": Expected(("speed_mismatch",), must_trip=False),
    "g1.gate_pct.frozen": Expected(("gate_failure",), then_stop=True),
    "g1.phase_angle_deg.frozen": Expected((), must_trip=False),
    "devices.mute": Expected(("signal_loss",)),
    "devices.reboot": Expected(("signal_loss",)),
    "devices.slow": Expected((), must_trip=False),
    "controller_killed": Expected(("controller_restart",)),
}


@functools.cache
def faults_of(name):
    """Return each fault of this plant, with the conditions that make it."""
    loaded = plant(base=name)
    found = {
        key: {key: condition.faulty}
        for key, condition in conditions_of(loaded).items()
        if condition.is_fault and not key.startswith("g2.")
    }
    if loaded.plant.connection == "grid-or-island":
        found["stuck_tie"]["grid_on"] = 0
    else:
        found.pop("stuck_tie", None)
    sensors = Twin(loaded).instruments.fault_names()
    found |= {key: {key: 1} for key in EXPECTED if key in sensors}
    device = next(key for key, each in loaded.devices.items() if "g1.speed_rpm" in each.points)
    found |= {f"devices.{f}": {f"devices.{device}.{f}": 1} for f in ("mute", "reboot", "slow")}
    return found | {"controller_killed": {}}


def all_cases():
    return [
        (name, state, fault) for name in PLANTS for state in STATES for fault in faults_of(name)
    ]


def pairwise_cases():
    """Every fault meets every plant, and every state."""
    cases = []
    for row, fault in enumerate(EXPECTED):
        names = [name for name in PLANTS if fault in faults_of(name)]
        for at in range(max(len(names), len(STATES))):
            cases.append((names[at % len(names)], STATES[(row + at) % len(STATES)], fault))
    return cases


class Outcome(NamedTuple):
    trips: list[str]
    peak_speed_pct: float
    peak_head_pct: float  # of the penstock's limit
    wrong: list[str]
    unwatched: bool  # it should trip something, but the plant arms nothing for it


def run_case(name, state, fault):
    twin, expected = in_state(name, state), EXPECTED[fault]
    unit, peaks = twin.plant.units["g1"], {"g1.speed_rpm": 0.0, "g1.pressure_head_m": 0.0}

    def run(seconds, until=lambda: False):
        for _ in range(round(seconds / twin.plant.scan_s)):
            twin.scan()
            for signal, peak in peaks.items():
                peaks[signal] = max(peak, twin.truth[signal])
            if until():
                return

    def shut_down():
        truth = twin.truth
        valve = "g1.inlet_valve_command" in twin.plant.wired and truth["g1.inlet_valve_closed"]
        off_bus = not truth["g1.breaker_closed"] or twin.outputs.get("g1.backup_trip_command")
        return (truth["g1.gate_pct"] < 2 or valve) and off_bus

    for condition, value in faults_of(name)[fault].items():
        twin.set(condition, value)
    if fault == "controller_killed":
        twin.kill_controller()
        run(3)
        twin.restart_controller()
    if expected.then_stop:
        run(1)
        twin.command("stop", "g1")
    watched = any(getattr(unit.protection, code, True) for code in expected.causes)
    within_s = expected.within_s if state == "running" else 12
    run(within_s if watched and state != "stopped" else 4, lambda: twin.trips("g1"))
    ends = bool(twin.trips("g1")) or twin.state("g1") in ("stopping", "stopped")
    # Software cannot shut the water behind a stuck gate without an inlet valve.
    no_remedy = fault == "g1.stuck_gate" and "g1.inlet_valve_command" not in twin.plant.wired
    if ends:
        run(15 if no_remedy else 90, shut_down)
        run(1)

    trips, wrong = twin.trips("g1"), [incident.code for incident in twin.simulator.incidents]
    speed_pct = 100 * peaks["g1.speed_rpm"] / unit.turbine.rated_speed_rpm
    head_pct = 100 * peaks["g1.pressure_head_m"] / twin.plant.penstock.maximum_head_m
    checks = {
        "the water is not shut, or the breaker not open": ends and not (shut_down() or no_remedy),
        "too fast": speed_pct > unit.protection.overspeed.pickup_pct
        and not (no_remedy and state == "starting"),
        "too much head": head_pct > 100,
        "wrong first cause": trips and trips[0] not in expected.causes,
        "no trip": state == "running" and expected.must_trip and watched and not trips,
    }
    wrong += [words for words, found in checks.items() if found]
    return Outcome(trips, speed_pct, head_pct, wrong, bool(expected.causes) and not watched)

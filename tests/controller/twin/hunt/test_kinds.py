"""One small scenario for each rule whose lack once ended in a hazard."""

import pytest

from controller.twin.trial import run_trial
from hydro.plant import load_plant
from hydro.plant.rules import RISKS
from plc_sim.scenario import Scenario, load_scenario
from rigs.outside import reference_data
from rigs.plants import plant as shipped
from tests.support.regulated import invented

RESTARTS = {"unit": {"sequence": {"restart_attempts": 1, "restart_after_s": 2}}}
VALVE = ["g1.inlet_valve_command", "g1.inlet_valve_open", "g1.inlet_valve_closed"]
RUNNING, SILENT = {"state": "running"}, {"trips": []}


def at(at_s, command=None, **more):
    return {"at_s": at_s, "command": command, **more}


def when(at_s, **changes):
    return at(at_s, set={name.replace("__", "."): value for name, value in changes.items()})


def stays(signal, from_s=0, **limits):
    return {"signal": signal, "from_s": from_s, **limits}


def trips(*codes):
    return {"trips": list(codes)}


def alarms(*codes):
    return {"alarms": list(codes)}


def fading(at_s):
    """A filtered speed signal whose sensor has died."""
    steps = enumerate([*(1000 * 0.8**n for n in range(24)), 0])
    return [when(at_s + 0.04 * n, g1__speed_rpm__frozen_at=rpm) for n, rpm in steps]


# fmt: off
# The plant, where it begins, how long it runs, its steps, and what must be true besides.
KINDS = {
    "a speed that drops to nothing does not open a gate that is all but shut": (
        lambda: invented("level", turbine={"type": "turgo"}), "stopped", 50,
        [when(0, g1__phase_angle_deg__frozen_at=90), at(1, "start"),
         when(45, g1__speed_rpm__frozen_at=0)],
        [trips("speed_mismatch"), stays("g1.gate_pct", 44.9, to_s=45, max=5),
         stays("g1.speed_rpm", 45, max=1030)]),
    "a tie contact that falsely shows open does not throw the export off": (
        shipped, "rated", 8, [when(1, grid_breaker_closed__frozen_at=0)],
        [stays("grid_breaker_closed", min=1), alarms("tie_contact"), SILENT]),
    "and the plant still leaves a grid that fails": (
        shipped, "running", 8, [when(1, grid_breaker_closed__frozen_at=0), when(2, grid_on=False)],
        [stays("grid_breaker_closed", 4, max=0)]),
    "a noisy level at the top of its scale is lost too": (
        lambda: invented("level"), "running", 30,
        [when(1, headwater_level_m__noise=0.005, headwater_level_m__offset=1.4,
              hold_level=140.4)], [alarms("level_pegged")]),
    "a level that jumps to the top of its scale and stays there is lost": (
        lambda: invented("level"), "running", 90,
        [when(1, headwater_level_m__frozen_at=141.8), when(2, inflow_m3s="10 %")],
        [alarms("level_pegged")]),
    "an island that cannot rejoin a healthy grid is told of": (
        shipped, "running", 380, [at(1, "open-tie"), when(2, grid_phase_angle_deg__frozen_at=90),
         at(5, "close-tie")], [alarms("tie_not_rejoined")]),
    "no unit starts while the tie's command does not get through": (
        shipped, "stopped", 8,
        [when(1, grid_breaker_command__refused=True), at(5, "start", refused=True)], [SILENT]),
    "with no record of locks, every unit is locked": (
        shipped, "stopped", 10,
        [at(1, "lock"), at(2, "kill-controller"),
         at(3, "restart-controller", arguments={"state": "lost"}), at(4, "reset"),
         at(5, "start", refused=True)], [stays("g1.gate_pct", max=1)]),
    "a speed signal that fades does not bring the brake on": (
        lambda: invented("level", also=["g1.brake_command"]), "rated", 15,
        [at(1, "stop"), *fading(9)], [stays("g1.brake_command", max=0)]),
    "a speed signal that fades does not open an island's gate": (
        lambda: invented("speed", without=["g1.frequency_hz"]), "running", 10, fading(1),
        [trips("speed_mismatch")]),
    "one frequency meter does not outrank the speed sensor for long": (
        lambda: invented("speed", also=["g1.frequency_hz"], without=["bus_frequency_hz"]),
        "running", 25, [when(1, g1__frequency_hz__frozen=True), when(3, consumer_load_kw=90)],
        [trips("speed_mismatch")]),
    "a dead meter is one witness, whatever it reads": (
        lambda: invented("level", also=["g1.current_a"]), "rated", 12,
        [when(1, g1__power_kw__frozen_at=-1.5, g1__current_a__frozen_at=0), at(1.5, "stop")],
        [stays("g1.speed_rpm", max=1050)]),
    "another unit's silent device excuses no trip": (
        lambda: invented("flow", units=2, **RESTARTS), "running", 60,
        [at(1, "stop", unit="g2"), at(10, set={"devices.g2-plc.mute": True}),
         when(20, g1__stuck_gate=True), at(20.5, settings={"g1.flow_pct": 40}),
         when(35, g1__stuck_gate=False)], [stays("g1.breaker_closed", 45, max=0)]),
    "a lost level stops a unit with a set-point before the pond can be empty": (
        lambda: invented("power"), "rated", 100,
        [when(1, headwater_level_m__broken=True), when(2, inflow_m3s="10 %")],
        [stays("g1.breaker_closed", to_s=30, min=1), SILENT]),
    "a stuck level that flickers is still stuck": (
        lambda: invented("level"), "running", 90,
        [when(1, inflow_m3s="30 %"),
         *(when(1 + 2 * n, headwater_level_m__frozen_at=140.5 + n % 2 / 500) for n in range(44))],
        [trips("level_mismatch")]),
    "a bus with a frequency and no voltage is told of": (
        lambda: invented("ballast", also=["bus_voltage_v", "bus_frequency_hz"]), "stopped", 15,
        [when(1, bus_frequency_hz__frozen_at=50)], [alarms("bus_contradiction")]),
    "the tie stays off a short circuit until an operator says so": (
        shipped, "running", 60,
        [when(1, short_circuit=True), when(31, short_circuit=False), at(32, "reset"),
         at(45, "close-tie")],
        [stays("grid_breaker_closed", 3, to_s=45, max=0), stays("grid_breaker_closed", -1, min=1),
         alarms("tie_held")]),
    "a tie that does not close is tried three times": (
        shipped, "stopped", 120,
        [when(1, grid_on=False), when(3, grid_on=True, stuck_tie=True)],
        [stays("grid_breaker_command", 60, max=0), alarms("tie_held")]),
    "an operator opens the tie, and the island carries on": (
        shipped, "running", 40, [at(1, "open-tie")],
        [stays("grid_breaker_closed", 2, max=0), RUNNING]),
    "a lock holds the tie": (
        shipped, "stopped", 30, [when(1, grid_on=False), at(2, "lock"), when(3, grid_on=True),
         at(5, "close-tie", refused=True)], [stays("grid_breaker_closed", 2, max=0)]),
    "a welded sync-check contact closes nothing": (
        lambda: invented("level", also=["g1.sync_permitted"], without=["g1.phase_angle_deg"]),
        "stopped", 60, [when(1, g1__sync_permitted__frozen_at=1), at(2, "start")],
        [stays("g1.breaker_closed", max=0)]),
    "the brake waits for a lone speed sensor that dropped to zero": (
        lambda: invented("ballast", also=["g1.brake_command"], without=["g1.frequency_hz"]),
        "running", 20, [when(1, g1__speed_rpm__frozen_at=0)],
        [trips("speed_mismatch"), stays("g1.brake_command", max=0)]),
    "a speed sensor that is dead at rest ends the start": (
        lambda: invented("level"), "stopped", 30,
        [when(1, g1__speed_rpm__frozen_at=0), at(2, "start")],
        [trips("step_timeout"), {"figure": "peak_speed_pct", "max": 80}]),
    "overspeed watches the second sensor": (
        lambda: invented("level", also=["g1.speed_2_rpm"]), "running", 5,
        [when(1, g1__speed_2_rpm__frozen_at=1700)], [trips("overspeed")]),
    **{f"a stop unloads first with {name}": (
        lambda: invented("level"), "rated", 15,
        [at(1, set={name: value}), at(1.5, "stop")], [{"figure": "peak_speed_pct", "max": 112}])
       for name, value in [("bus_voltage_v.broken", 1), ("bus_voltage_v.frozen_at", 0),
                           ("g1.power_kw.frozen_at", 0), ("g1.gate_pct.frozen_at", 0),
                           ("g1.breaker_closed.broken", 1)]},
    "a frozen level is caught by the head": (
        lambda: invented("level"), "running", 90,
        [when(1, headwater_level_m__frozen=True), when(2, inflow_m3s="30 %")],
        [trips("level_mismatch")]),
    **{f"a level of {level_m} m for 2 s stops nothing": (
        lambda: invented("level"), "running", 15,
        [when(1, headwater_level_m__frozen_at=level_m), when(3, headwater_level_m__frozen=False)],
        [SILENT, RUNNING]) for level_m in (0, 139)},
    "a power meter at full scale does not make a motor": (
        lambda: invented("level"), "rated", 45, [when(1, g1__power_kw__frozen_at=250)],
        [alarms("g1.power_mismatch"), stays("g1.power_kw", min=0)]),
    "the ballast stays on behind a stuck gate": (
        lambda: invented("ballast"), "running", 120, [when(1, g1__stuck_gate=True), at(2, "stop")],
        [{"figure": "peak_speed_pct", "max": 120}, alarms("g1.held_by_load")]),
    "no start while a device refuses the brake": (
        lambda: invented("level", also=["g1.brake_command"]), "stopped", 8,
        [when(1, g1__brake_command__refused=True), at(2, "start", refused=True)],
        [alarms("output_undelivered")]),
    "manual control ends with a start": (
        lambda: invented("speed"), "stopped", 70,
        [when(0.5, consumer_load_kw=10), at(1, settings={"g1.control": "manual"}), at(2, "start")],
        [RUNNING, stays("g1.speed_rpm", -5, min=990, max=1010)]),
    "below its least load a unit stops, and it returns": (
        lambda: invented("flow"), "running", 150,
        [at(1, settings={"g1.flow_pct": 5}), at(40, settings={"g1.flow_pct": 80})],
        [SILENT, stays("g1.breaker_closed", 30, to_s=40, max=0), RUNNING]),
    "the operator is told of a stop that the island cannot bear": (
        lambda: invented("speed", units=2), "rated", 5, [at(1, "stop", unit="g1")],
        [alarms("island_overloaded")]),
    "a valve that stays open after a trip is told": (
        lambda: invented("level", also=VALVE), "running", 50,
        [when(1, g1__inlet_valve_command__stuck=True), at(2, "emergency-stop"),
         at(48, "reset", refused=True)], [trips("emergency_stop")]),
    "a unit returns after the utility's relay": (
        lambda: invented("level", **RESTARTS), "rated", 80,
        [when(1, grid_on=False, g1__breaker_trip=True),
         when(6, grid_on=True, g1__breaker_trip=False)], [RUNNING]),
    "but not after its breaker opens on a healthy grid": (
        lambda: invented("level", **RESTARTS), "rated", 20,
        [when(1, g1__breaker_trip=True), when(2, g1__breaker_trip=False)], [{"state": "tripped"}]),
    "a unit returns after a gap in a link, but only so often": (
        lambda: invented("level", **RESTARTS), "rated", 120,
        [at(s, set={"devices.g1-plc.mute": s % 2 == 1}) for s in (1, 4, 91, 94)],
        [stays("g1.breaker_closed", 88, to_s=90, min=1), alarms("g1.restarts_used")]),
    "a slow flow meter trips nothing in a stop": (
        lambda: shipped({"devices/governor/points/g1.flow_m3s/update_ms": 4000}), "rated", 20,
        [at(1, "stop")], [SILENT]),
}
# fmt: on


@pytest.mark.parametrize("kind", KINDS)
def test_it_ends_safely(kind):
    plant, start, duration_s, steps, expect = KINDS[kind]
    tables = {"start": start, "duration_s": duration_s, "steps": steps, "expect": expect}
    outcome = run_trial(plant(), Scenario.model_validate(tables))
    assert [check.words for check in outcome.checks if not check.passed] == []


@pytest.mark.slow
def test_the_reference_cases_end_safely_or_are_refused_or_warned_of():
    folder, failed = reference_data("cases/hazards"), {}
    for path in folder.glob("*.trial.toml"):
        plant = load_plant(folder / path.read_text().split()[3])
        checks = run_trial(plant, load_scenario(path)).checks
        if words := [check.words for check in checks if not check.passed]:
            failed[path.name.removesuffix(".trial.toml")] = words, plant
    assert failed.keys() == {"start-with-gate-open", "intake-blocked"}
    assert failed["start-with-gate-open"][0] == ["g1: start was refused. The gate is not shut."]
    assert "forebay.area_m2" in [p.key for rule in RISKS for p in rule(failed["intake-blocked"][1])]

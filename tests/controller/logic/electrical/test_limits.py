"""Limits on power: who holds them, how units share them, and what the machine then does."""

import copy

import pytest

from controller.logic.controller import Controller
from controller.logic.core.messages import Command, Snapshot
from tests.support.regulated import FLOW_M3S, alarms, change, invented, started, watch

COARSE = {"name": "Invented", "connection": "grid", "scan_ms": 50}


def limit(twin, name, power_kw, **more):
    assert twin.command("limit", None, name=name, power_kw=power_kw, **more) is None


def powers_kw(twin):
    return [twin.truth[f"{name}.power_kw"] for name in twin.plant.units]


def holding(twin):
    return {each["name"]: each["withheld_kw"] for each in twin.logic.status()["held_back"]}


class Desk:
    """The logic with no plant behind it."""

    def __init__(self, saved=None, **tables):
        self.logic, self.events = Controller(invented("power", **tables)), []
        if saved:
            self.logic.restore(saved)

    def at(self, time_s, command=None, **arguments):
        commands = [Command(command, None, "ann", arguments)] if command else []
        report = self.logic.step(Snapshot(time_s, {}, commands=commands))
        self.events += [each.message for each in report.events if "limit" in each.code]
        return report.refusals[0] if command else self.logic.status()["limits"]


def test_each_party_holds_its_own_limit_and_the_lowest_stands_first():
    desk = Desk()
    desk.at(0, "limit", name="grid_operator", power_kw=30)
    desk.at(1, "limit", name="user:ann", power_kw=80)
    both = [{"name": "grid_operator", "power_kw": 30}, {"name": "user:ann", "power_kw": 80}]
    assert desk.at(2) == both
    assert "Only a user's" in desk.at(3, "lift-limit", name="grid_operator")
    desk.at(4, "limit", name="user:ann")
    assert desk.at(5) == both[:1]
    desk.at(6, "limit", name="grid_operator", power_kw=100)
    assert desk.at(7) == []


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), "50", True])
@pytest.mark.parametrize("key", ["power_kw", "expires_s"])
def test_a_bad_value_is_refused_and_leaves_the_limit(key, value):
    desk = Desk()
    desk.at(0, "limit", name="trader", power_kw=30)
    assert "0 or more" in desk.at(1, "limit", name="trader", **{"power_kw": 50, key: value})
    assert desk.at(2) == [{"name": "trader", "power_kw": 30}]


def test_a_contacts_limit_is_in_the_events_but_not_its_flicker():
    desk = Desk(limits={"ripple": {"when": "headwater_level_m > 140", "power_pct": 60}})
    for time_s, state in enumerate("001010111110100000"):
        report = desk.logic.step(Snapshot(time_s, {"headwater_level_m": 139.9 + int(state) / 5}))
        desk.events += [each.message for each in report.events if each.code == "limit"]
    assert desk.events == [
        "The limit ripple holds the plant to 60 %.",
        "The limit ripple has ended.",
    ]


def test_users_cannot_crowd_out_the_grid_operator():
    desk = Desk()
    refusals = [desk.at(0, "limit", name=f"user:{number}", power_kw=50) for number in range(65)]
    assert "No more than 64" in refusals[-1]
    assert desk.at(0, "limit", name="grid_operator", power_kw=30) is None


def test_a_limit_expires_unless_renewed_and_a_renewal_is_not_logged():
    desk = Desk()
    for time_s in (0, 50):
        desk.at(time_s, "limit", name="trader", power_kw=30, expires_s=60)
        desk.at(time_s)
    assert desk.at(109.9)
    assert not desk.at(110)
    assert desk.events == [
        "The limit of trader changed from none to 30 kW.",
        "The limit of trader has expired.",
    ]


def test_a_limit_survives_a_restart_and_never_ends_early():
    desk = Desk()
    desk.at(0, "limit", name="user:ann", power_kw=30, expires_s=900)
    desk.at(0, "limit", name="user:bob", power_kw=40)
    desk.at(0, "limit", name="gone", power_kw=50)
    desk.at(500)
    again = Desk(desk.logic.saved_state())
    assert [each["name"] for each in again.at(0)] == ["user:ann", "user:bob"]
    assert "no longer allows it" in again.events[0]
    assert len(again.at(400)) == 2
    assert again.at(400 + 900 / 4) == [{"name": "user:bob", "power_kw": 40}]


@pytest.mark.parametrize(
    ("point", "expires_s", "at_30_s", "at_61_s"),
    [("power_limit_kw", 0, 1, 1), ("power_limit_kw", 60, 1, 0), ("g1.power_kw", 0, 0, 0)],
)
def test_a_servers_saved_limit_follows_the_file(point, expires_s, at_30_s, at_61_s):
    (desk := Desk()).at(0, "limit", name="trader", power_kw=30, expires_s=20 * (not expires_s))
    server = {
        "url": "modbus-tcp://127.0.0.1:1502",
        "allow": ["127.0.0.1"],
        "limit_expires_s": expires_s,
        "points": {point: {"table": "holding", "address": 0, "type": "float32"}},
    }
    again = Desk(desk.logic.saved_state(), serve={"trader": server})
    again.at(0)
    assert [len(again.at(30)), len(again.at(61))] == [at_30_s, at_61_s]


@pytest.fixture(scope="module")
def pair():
    return started(invented("power", units=2, plant=COARSE), 25)


@pytest.mark.twin
@pytest.mark.parametrize(
    "settings",
    [{}, {"grid_control": "flow"}, {"grid_control": "level"}, {"control": "manual"}],
    ids=str,
)
def test_a_limit_is_obeyed_in_every_mode(pair, settings):
    twin = copy.deepcopy(pair)
    for key, value in settings.items():
        change(twin, key, value, "g1")
        change(twin, key, value, "g2")
    limit(twin, "trader", 120)
    twin.run(30)
    assert powers_kw(twin) == pytest.approx([60, 60], abs=1)
    assert holding(twin) == {"trader": pytest.approx(80, abs=2)}


@pytest.mark.twin
def test_what_one_unit_leaves_goes_to_the_other(pair):
    twin = copy.deepcopy(pair)
    change(twin, "power_pct", 45)
    limit(twin, "trader", 130)
    twin.run(30)
    assert powers_kw(twin) == pytest.approx([45, 85], abs=1)
    assert holding(twin) == {"trader": pytest.approx(15, abs=1)}
    change(twin, "power_pct", 100)
    for _ in range(25):
        twin.run(1)
        assert sum(powers_kw(twin)) < 134
    change(twin, "power_pct", 50, "g1")
    change(twin, "power_pct", 50, "g2")
    twin.run(20)
    assert holding(twin) == {}


@pytest.mark.twin
def test_units_stop_below_their_least_load_one_by_one_and_return(pair):
    twin = copy.deepcopy(pair)
    least_kw = 100 * twin.logic.offers["g1"].machine.least_power
    limit(twin, "trader", 1.5 * least_kw)
    twin.run(60)
    assert powers_kw(twin) == pytest.approx([1.5 * least_kw, 0], abs=1)
    assert twin.truth["g1.flow_m3s"] > twin.logic.offers["g1"].machine.minimum_flow * FLOW_M3S
    limit(twin, "trader", 0)
    twin.run(20)
    assert not twin.truth["g1.breaker_closed"]
    assert twin.run_until(lambda: twin.state("g1") == "stopped", 200)
    twin.run(2)
    assert holding(twin) == {"trader": 200}
    assert twin.command("start", "g1") is None
    assert not any(watch(twin, "g1.breaker_closed", 45))
    limit(twin, "trader", 200)
    assert twin.run_until(lambda: sum(powers_kw(twin)) > 190, 300)
    assert twin.judge.hazards == []


@pytest.mark.twin
def test_a_unit_that_a_person_stops_no_longer_claims_to_stand_by():
    twin = started(invented("power", plant=COARSE), 0)
    limit(twin, "trader", 0)
    twin.run(30)
    assert "below_least_load" in alarms(twin)
    twin.command("stop", "g1")
    twin.run(15)
    assert "below_least_load" not in alarms(twin)
    limit(twin, "trader", 100)
    assert not any(watch(twin, "g1.gate_pct", 70))


@pytest.mark.twin
def test_the_rest_after_one_limit_is_not_charged_to_the_next():
    twin = started(invented("power", plant=COARSE), 0)
    limit(twin, "trader", 90)
    limit(twin, "grid_operator", 0)
    twin.run(20)
    assert holding(twin) == {"grid_operator": 100}
    limit(twin, "grid_operator", 100)
    twin.run(2)
    assert holding(twin) == {}


def unloaded_by_its_rack(**more):
    rack = {"rack_loss": {"unload_m": 0.1, "stop_m": 30, "delay_s": 1}}
    unit = {"protection": {"overspeed": {"pickup_pct": 160}} | rack}
    twin = started(invented("power", unit=unit, also=["rack_loss_m"], plant=COARSE, **more), 15)
    twin.set("rack_blocked_pct", 80)
    twin.run(40)
    return twin


@pytest.mark.twin
def test_an_unloading_stage_stops_a_unit_only_below_its_least_load():
    assert powers_kw(unloaded_by_its_rack()) == pytest.approx([50], abs=1)
    twin = unloaded_by_its_rack(turbine={"minimum_flow_pct": 70})
    assert not twin.truth["g1.breaker_closed"]
    twin.set("rack_blocked_pct", 0)
    assert twin.run_until(lambda: sum(powers_kw(twin)) > 90, 200)


@pytest.mark.twin
@pytest.mark.parametrize("setpoint", ["g1.speed_command_pct", "g1.power_command_kw"])
def test_a_unit_with_its_own_governor_obeys(setpoint):
    plant = invented("level", without=["g1.gate_command_pct"], also=[setpoint], plant=COARSE)
    twin = started(plant, 30)
    limit(twin, "trader", 60)
    twin.run(60)
    assert max(abs(kw - 60) for kw in watch(twin, "g1.power_kw", 10)) < 1.5


@pytest.mark.twin
@pytest.mark.slow
def test_a_limit_that_flaps_gets_three_returns_and_then_starts_per_day():
    twin, returns = started(invented("power", plant=COARSE), 5), []
    for _ in range(4):
        limit(twin, "trader", 0)
        twin.run(20)
        limit(twin, "trader", 100)
        returns.append(twin.run_until(lambda: twin.state("g1") == "running", 250))
    assert returns == [True, True, True, False]
